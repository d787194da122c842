"""Fitting each branch's response model from held-out trials: when, and how strongly, it shows an
effort.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from brainswitch.lab.decoding import (
    HIGHEST_SD,
    LEAD_S,
    LONGEST_RESPONSE_S,
    ResponseModel,
    mean_score,
)
from brainswitch.lab.signals import HOP_S, Flags, Floats

STEP_S = 0.5  # The spacing of the reading windows' ends that are tried.
SHORTEST_OFFER_S, LONGEST_OFFER_S = 3.0, 15.0
SHORTEST_READING_S = 1.5
MIN_MEAN_OFFERS = 3.5
"""The mean number of offers that a yes or no takes, however clear the readings are."""
MIN_TRIALS_FOR_QUESTIONS = 5  # Of each class, with a valid reading.
MAX_EFFORT_SD = 3.0
"""The cap on the effect size, in SD of rest. No model of the noise can be trusted further out."""
MIN_T = 2.5
"""The least effect of an effort, in standard errors. A model that beat chance by luck seldom has
it.
"""
FADED_SHARE = 0.3  # A response has faded once it is within this share of its full size.
MAX_UNDERSHOOT_SHARE = 0.6
"""The swing below rest, as a share of the response, that the next offer does not wait for.

A smaller one costs less time than waiting would, and brings no false answer.
"""


@dataclass(frozen=True, eq=False)
class TrialScores:
    """One branch's held-out scores in and after each trial."""

    scores: Sequence[Sequence[float]]
    """For each trial, a score for each hop from its start; NaN where spoilt."""
    is_task: Flags
    trial_s: float
    lag_s: float
    """How long after an effort's end this sensor may still show it."""
    offset_sd: float
    own_span_s: tuple[float, float] = (0.0, math.inf)
    """Outside these times from the cue, the scores show a neighbour whose class is no accident."""

    def readings(self, model: ResponseModel) -> Floats:
        return np.array([model.read(each) for each in self.scores])

    def best(self, cycle_s: float = 0.0) -> ResponseModel | None:
        """The response model that gives the quickest answers, if offers take at least `cycle_s`
        anyway.
        """
        best = min(
            self._candidates, key=lambda each: _expected_answer_s([each], cycle_s), default=None
        )
        return best and self._inflate_noise(self._with_fading(best))

    @cached_property
    def _candidates(self) -> list[ResponseModel]:
        splits = {span: self._split(*span) for span in self._spans()}
        splits = {span: each for span, each in splits.items() if _shows_effort(*each)}
        # The noise is pooled over the spans of each length, or the luckiest would be chosen.
        variances: dict[float, list[float]] = defaultdict(list)
        for (from_s, to_s), (rest, task) in splits.items():
            variances[to_s - from_s] += [rest.var(ddof=1), task.var(ddof=1)]
        return [
            self._fit(from_s, to_s, math.sqrt(np.mean(variances[to_s - from_s])))
            for from_s, to_s in splits
        ]

    def _spans(self) -> Iterator[tuple[float, float]]:
        longest_s = min(self.trial_s, LONGEST_OFFER_S)
        latest_s = longest_s + self.lag_s if self.trial_s <= LONGEST_OFFER_S else longest_s
        earliest_s, latest_s = self.own_span_s[0], min(latest_s, self.own_span_s[1])
        earliest_s = min(math.floor(earliest_s / STEP_S) * STEP_S, latest_s - 2 * STEP_S)
        for to_s in np.arange(min(longest_s, SHORTEST_OFFER_S), latest_s + HOP_S, STEP_S).tolist():
            starts_s = np.arange(to_s - SHORTEST_READING_S, STEP_S, -1.0).tolist() or [0.0]
            for from_s in dict.fromkeys(max(each, earliest_s) for each in starts_s):
                if from_s < to_s:
                    yield from_s, to_s

    def _split(self, from_s: float, to_s: float) -> tuple[Floats, Floats]:
        means = np.array([mean_score(each, from_s, to_s) for each in self.scores])
        valid = ~np.isnan(means)
        return means[valid & ~self.is_task], means[valid & self.is_task]

    def _fit(self, from_s: float, to_s: float, noise_sd: float) -> ResponseModel:
        rest, task = self._split(from_s, to_s)
        level, effect = float(rest.mean()), float(task.mean() - rest.mean())
        sd, offer_s = max(noise_sd, effect / MAX_EFFORT_SD), min(self.trial_s, to_s)
        return ResponseModel(offer_s, from_s, to_s, to_s, level, sd, effect / sd, self.offset_sd)

    def _with_fading(self, model: ResponseModel) -> ResponseModel:
        """The model with `clear_s` extended until an effort would move the next offer's reading by
        little.

        Against a running baseline a response swings below rest, and would hide a second effort.
        """
        effect, clear_s = model.effort_sd * model.rest_sd, model.cycle_s
        # An offer that is shorter than the trials ends, and fades, that much sooner.
        shift_s = self.trial_s - model.offer_s
        while clear_s < min(model.offer_s + 2 * self.lag_s, LONGEST_RESPONSE_S - 1):
            rest, task = self._split(*(clear_s + shift_s + s for s in (model.from_s, model.to_s)))
            left = (task.mean() - rest.mean()) / effect if len(rest) and len(task) else 0.0
            lowest = -FADED_SHARE if clear_s > model.cycle_s else -MAX_UNDERSHOOT_SHARE
            measurable = clear_s + shift_s + model.to_s <= self.own_span_s[1]
            if measurable and lowest <= left <= FADED_SHARE:
                break
            clear_s += 1
        return replace(model, clear_s=clear_s)

    def _inflate_noise(self, model: ResponseModel) -> ResponseModel:
        """Widens the noise until rest's likelihood ratios have a mean of at most one.

        That is all that the test's error rate asks of rest, Gaussian or not.
        """
        rest, effect = self.readings(model)[~self.is_task], model.effort_sd
        rest, wider = rest[~np.isnan(rest)], 1.0
        while True:
            capped = np.minimum(rest, effect + HIGHEST_SD * wider)
            if np.exp(effect * (capped - effect / 2) / wider**2).mean() <= 1 or wider > 10:
                return _widened(model, wider)
            wider *= 1.02


