"""A recipe set up on some recordings: it can be judged on held-out folds, and made a model."""

import copy
import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import median_high

import numpy as np

from brainswitch.lab.decoding import (
    Branch,
    Course,
    DriftSettings,
    Effort,
    FusionRule,
    without_efforts,
)
from brainswitch.lab.signals import HOP_S, MODALITY_NAMES, Flags, Floats
from brainswitch.model import Model
from brainswitch.support.errors import InputError
from brainswitch_host.methods.recipes.recipe import Recipe
from brainswitch_host.recording import Recording
from brainswitch_host.training.bad_channels import without_bad_channels
from brainswitch_host.training.branch import BranchData, BranchFit
from brainswitch_host.training.branch_export import export_branches
from brainswitch_host.training.cleaning import cleaning_warnings, noted_as_cleaned
from brainswitch_host.training.cross_fitting import CrossFit
from brainswitch_host.training.drift import fit_drift
from brainswitch_host.training.effort_labels import Task, check_trial_counts, effort_labels
from brainswitch_host.training.evaluation.performance import Performance, TrialMeasures
from brainswitch_host.training.evaluation.timeline import Timeline, check_labels, name_files
from brainswitch_host.training.feature_tables import Measured, SensorLog, measure
from brainswitch_host.training.folds import assign_folds
from brainswitch_host.training.lights import find_lights, light_warnings, with_lights
from brainswitch_host.training.no_control import widened
from brainswitch_host.training.options import TrainOptions
from brainswitch_host.training.rules import JOINED, RuleMaker
from brainswitch_host.training.sensors import fit_sensors
from brainswitch_host.training.short_calibration import sized_to
from brainswitch_host.training.spectra import spectra_plan
from brainswitch_host.training.thresholds import efforts
from brainswitch_host.training.trial_order import TrialOrder

log = logging.getLogger("brainswitch")


@dataclass(frozen=True, eq=False)
class HeldOut:
    """At each hop, the output of a whole training that never saw that hop's fold."""

    evidence: Floats
    course: Course
    """The same, as the trigger takes it."""
    threshold: Floats
    alone: Mapping[str, Floats]
    """Each branch's evidence without the others."""
    rules: Sequence[FusionRule]
    """Each fold's."""
    settle_s: float
    """How long `evidence` takes to show a trial: as long as the branch with most say."""


