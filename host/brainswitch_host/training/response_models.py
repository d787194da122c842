"""Finding from held-out trials when, and how strongly, an offer would show an effort."""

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

STEP_S = 0.5
SHORTEST_OFFER_S, LONGEST_OFFER_S = 3.0, 15.0
SHORTEST_READING_S = 1.5
FEWEST_OFFERS = 3.5
"""The mean for a yes or no, however clear the readings."""
MIN_TRIALS = 5
MAX_EFFORT_SD = 3.0
"""No model of the noise can be trusted further out, however clean the trials were."""
MIN_T = 2.5
"""An effort's lift, in standard errors. A model that beat chance by luck seldom has it."""
FADED_SHARE = 0.3
BEARABLE_SWING = 0.6
"""A smaller swing below rest costs less time than waiting for it, and brings no false answer."""


@dataclass(frozen=True, eq=False)
class Responses:
    """One branch's held-out scores in and after each trial."""

    scores: Sequence[Sequence[float]]
    """For each trial, a score for each hop from its start; NaN where spoilt."""
    is_task: Flags
    trial_s: float
    lag_s: float
    """How long after an effort's end this sensor may still show it."""
    offset_sd: float

    def readings(self, gauge: ResponseModel) -> Floats:
        return np.array([gauge.read(each) for each in self.scores])

    def best(self, cycle_s: float = 0.0) -> ResponseModel | None:
        """The gauge that answers soonest, if offers take at least `cycle_s` anyway."""
        best = min(self._candidates, key=lambda each: _seconds([each], cycle_s), default=None)
        return best and self._tamed(self._with_fading(best))

    @cached_property
    def _candidates(self) -> list[ResponseModel]:
        splits = {span: self._split(*span) for span in self._spans()}
        splits = {span: each for span, each in splits.items() if _shows_effort(*each)}
        # The noise is pooled over the spans of each length, or the luckiest would be chosen.
        variances: dict[float, list[float]] = defaultdict(list)
        for (from_s, to_s), (rest, task) in splits.items():
            variances[to_s - from_s] += [rest.var(ddof=1), task.var(ddof=1)]
        return [
            self._gauge(from_s, to_s, math.sqrt(np.mean(variances[to_s - from_s])))
            for from_s, to_s in splits
        ]

    def _spans(self) -> Iterator[tuple[float, float]]:
        longest_s = min(self.trial_s, LONGEST_OFFER_S)
        latest_s = longest_s + self.lag_s if self.trial_s <= LONGEST_OFFER_S else longest_s
        for to_s in np.arange(min(longest_s, SHORTEST_OFFER_S), latest_s + HOP_S, STEP_S).tolist():
            for from_s in np.arange(to_s - SHORTEST_READING_S, STEP_S, -1.0).tolist() or [0.0]:
                yield from_s, to_s

    def _split(self, from_s: float, to_s: float) -> tuple[Floats, Floats]:
        means = np.array([mean_score(each, from_s, to_s) for each in self.scores])
        sound = ~np.isnan(means)
        return means[sound & ~self.is_task], means[sound & self.is_task]

    def _gauge(self, from_s: float, to_s: float, noise_sd: float) -> ResponseModel:
        rest, task = self._split(from_s, to_s)
        level, lift = float(rest.mean()), float(task.mean() - rest.mean())
        sd, offer_s = max(noise_sd, lift / MAX_EFFORT_SD), min(self.trial_s, to_s)
        return ResponseModel(offer_s, from_s, to_s, to_s, level, sd, lift / sd, self.offset_sd)

    def _with_fading(self, gauge: ResponseModel) -> ResponseModel:
        """Waits until an effort would move the next offer's reading by little.

        Against a running baseline a response swings below rest, and would hide a second effort.
        """
        lift, clear_s = gauge.effort_sd * gauge.rest_sd, gauge.cycle_s
        # An offer that is shorter than the trials ends, and fades, that much sooner.
        shift_s = self.trial_s - gauge.offer_s
        while clear_s < min(gauge.offer_s + 2 * self.lag_s, LONGEST_RESPONSE_S - 1):
            rest, task = self._split(*(clear_s + shift_s + s for s in (gauge.from_s, gauge.to_s)))
            left = (task.mean() - rest.mean()) / lift if len(rest) and len(task) else 0.0
            lowest = -FADED_SHARE if clear_s > gauge.cycle_s else -BEARABLE_SWING
            if lowest <= left <= FADED_SHARE:
                break
            clear_s += 1
        return replace(gauge, clear_s=clear_s)

    def _tamed(self, gauge: ResponseModel) -> ResponseModel:
        """Widens the noise until rest's likelihood ratios have a mean of at most one.

        That is all that the test's error rate asks of rest, Gaussian or not.
        """
        rest, lift = self.readings(gauge)[~self.is_task], gauge.effort_sd
        rest, wider = rest[~np.isnan(rest)], 1.0
        while True:
            capped = np.minimum(rest, lift + HIGHEST_SD * wider)
            if np.exp(lift * (capped - lift / 2) / wider**2).mean() <= 1 or wider > 10:
                return _widened(gauge, wider)
            wider *= 1.02


def fit_gauges(
    responses: Mapping[str, Responses], together: Sequence[str]
) -> dict[str, ResponseModel]:
    """Of the branches that work `together`, the quickest team is used and the others are spare."""
    alone = {name: gauge for name, each in responses.items() if (gauge := each.best())}
    names = [name for name in together if name in alone]
    teams = [
        _team(responses, {name: alone[name] for name in members})
        for size in range(1, len(names) + 1)
        for members in combinations(names, size)
    ]
    quickest = min(teams, key=lambda team: _seconds([*team.values()]), default={})
    return {name: replace(gauge, spare=True) for name, gauge in alone.items()} | quickest


def _team(
    responses: Mapping[str, Responses], alone: Mapping[str, ResponseModel]
) -> dict[str, ResponseModel]:
    """Each member uses the time that the slowest needs. Noise that they share counts once."""
    if len(alone) == 1:
        return dict(alone)
    cycle_s = max(each.cycle_s for each in alone.values())
    team = {name: responses[name].best(cycle_s) or gauge for name, gauge in alone.items()}
    rest = np.array([responses[n].readings(g)[~responses[n].is_task] for n, g in team.items()])
    rest = rest[:, ~np.isnan(rest).any(axis=0)]
    shared = np.full(len(team), len(team))
    if rest.shape[1] >= MIN_TRIALS and rest.std(axis=1).all():
        shared = np.corrcoef(rest).clip(min=0).sum(axis=1)
    return {
        name: _widened(gauge, math.sqrt(each))
        for (name, gauge), each in zip(team.items(), shared, strict=True)
    }


def _shows_effort(rest: Floats, task: Floats) -> bool:
    if min(len(rest), len(task)) < MIN_TRIALS:
        return False
    error = math.sqrt(rest.var(ddof=1) / len(rest) + task.var(ddof=1) / len(task))
    return bool(task.mean() - rest.mean() > MIN_T * error)


def _widened(gauge: ResponseModel, by: float) -> ResponseModel:
    return replace(gauge, rest_sd=gauge.rest_sd * by, effort_sd=gauge.effort_sd / by)


def _seconds(gauges: Sequence[ResponseModel], cycle_s: float = 0.0) -> float:
    """Roughly the time to a yes, on a later day, when efforts show less than in training."""
    cycle_s = max(cycle_s, LEAD_S, *(each.cycle_s for each in gauges))
    return cycle_s * max(1 + 24 / sum(each.effort_sd**2 for each in gauges), FEWEST_OFFERS)
