"""Calibrating questions on held-out trials, and forecasting how long an answer will take."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from brainswitch.lab.decoding import (
    FOLLOWED_OFFSET_SD,
    LIMIT_PER_OPTION_S,
    LONGEST_RESPONSE_S,
    UNFOLLOWED_OFFSET_SD,
    Model,
    OptionTree,
    QuestionSettings,
    ResponseModel,
    SequentialTest,
)
from brainswitch.lab.signals import HOP_S, Flags, Floats, Modality
from brainswitch_host.training.evaluation.timeline import Timeline
from brainswitch_host.training.experiment import Experiment
from brainswitch_host.training.response_models import TrialScores, fit_response_models

# How long after an effort's end each sensor may still show it.
LAG_S: Mapping[Modality, float] = {"eeg": 1.0, "doppler": 4.0, "fnirs": 8.0}
SIMULATED_QUESTIONS = 100


@dataclass(frozen=True)
class Forecast:
    """The expected outcome of yes-or-no questions, simulated with held-out trials as the person's
    responses.
    """

    error_rate: float
    answered: float
    """The share that got the right answer."""
    median_s: float | None

    def __str__(self) -> str:
        if self.median_s is None:
            return "none: efforts do not show clearly enough for questions"
        return (
            f"a yes or no takes about {self.median_s:.0f} s "
            f"({self.answered:.0%} of rehearsals answered), "
            f"set for {100 * self.error_rate:g}% false answers"
        )


def calibrate_questions(
    experiment: Experiment, model: Model, above_chance: bool
) -> tuple[QuestionSettings, Forecast]:
    error_rate = experiment.options.answer_error
    # A model at chance may follow the efforts upside down, and so turn every yes into a no.
    trial_scores = _trial_scores(experiment, model) if above_chance else {}
    settings = QuestionSettings(
        fit_response_models(trial_scores, sorted(model.rules[0].branches)), error_rate
    )
    readings = {
        name: trial_scores[name].readings(response_model)
        for name, response_model in settings.responses.items()
        if not response_model.fallback_only
    }
    forecast = _forecast(settings, readings, experiment.timeline.is_task)
    responses = {
        name: _after_long_rest(response_model) if model.branches[name].drift else response_model
        for name, response_model in settings.responses.items()
    }
    return replace(settings, responses=responses), forecast


def _after_long_rest(response_model: ResponseModel) -> ResponseModel:
    """The response model with its resting mean raised to zero, if it was lower.

    A session's efforts lift the drift tracker's level, so its rest may read below zero. A long rest
    reads zero, and must not look like a weak effort.
    """
    return replace(response_model, rest_mean=max(response_model.rest_mean, 0.0))


def _trial_scores(experiment: Experiment, model: Model) -> dict[str, TrialScores]:
    timeline, maker = experiment.timeline, experiment.rule_maker(None)
    lengths_s = [each.end_s - each.onset_s for each in timeline.trials if each.is_task]
    trial_s = round(median(lengths_s) / HOP_S) * HOP_S
    trial_scores = {}
    for name in sorted({name for rule in model.rules for name in rule.branches}):
        branch = model.branches[name]
        has_artefact = np.logical_or.reduce([log.artefact for log in maker.logs[name]])
        trial_scores[name] = TrialScores(
            _after_each_onset(np.where(has_artefact, np.nan, maker.corrected[name]), timeline),
            timeline.is_task,
            trial_s,
            max(LAG_S[modality] for modality, _ in branch.inputs),
            FOLLOWED_OFFSET_SD if branch.drift else UNFOLLOWED_OFFSET_SD,
            experiment.order.own_span_s(trial_s, experiment.settle_s[name]),
        )
    return trial_scores


def _after_each_onset(scores: Floats, timeline: Timeline) -> list[list[float]]:
    hops, rows = round(2 * LONGEST_RESPONSE_S / HOP_S), []
    for trial in timeline.trials:
        first = round(trial.onset_s / HOP_S)
        stop = next(span.stop for span in timeline.spans if first < span.stop)
        rows.append(scores[first : min(first + hops, stop)].tolist())
    return rows


def _forecast(
    settings: QuestionSettings, readings: Mapping[str, Floats], is_task: Flags
) -> Forecast:
    rng = np.random.default_rng(0)
    trials = {effort: np.flatnonzero(is_task == effort) for effort in (False, True)}
    cycle_s = max((settings.responses[name].cycle_s for name in readings), default=math.inf)
    answers_s, yes_or_no = [], OptionTree(["yes", "no"])
    for rehearsal in range(SIMULATED_QUESTIONS):
        # Each is taken for a day's first question, which knows least about the resting level.
        test, meant = SequentialTest(yes_or_no, settings, {}), yes_or_no.prefixes[rehearsal % 2]
        for count in range(1, int(2 * LIMIT_PER_OPTION_S / cycle_s) + 1):
            offered = test.next_offer()
            trial = rng.choice(trials[meant in offered])
            if valid := {n: x[trial] for n, x in readings.items() if not math.isnan(x[trial])}:
                test.add(count * cycle_s, offered, valid)
            if test.choice == meant:
                answers_s.append(count * cycle_s)
            if test.choice is not None or test.is_futile:
                break
    median_s = median(answers_s) if answers_s else None
    return Forecast(settings.error_rate, len(answers_s) / SIMULATED_QUESTIONS, median_s)
