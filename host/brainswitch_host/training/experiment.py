"""A recipe set up on some recordings: it can be judged on held-out folds, and made a model."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import median_high

import numpy as np

from brainswitch.errors import InputError
from brainswitch.model import Model
from brainswitch.streams import MODALITY_NAMES, Flags, Floats
from brainswitch.switch.fusion import Rule
from brainswitch_host.evaluation.performance import Performance, TrialMeasures
from brainswitch_host.evaluation.timeline import Timeline, check_labels
from brainswitch_host.recipes.recipe import Recipe
from brainswitch_host.recording import Recording
from brainswitch_host.training.branch import BranchData, BranchFit
from brainswitch_host.training.cross_fitting import CrossFit
from brainswitch_host.training.drift import steadied, teach_drift
from brainswitch_host.training.folds import deal_folds
from brainswitch_host.training.idling import widened, without_efforts
from brainswitch_host.training.measuring import measure
from brainswitch_host.training.options import TrainOptions
from brainswitch_host.training.rules import JOINED, RuleMaker
from brainswitch_host.training.sensors import teach_sensors
from brainswitch_host.training.thresholds import efforts

log = logging.getLogger("brainswitch")


@dataclass(frozen=True, eq=False)
class HeldOut:
    """At each tick, the output of a whole training that never saw that tick's fold."""

    evidence: Floats
    threshold: Floats
    vetoed: Flags
    alone: Mapping[str, Floats]
    """Each branch's evidence without the others."""
    rules: Sequence[Rule]
    """Each fold's."""
    settle_s: float
    """How long `evidence` takes to show a trial: as long as the branch with most say."""


class Experiment:
    def __init__(
        self,
        recordings: Sequence[Recording],
        task: Sequence[str],
        rest: Sequence[str],
        recipe: Recipe,
        options: TrainOptions,
        idle: Sequence[Recording] = (),
    ) -> None:
        check_labels(recordings, task, rest)
        self.recipe, self.options = recipe, options
        self.timeline = Timeline(recordings, task, rest, idle)
        self.fold_of_tick = deal_folds(self.timeline, recipe, options.seed)
        self.sensors, self.warnings = teach_sensors(self.timeline.recordings, recipe, options)
        self.branches: dict[str, CrossFit] = {}
        self._artefacts: dict[str, Flags] = {}
        for modality, sensor in self.sensors.items():
            log.info("Measuring %s features", MODALITY_NAMES[modality])
            branch = recipe.branches[modality]
            measured = measure(self.timeline, modality, sensor, branch.features)
            if not measured.features:
                raise InputError(
                    f"{recordings[0].path}: its {MODALITY_NAMES[modality]} lacks the features "
                    f"of {recipe.name}. Choose another --recipe, or leave it out with --use."
                )
            plans = {name: each.plan for name, each in measured.features.items()}
            branch = replace(branch, features=plans)
            data = BranchData(modality, branch, measured.features, self.timeline)
            self.branches[modality] = CrossFit(data, self.fold_of_tick)
            self._artefacts[modality] = measured.artefact
            self.warnings += measured.warnings
        if recipe.fusion == "concatenate" and len(self.branches) > 1:
            self._join_branches()
        self.settle_s = {name: each.data.recipe.settle_s for name, each in self.branches.items()}

    def hold_out(self) -> HeldOut:
        """Nested cross-validation of everything: filters, features, fusion and threshold."""
        ticks, folds = len(self.timeline), self.fold_of_tick.max() + 1
        evidence, threshold = np.empty((2, ticks))
        vetoed = np.empty(ticks, dtype=bool)
        alone = {name: np.empty(ticks) for name in self.branches}
        rules = []
        for fold in range(folds):
            log.info("Judging fold %d of %d", fold + 1, folds)
            judged = self.fold_of_tick == fold
            maker = self._rule_maker(fold)
            rules.append(rule := maker.best_rule(self.options.false_per_min))
            evidence[judged] = maker.evidence(rule.terms)[judged]
            threshold[judged] = rule.threshold()
            vetoed[judged] = maker.vetoed(rule.terms)[judged]
            for name, values in alone.items():
                values[judged] = maker.evidence(maker.terms([name]))[judged]
        settle_s = median_high(map(self._leading_settle_s, rules))
        return HeldOut(evidence, threshold, vetoed, alone, rules, settle_s)

    def performance(self, held_out: HeldOut, threshold: float | None = None) -> Performance:
        """At each fold's own threshold, unless one is given."""
        thresholds = held_out.threshold if threshold is None else threshold
        pressed = efforts(held_out.evidence, thresholds, held_out.vetoed, self.recipe.trigger)
        return Performance.of(self.timeline, held_out.evidence, pressed, held_out.settle_s)

    def trial_measures(self, evidence: Floats, settle_s: float) -> TrialMeasures:
        means = self.timeline.trial_means(evidence, settle_s)
        return TrialMeasures.of(means, self.timeline.is_task)

    def choices(self) -> dict[str, str]:
        """The winner of each branch's search."""
        return {name: branch.best(None)[0] for name, branch in self.branches.items()}

    def model(self) -> Model:
        log.info("Fitting to all trials")
        nothing = np.zeros(len(self.timeline), dtype=bool)
        branches = {}
        for name, branch in self.branches.items():
            choice, scores = branch.best(None)
            drift = teach_drift(branch.data, scores, nothing)
            branches[name] = BranchFit(branch.data, nothing).export(choice, drift)
        rules = self._rule_maker(None).rules(self.options.false_per_min)
        recipe, contact = self.recipe, self.options.contact
        return Model(recipe.name, self.sensors, branches, rules, recipe.trigger, contact)

    def _leading_settle_s(self, rule: Rule) -> float:
        most_say = max(term.weight for term in rule.terms)
        leading = [term for term in rule.terms if term.weight == most_say]
        return max(self.settle_s[name] for term in leading for name in term.branches)

    def _join_branches(self) -> None:
        parts = [each.data for each in self.branches.values()]
        features = {name: each for part in parts for name, each in part.features.items()}
        plans = {name: each.plan for name, each in features.items()}
        data = BranchData(JOINED, replace(parts[0].recipe, features=plans), features, self.timeline)
        self.branches[JOINED] = CrossFit(data, self.fold_of_tick)
        self._artefacts[JOINED] = np.logical_or.reduce(list(self._artefacts.values()))

    def _rule_maker(self, judged_fold: int | None) -> RuleMaker:
        timeline, judged = self.timeline, self.fold_of_tick == judged_fold
        seen = timeline.known_without(judged, max(self.settle_s.values()))
        scores, idle_scores = {}, {}
        for name, branch in self.branches.items():
            _, raw = branch.best(judged_fold)
            drift = teach_drift(branch.data, raw, judged)
            recipe = branch.data.recipe
            idle = without_efforts(raw, timeline.cued_task, seen, recipe.settle_s)
            idle = np.where(seen, idle, np.nan)
            if drift:  # The tracker takes part of any unforeseen spread for efforts, and sinks.
                idle = widened(idle, max(recipe.memory_s - recipe.settle_s, 0))
            scores[name] = steadied(raw, drift, timeline)
            idle_scores[name] = steadied(idle, drift, timeline)
        return RuleMaker(
            self.recipe, timeline, self.settle_s, scores, idle_scores, self._artefacts, seen
        )
