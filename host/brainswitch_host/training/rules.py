"""From the branches' out-of-fold scores to a rule: fusion tables and thresholds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from brainswitch.lab.decoding import (
    SENSITIVITY_STEPS,
    Course,
    DriftSettings,
    Evidence,
    FusionRule,
    Switch,
    Term,
)
from brainswitch.lab.signals import Flags, Floats
from brainswitch_host.methods.fusion import ScoreFusion
from brainswitch_host.methods.recipes.recipe import Recipe
from brainswitch_host.methods.statistics import area_under_roc, ranks_above_chance
from brainswitch_host.training.drift import tracked
from brainswitch_host.training.evaluation.timeline import Timeline
from brainswitch_host.training.feature_tables import SensorLog
from brainswitch_host.training.thresholds import calibrate

JOINED = "joined"
"""The branch that reads every modality's features at once."""


@dataclass(frozen=True, eq=False)
class RuleMaker:
    """Fits fusion rules and their thresholds to the branches' out-of-fold scores.

    It learns from the `seen` hops only, and gives evidence for all.
    """

    recipe: Recipe
    timeline: Timeline
    settle_s: Mapping[str, float]
    scores: Mapping[str, Floats]
    idle_scores: Mapping[str, Floats]
    """The no-control scores: an estimate of what `scores` would have been without the efforts."""
    drift: Mapping[str, DriftSettings]
    logs: Mapping[str, Sequence[SensorLog]]
    """The quality logs of the sensors that each branch reads."""
    seen: Flags
    _evidence_series: dict[tuple[str, ...], tuple[FusionRule, Course]] = field(
        default_factory=dict, init=False
    )

    def ranking(self) -> list[str]:
        """The branches, best first."""
        return sorted(self.scores, key=lambda name: -area_under_roc(*self.trials(name)))

    def informative(self) -> list[str]:
        """The branches above chance, best first. Fusing any other would only add noise."""
        return [name for name in self.ranking() if ranks_above_chance(*self.trials(name))]

    def terms(self, names: Sequence[str]) -> tuple[Term, ...]:
        scores = np.column_stack([self.corrected[name] for name in names])
        trial = self.timeline.trial_of_hop(max(self.settle_s[name] for name in names))
        usable = self.seen & (trial >= 0) & ~np.isnan(scores).any(axis=1)
        is_task = self.timeline.is_task[trial[usable]]
        if len(names) > 1 and len(set(is_task)) < 2:
            return self.terms(names[:1])  # the sensors never worked at the same time
        method = "logistic" if self.recipe.fusion == "concatenate" else self.recipe.fusion
        fusion = ScoreFusion(method, names)
        return fusion.fit(scores[usable], is_task, trial[usable]).terms_

    def evidence(self, names: Sequence[str]) -> Course:
        """What the device's switch makes of these branches, at each hop."""
        return self._weighed(names)[1]

    def rule(self, names: Sequence[str], false_per_min: float) -> FusionRule:
        rule, series = self._weighed(names)
        seen = series.copy()
        seen[~self.seen] = Evidence(np.nan)
        thresholds = calibrate(
            self._run_switch(rule, idle=True),
            seen,
            ~self.timeline.in_effort,
            self.recipe.trigger,
            false_per_min,
        )
        return FusionRule(rule.terms, thresholds)

    def best_branches(self) -> list[str]:
        return [JOINED] if JOINED in self.scores else self.informative() or self.ranking()[:1]

    def rules(self, false_per_min: float) -> tuple[FusionRule, ...]:
        """The best rule, then one for each informative branch that may be left alone."""
        best = self.rule(self.best_branches(), false_per_min)
        alone = [name for name in self.informative() if {name} != self._names_in(best)]
        return best, *(self.rule([name], false_per_min) for name in alone)

    @cached_property
    def corrected(self) -> dict[str, Floats]:
        """The scores that the fusion tables are fitted to."""
        return {
            name: tracked(each, self.drift.get(name), self.timeline)
            for name, each in self.scores.items()
        }

    def _names_in(self, rule: FusionRule) -> set[str]:
        return rule.branches

    def _weighed(self, names: Sequence[str]) -> tuple[FusionRule, Course]:
        if (key := tuple(names)) not in self._evidence_series:
            uncalibrated = FusionRule(self.terms(names), (0.0,) * (2 * SENSITIVITY_STEPS + 1))
            self._evidence_series[key] = uncalibrated, self._run_switch(uncalibrated, idle=False)
        return self._evidence_series[key]

    def _run_switch(self, rule: FusionRule, *, idle: bool) -> Course:
        """The fused evidence at each hop. Each recording has a new switch, as it would on the
        device.
        """
        names = sorted(rule.branches)
        logs = [log for name in names for log in self.logs[name]]
        scores = np.column_stack([(self.idle_scores if idle else self.scores)[n] for n in names])
        drift = {name: self.drift[name] for name in names if name in self.drift}
        disturbed = np.column_stack(
            [np.logical_or.reduce([log.artefact for log in self.logs[name]]) for name in names]
        )
        changed = np.logical_or.reduce([log.channels_changed for log in logs])
        return np.concatenate(
            [
                Switch([rule], drift, self.recipe.trigger).run(
                    scores[span], disturbed[span], changed[span]
                )
                for span in self.timeline.spans
            ]
        )

    def trials(self, name: str) -> tuple[Floats, Flags]:
        """A branch's mean score in each seen trial that has one, and which of those are task."""
        seen_scores = np.where(self.seen, self.corrected[name], np.nan)
        means = self.timeline.trial_means(seen_scores, self.settle_s[name])
        return means[~np.isnan(means)], self.timeline.is_task[~np.isnan(means)]
