"""Evaluating one case by nested cross-validation. This is the part that runs on the workers."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from brainswitch.lab.signals import HOP_S, Floats
from brainswitch.support.errors import BrainswitchError
from brainswitch_host.readers import read_recording
from brainswitch_host.study.design import Case, Study
from brainswitch_host.study.oracle import OracleAccuracy
from brainswitch_host.study.results import FALSE_PER_MIN, Failure, Result, SignalResult
from brainswitch_host.training.evaluation.performance import TrialMeasures
from brainswitch_host.training.evaluation.timeline import LATEST_SETTLING, Timeline
from brainswitch_host.training.evaluation.trade_off import hit_rates_within, threshold_sweep
from brainswitch_host.training.experiment import Experiment, HeldOut
from brainswitch_host.training.fusion_level import fusion_level
from brainswitch_host.training.rules import JOINED
from brainswitch_host.training.signals import SignalEvidence, signal_evidence, weight_in

TIME_STEP_S = 0.5


def evaluate_case(study: Study, case: Case) -> Result | Failure:
    try:
        with _quiet():
            return _evaluate(study, case)
    except Exception as error:  # whatever befalls one case, the others must still run
        return failure(error)


def failure(error: Exception) -> Failure:
    explained = isinstance(error, BrainswitchError | OSError)
    return Failure(str(error) if explained else f"unexpected {type(error).__name__}: {error}")


def _evaluate(study: Study, case: Case) -> Result:
    recordings = [read_recording(path, study.reading) for path in case.person.files]
    experiment = Experiment(recordings, case.pair.task, case.pair.rest, case.recipe, study.options)
    held_out = experiment.hold_out()
    performance = experiment.performance(held_out)
    oracle = OracleAccuracy(experiment) if study.optimistic else None
    warnings = list(experiment.warnings)
    if experiment.timeline.lengths_inferred:
        warnings.append("The labels have no length, so each trial lasts until the next.")
    return Result(
        signals={
            each.name: _signal_result(experiment, held_out, each, oracle)
            for each in signal_evidence(experiment, held_out)
        },
        is_task=experiment.timeline.is_task.tolist(),
        folds=len(held_out.rules),
        hit_rate=performance.hit_rate,
        false_per_min=performance.false_per_min,
        fusion_level=fusion_level(experiment.model()) if JOINED in experiment.branches else None,
        simulated=any(each.simulated for each in recordings),
        warnings=warnings,
        hit_rates=hit_rates_within(threshold_sweep(experiment, held_out), FALSE_PER_MIN),
    )


def _signal_result(
    experiment: Experiment,
    held_out: HeldOut,
    signal: SignalEvidence,
    oracle: OracleAccuracy | None,
) -> SignalResult:
    timeline = experiment.timeline
    # A fast signal alone need not wait for a slow one's windows: that would flatter the fusion.
    means = timeline.trial_means(signal.evidence, signal.settle_s)
    weight = optimistic = None
    if len(signal.branches) < len(experiment.branches) and JOINED not in experiment.branches:
        weight = float(np.mean([weight_in(rule, *signal.branches) for rule in held_out.rules]))
    if oracle:
        honest = TrialMeasures.of(means, timeline.is_task).accuracy
        optimistic = max(honest, oracle.best_accuracy(signal.branches))
    curve = accuracy_over_time(timeline, signal.evidence, signal.settle_s)
    return SignalResult(
        np.nan_to_num(means).tolist(), list(curve), list(curve.values()), weight, optimistic
    )


def accuracy_over_time(timeline: Timeline, evidence: Floats, settle_s: float) -> dict[float, float]:
    """By seconds from the cue: the accuracy of the mean of the trial's evidence until then.

    It starts once a window lies within the trial. An earlier one would draw on time before the cue.
    """
    onsets_s, ends_s = np.array([(each.onset_s, each.end_s) for each in timeline.trials]).T
    lengths_s = ends_s - onsets_s
    length_s = min(np.median(lengths_s[each]) for each in (timeline.is_task, ~timeline.is_task))
    since_cue_s = timeline.time_s - onsets_s[timeline.trial_of_hop(settle_s)]
    first_s = min(settle_s, LATEST_SETTLING * length_s) + HOP_S
    steps = np.arange(np.ceil(first_s / TIME_STEP_S), (length_s + 1e-6) // TIME_STEP_S + 1)
    return {
        time_s: TrialMeasures.of(
            timeline.trial_means(
                np.where(since_cue_s <= time_s + 1e-6, evidence, np.nan), settle_s
            ),
            timeline.is_task,
        ).accuracy
        for time_s in (steps * TIME_STEP_S).tolist()
    }


@contextmanager
def _quiet() -> Iterator[None]:
    """Log only errors.

    Progress is told case by case, and the readers' warnings were given before the work began.
    """
    logger = logging.getLogger("brainswitch")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)
