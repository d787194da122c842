"""From the branches' out-of-fold scores to a rule: fusion tables and thresholds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from brainswitch.streams import Flags, Floats
from brainswitch.switch.fusion import Rule, Term
from brainswitch.switch.trigger import EvidenceAverage
from brainswitch_host.estimators.fusion import ScoreFusion
from brainswitch_host.evaluation.statistics import area_under_roc, ranks_above_chance
from brainswitch_host.evaluation.timeline import Timeline
from brainswitch_host.recipes.recipe import Recipe
from brainswitch_host.training.thresholds import calibrate

JOINED = "joined"
"""The branch that reads every modality's features at once."""


@dataclass(frozen=True, eq=False)
class RuleMaker:
    """Learns from the `seen` ticks only, and gives evidence for all."""

    recipe: Recipe
    timeline: Timeline
    settle_s: Mapping[str, float]
    scores: Mapping[str, Floats]
    idle_scores: Mapping[str, Floats]
    """As they would have been without the efforts."""
    artefacts: Mapping[str, Flags]
    seen: Flags

    def ranking(self) -> list[str]:
        """The branches, best first."""
        return sorted(self.scores, key=lambda name: -area_under_roc(*self._trials(name)))

    def informative(self) -> list[str]:
        """The branches above chance, best first. Fusing any other would only add noise."""
        return [name for name in self.ranking() if ranks_above_chance(*self._trials(name))]

    def terms(self, names: Sequence[str]) -> tuple[Term, ...]:
        scores = np.column_stack([self.scores[name] for name in names])
        trial = self.timeline.trial_of_tick(max(self.settle_s[name] for name in names))
        usable = self.seen & (trial >= 0) & ~np.isnan(scores).any(axis=1)
        is_task = self.timeline.is_task[trial[usable]]
        if len(names) > 1 and len(set(is_task)) < 2:
            return self.terms(names[:1])  # the sensors never worked at the same time
        method = "logistic" if self.recipe.fusion == "concatenate" else self.recipe.fusion
        fusion = ScoreFusion(method, names)
        return fusion.fit(scores[usable], is_task, trial[usable]).terms_

    def evidence(self, terms: Sequence[Term]) -> Floats:
        """What the engine would compute from these scores, tick by tick."""
        return self._fused(terms, self.scores)

    def vetoed(self, terms: Sequence[Term]) -> Flags:
        names = [name for term in terms for name in term.branches]
        return np.logical_or.reduce([self.artefacts[name] for name in names])

    def rule(self, names: Sequence[str], false_per_min: float) -> Rule:
        terms = self.terms(names)
        thresholds = calibrate(
            self._fused(terms, self.idle_scores),
            np.where(self.seen, self.evidence(terms), np.nan),
            ~self.timeline.in_effort,
            self.vetoed(terms),
            self.recipe.trigger,
            false_per_min,
        )
        return Rule(terms, thresholds)

    def best_rule(self, false_per_min: float) -> Rule:
        names = [JOINED] if JOINED in self.scores else self.informative() or self.ranking()[:1]
        return self.rule(names, false_per_min)

    def rules(self, false_per_min: float) -> tuple[Rule, ...]:
        """The best rule, then one for each informative branch that may be left alone."""
        best = self.best_rule(false_per_min)
        alone = [name for name in self.informative() if {name} != best.branches]
        return best, *(self.rule([name], false_per_min) for name in alone)

    def _fused(self, terms: Sequence[Term], scores: Mapping[str, Floats]) -> Floats:
        fused = sum(term.weight * term.look_up_many(scores) for term in terms)
        average = EvidenceAverage(self.recipe.trigger)
        return np.array(list(map(average.step, np.asarray(fused).tolist())))

    def _trials(self, name: str) -> tuple[Floats, Flags]:
        seen_scores = np.where(self.seen, self.scores[name], np.nan)
        means = self.timeline.trial_means(seen_scores, self.settle_s[name])
        return means[~np.isnan(means)], self.timeline.is_task[~np.isnan(means)]