class Experiment:
    """One recipe on one set of recordings. `hold_out` cross-validates it, and `model` fits it to
    all trials.

    It uses the task's efforts as one. `EffortsExperiment` tells them apart.
    """

    def __init__(
        self,
        recordings: Sequence[Recording],
        task: Task,
        rest: Sequence[str],
        recipe: Recipe,
        options: TrainOptions,
        idle: Sequence[Recording] = (),
    ) -> None:
        self.labels = effort_labels(task, rest)
        """Each effort's labels."""
        task = [label for labels in self.labels.values() for label in labels]
        recordings = [each.with_channels(options.channels) for each in recordings]
        idle = [each.with_channels(options.channels) for each in idle]
        options, bad_channels = without_bad_channels([*recordings, *idle], options)
        check_labels(recordings, task, rest)
        self.timeline = Timeline(recordings, task, rest, idle)
        check_trial_counts(self.timeline, self.labels)
        self.order = TrialOrder.of(self.timeline)
        recipe = self.order.confined(sized_to(self.timeline, recipe))
        self.recipe, self.options = recipe, options
        self.short_trials = _short_trials(self.timeline, recipe)
        """What to do about trials that are shorter than a window, if they are."""
        self.fold_of_hop = assign_folds(self.timeline, recipe, options.seed, self.order)
        self.sensors, self.warnings = fit_sensors(self.timeline.recordings, recipe, options)
        self.warnings += self.order.warnings(recipe, list(self.sensors))
        if self.short_trials:
            self.warnings.append(self.short_trials)
        self.cleaned = cleaning_warnings(self.timeline.recordings) if "eeg" in self.sensors else []
        """A warning if the EEG was cleaned before training."""
        self.warnings += self.cleaned + bad_channels
        self.warnings += [f"File {number}: {note}" for number, note in self.timeline.notes]
        electrodes = self.sensors["eeg"].trained.channels if "eeg" in self.sensors else ()
        lights_hz = find_lights(self.timeline, electrodes, self.labels, options.lights_hz)
        self.warnings += light_warnings(self.labels, lights_hz, options.lights_hz)
        self.recipe = recipe = with_lights(recipe, lights_hz, electrodes)
        self.efforts = tuple(Effort(name, lights_hz.get(name)) for name in self.labels)
        self.branches: dict[str, CrossFit] = {}
        self._cued = self.timeline.cued_task
        self._own_rule_maker: RuleMaker | None = None
        self._logs: dict[str, list[SensorLog]] = {}
        for modality, sensor in self.sensors.items():
            log.info("Measuring %s features", MODALITY_NAMES[modality])
            branch = recipe.branches[modality]
            channels = len(sensor.trained.channels)
            spectra = spectra_plan(branch.settle_s, channels) if modality == "eeg" else None
            measured = measure(self.timeline, modality, sensor, branch.features, spectra)
            if not measured.features:
                raise InputError(
                    f"{recordings[0].path}: its {MODALITY_NAMES[modality]} lacks the features "
                    f"of {recipe.name}. Choose another --recipe, or leave it out with --use."
                )
            plans = {name: each.plan for name, each in measured.features.items()}
            branch = replace(branch, features=plans)
            data = BranchData(modality, branch, measured.features, self.timeline)
            self.branches[modality] = CrossFit(data, self.fold_of_hop)
            self._logs[modality] = [measured]
            self.warnings += measured.warnings
        if recipe.fusion == "concatenate" and len(self.branches) > 1:
            self._join_branches()
        self.settle_s = {name: each.data.recipe.settle_s for name, each in self.branches.items()}

    @property
    def spectra(self) -> Measured:
        """The EEG's log spectra in the cued recordings."""
        spectra = self._logs["eeg"][0].aside
        assert spectra
        return spectra

    def narrowed(self, task: Sequence[str]) -> "Experiment":
        """The problem of some labels against all the others, on the same measurements and folds."""
        part = copy.copy(self)
        part.timeline, part._own_rule_maker = self.timeline.narrowed(task), None
        part._cued = np.array(
            [self.timeline.narrowed(each).cued_task for each in self.labels.values()]
        )
        part.branches = {
            name: CrossFit(
                BranchData(name, each.data.recipe, each.data.features, part.timeline),
                self.fold_of_hop,
            )
            for name, each in self.branches.items()
        }
        return part

    def hold_out(self) -> HeldOut:
        """Nested cross-validation of everything: filters, features, fusion and threshold."""
        hops, folds = len(self.timeline), self.fold_of_hop.max() + 1
        courses, threshold = [], np.empty(hops)
        alone = {name: np.empty(hops) for name in self.branches}
        rules = []
        for fold in range(folds):
            log.info("Judging fold %d of %d", fold + 1, folds)
            judged = self.fold_of_hop == fold
            maker = self.rule_maker(fold)
            names = maker.best_branches()
            rules.append(rule := maker.rule(names, self.options.false_per_min))
            threshold[judged] = rule.threshold()
            courses.append(maker.evidence(names))
            for name, values in alone.items():
                values[judged] = maker.evidence([name])["value"][judged]
        settle_s = median_high(map(self._leading_settle_s, rules))
        course = np.array(courses)[self.fold_of_hop, np.arange(hops)]
        return HeldOut(course["value"].copy(), course, threshold, alone, rules, settle_s)

    def pressed(self, held_out: HeldOut) -> Flags:
        """The hops that press, at each fold's own threshold."""
        levels, level_of_hop = np.unique(held_out.threshold, return_inverse=True)
        fired = efforts(held_out.course, levels.tolist(), self.recipe.trigger)
        return fired[np.arange(len(fired)), level_of_hop]

    def performance(self, held_out: HeldOut) -> Performance:
        """The held-out performance, at each fold's own threshold."""
        pressed = self.pressed(held_out)
        return Performance.of(self.timeline, held_out.evidence, pressed, held_out.settle_s)

    def trade_off(self, held_out: HeldOut, thresholds: Sequence[float]) -> list[Performance]:
        """The held-out performance at each of these rising thresholds."""
        fired = efforts(held_out.course, thresholds, self.recipe.trigger)
        return [Performance.of(self.timeline, None, each, held_out.settle_s) for each in fired.T]

    def trial_measures(self, evidence: Floats, settle_s: float) -> TrialMeasures:
        means = self.timeline.trial_means(evidence, settle_s)
        return TrialMeasures.of(means, self.timeline.is_task)

    def could_be_drift(self, held_out: HeldOut) -> bool:
        """Whether the trials come in blocks, and slow drift could explain what tells them apart."""
        means = self.timeline.trial_means(held_out.evidence, held_out.settle_s)
        return self.order.could_be_drift(means, self.timeline)

    def above_chance(self, held_out: HeldOut) -> bool:
        """Whether held-out trials are told apart better than luck or slow drift would do it."""
        measures = self.trial_measures(held_out.evidence, held_out.settle_s)
        return measures.above_chance and not self.could_be_drift(held_out)

    def choices(self) -> dict[str, str]:
        """The winner of each branch's search."""
        return {name: branch.best(None)[0] for name, branch in self.branches.items()}

    def model(self) -> Model:
        log.info("Fitting to all trials")
        maker = self.rule_maker(None)
        branches = self._exported(maker.drift)
        rules = maker.rules(self.options.false_per_min)
        recipe, contact = self.recipe, self.options.contact
        sensors = noted_as_cleaned(self.sensors) if self.cleaned else self.sensors
        return Model(
            recipe.name, sensors, branches, rules, recipe.trigger, contact, efforts=self.efforts
        )

    def _exported(self, drift: Mapping[str, DriftSettings]) -> dict[str, Branch]:
        nothing, branches = np.zeros(len(self.timeline), dtype=bool), {}
        for name, choice in self.choices().items():
            [branch] = export_branches([(BranchFit(self.branches[name].data, nothing), choice)])
            branches[name] = replace(branch, drift=drift.get(name))
        return branches

    def _leading_settle_s(self, rule: FusionRule) -> float:
        max_weight = max(term.weight for term in rule.terms)
        leading = [term for term in rule.terms if term.weight == max_weight]
        return max(self.settle_s[name] for term in leading for name in term.branches)

    def _join_branches(self) -> None:
        parts = [each.data for each in self.branches.values()]
        features = {name: each for part in parts for name, each in part.features.items()}
        plans = {name: each.plan for name, each in features.items()}
        data = BranchData(JOINED, replace(parts[0].recipe, features=plans), features, self.timeline)
        self.branches[JOINED] = CrossFit(data, self.fold_of_hop)
        self._logs[JOINED] = [each for logs in self._logs.values() for each in logs]

    def rule_maker(self, judged_fold: int | None) -> RuleMaker:
        """A `RuleMaker` that learns nothing from the judged fold. With None it learns from all, and
        is cached.
        """
        if judged_fold is not None:
            return self._new_rule_maker(judged_fold)
        self._own_rule_maker = self._own_rule_maker or self._new_rule_maker(None)
        return self._own_rule_maker

    def _new_rule_maker(self, judged_fold: int | None) -> RuleMaker:
        timeline, judged = self.timeline, self.fold_of_hop == judged_fold
        seen = timeline.known_without(judged, max(self.settle_s.values()))
        scores, idle_scores, drifts = {}, {}, {}
        for name, branch in self.branches.items():
            _, scores[name] = branch.best(judged_fold)
            recipe = branch.data.recipe
            context_s = max(recipe.context_s, default=0)
            idle = without_efforts(scores[name], self._cued, seen, recipe.settle_s, context_s)
            idle_scores[name] = np.where(seen, idle, np.nan)
            if drift := fit_drift(branch.data, scores[name], judged):
                drifts[name] = drift
                # The tracker takes part of any unforeseen spread for efforts, and sinks.
                baseline_s = max(recipe.memory_s - recipe.settle_s, 0)
                idle_scores[name] = widened(idle_scores[name], baseline_s)
        return RuleMaker(
            self.recipe, timeline, self.settle_s, scores, idle_scores, drifts, self._logs, seen
        )


def _short_trials(timeline: Timeline, recipe: Recipe) -> str | None:
    """Advice for trials that no window fits into; an error if their lengths are a mere guess."""
    windows_s = [
        max(plan.window_s for plan in branch.features.values())
        for modality, branch in recipe.branches.items()
        if modality in timeline.recordings[0].streams
    ]
    usual_s, window_s = timeline.usual_trial_s, min(windows_s, default=0)
    if usual_s > window_s - HOP_S / 2:
        return None
    advice = (
        f"trials last {usual_s:.2g} s, shorter than a window ({window_s:g} s). Give the seconds "
        "of effort after each label with --task-span, as in --task-span 0,4."
    )
    if timeline.lengths_inferred or usual_s < 2 * HOP_S:
        raise InputError(f"{name_files(timeline.recordings)}: its {advice}")
    return f"The {advice}"