def fit_response_models(
    trial_scores: Mapping[str, TrialScores], together: Sequence[str]
) -> dict[str, ResponseModel]:
    """A response model for each branch that shows efforts.

    Of the branches that work `together`, the quickest combination is used. The others are only
    fallbacks.
    """
    alone = {name: model for name, each in trial_scores.items() if (model := each.best())}
    names = [name for name in together if name in alone]
    candidates = [
        _combine(trial_scores, {name: alone[name] for name in members})
        for size in range(1, len(names) + 1)
        for members in combinations(names, size)
    ]
    quickest = min(
        candidates, key=lambda combined: _expected_answer_s([*combined.values()]), default={}
    )
    return {name: replace(model, fallback_only=True) for name, model in alone.items()} | quickest


def _combine(
    trial_scores: Mapping[str, TrialScores], alone: Mapping[str, ResponseModel]
) -> dict[str, ResponseModel]:
    """Refit several branches' models for use together.

    Each may use the time that the slowest needs. Variances are inflated so that shared noise counts
    once.
    """
    if len(alone) == 1:
        return dict(alone)
    cycle_s = max(each.cycle_s for each in alone.values())
    combined = {name: trial_scores[name].best(cycle_s) or model for name, model in alone.items()}
    rest = np.array(
        [trial_scores[n].readings(g)[~trial_scores[n].is_task] for n, g in combined.items()]
    )
    rest = rest[:, ~np.isnan(rest).any(axis=0)]
    shared = np.full(len(combined), len(combined))
    if rest.shape[1] >= MIN_TRIALS_FOR_QUESTIONS and rest.std(axis=1).all():
        shared = np.corrcoef(rest).clip(min=0).sum(axis=1)
    return {
        name: _widened(model, math.sqrt(each))
        for (name, model), each in zip(combined.items(), shared, strict=True)
    }


def _shows_effort(rest: Floats, task: Floats) -> bool:
    if min(len(rest), len(task)) < MIN_TRIALS_FOR_QUESTIONS:
        return False
    error = math.sqrt(rest.var(ddof=1) / len(rest) + task.var(ddof=1) / len(task))
    return bool(task.mean() - rest.mean() > MIN_T * error)


def _widened(model: ResponseModel, by: float) -> ResponseModel:
    return replace(model, rest_sd=model.rest_sd * by, effort_sd=model.effort_sd / by)


def _expected_answer_s(models: Sequence[ResponseModel], cycle_s: float = 0.0) -> float:
    """Roughly the time to a yes, on a later day, when efforts show less than in training."""
    cycle_s = max(cycle_s, LEAD_S, *(each.cycle_s for each in models))
    return cycle_s * max(1 + 24 / sum(each.effort_sd**2 for each in models), MIN_MEAN_OFFERS)
