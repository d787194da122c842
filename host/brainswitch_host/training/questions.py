"""Calibrating questions on held-out trials, and forecasting how long an answer will take."""

import math
from collections.abc import Mapping, Sequence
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
    all_are_lights,
)
from brainswitch.lab.signals import HOP_S, Floats, Indices, Modality
from brainswitch_host.training.effort_responses import REST, fit_effort_responses, trial_readings
from brainswitch_host.training.effort_rules import sensor_of
from brainswitch_host.training.efforts_experiment import EffortsExperiment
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
    seconds_per_answer: float | None = None
    """The time of all the rehearsals over their right answers, less their wrong ones."""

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
    """The model's settings for questions, and how a yes or no would go with them."""
    # A model at chance may follow the efforts upside down, and so turn every yes into a no.
    rules = [sorted(rule.branches) for rule in model.rules] if above_chance else [[]]
    return _calibrate(experiment, rules)


def rehearsed_s(experiment: Experiment) -> float:
    """The seconds that a right yes or no would cost with an experiment's best rule."""
    maker = experiment.rule_maker(None)
    best = {name for term in maker.terms(maker.best_branches()) for name in term.branches}
    return _calibrate(experiment, [sorted(best)])[1].seconds_per_answer or math.inf


def _calibrate(
    experiment: Experiment, rules: Sequence[Sequence[str]]
) -> tuple[QuestionSettings, Forecast]:
    """`rules` has the branches of each rule, best first."""
    trial_scores = _trial_scores(experiment, {sensor_of(name) for each in rules for name in each})
    if isinstance(experiment, EffortsExperiment):
        kinds = experiment.kinds
        responses = fit_effort_responses(trial_scores, kinds, rules[0])
    else:
        kinds = np.where(experiment.timeline.is_task, 0, REST)
        responses = fit_response_models(trial_scores, rules[0])
    settings = QuestionSettings(responses, experiment.options.answer_error)
    waited_for = {name: each for name, each in responses.items() if not each.fallback_only}
    forecast = _forecast(settings, trial_readings(waited_for, trial_scores), kinds)
    followed = experiment.rule_maker(None).drift
    responses = {
        name: _after_long_rest(response_model) if name in followed else response_model
        for name, response_model in responses.items()
    }
    return replace(settings, responses=responses), forecast


def _after_long_rest(response_model: ResponseModel) -> ResponseModel:
    """The response model with its resting mean raised to zero, if it was lower.

    A session's efforts lift the drift tracker's level, so its rest may read below zero. A long rest
    reads zero, and must not look like a weak effort.
    """
    return replace(response_model, rest_mean=max(response_model.rest_mean, 0.0))


def _trial_scores(experiment: Experiment, sensors: set[str]) -> dict[str, TrialScores]:
    """The scores of every branch of these sensors."""
    timeline, maker = experiment.timeline, experiment.rule_maker(None)
    lengths_s = [each.end_s - each.onset_s for each in timeline.trials if each.is_task]
    trial_s = round(median(lengths_s) / HOP_S) * HOP_S
    trial_scores, is_flicker = {}, all_are_lights(experiment.efforts)
    for name in sorted(each for each in maker.scores if sensor_of(each) in sensors):
        features = experiment.branches[sensor_of(name)].data.features.values()
        has_artefact = np.logical_or.reduce(
            [log.artefact & ~(log.suspect_eeg & is_flicker) for log in maker.logs[name]]
        )
        trial_scores[name] = TrialScores(
            _after_each_onset(np.where(has_artefact, np.nan, maker.corrected[name]), timeline),
            timeline.is_task,
            trial_s,
            max(LAG_S[each.plan.modality] for each in features),
            FOLLOWED_OFFSET_SD if name in maker.drift else UNFOLLOWED_OFFSET_SD,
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
    settings: QuestionSettings, readings: Mapping[str, Floats], kinds: Indices
) -> Forecast:
    rng = np.random.default_rng(0)
    trials = {kind: np.flatnonzero(kinds == kind) for kind in range(REST, settings.groups)}
    cycle_s = max((settings.responses[name].cycle_s for name in readings), default=math.inf)
    answers_s, yes_or_no = [], OptionTree(["yes", "no"])
    total_s, wrong = 0.0, 0
    for rehearsal in range(SIMULATED_QUESTIONS):
        # Each is taken for a day's first question, which knows least about the resting level.
        test, meant = SequentialTest(yes_or_no, settings, {}), yes_or_no.prefixes[rehearsal % 2]
        for count in range(1, int(2 * LIMIT_PER_OPTION_S / cycle_s) + 1):
            offered, total_s = test.next_offer(), total_s + cycle_s
            dealt = (each for each in range(settings.groups) if meant in offered.options_of(each))
            trial = rng.choice(trials[next(dealt, REST)])
            if valid := {n: x[trial] for n, x in readings.items() if not math.isnan(x[trial])}:
                test.add(count * cycle_s, offered, valid)
            if test.choice == meant:
                answers_s.append(count * cycle_s)
            if test.choice is not None or test.is_futile:
                break
        wrong += test.choice not in (meant, None)
    median_s = median(answers_s) if answers_s else None
    cost_s = total_s / (len(answers_s) - wrong) if len(answers_s) > wrong else None
    return Forecast(settings.error_rate, len(answers_s) / SIMULATED_QUESTIONS, median_s, cost_s)
