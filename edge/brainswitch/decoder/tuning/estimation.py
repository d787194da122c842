"""Estimating the day's tuning from the scores of a cued round."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from brainswitch.decoder.events import Decision
from brainswitch.decoder.model import Model
from brainswitch.decoder.selection.settings import ResponseModel, mean_score
from brainswitch.decoder.streams import HOP_S, Flags, Floats
from brainswitch.decoder.switch.drift import LARGEST_OFFSET_SD, DriftSettings, DriftTracker
from brainswitch.decoder.switch.fusion import FusionRule, fuse
from brainswitch.decoder.switch.no_control import AIMED_SHARE, RestingNoise, without_efforts
from brainswitch.decoder.switch.switch import Switch
from brainswitch.decoder.tuning.day import (
    MAX_SPREAD,
    MIN_SPREAD,
    BranchTuning,
    DayTuning,
    model_key,
)

# Whether a round can be learned from. These were chosen by judgement, or on real EEG where said.
MIN_EFFORTS, MIN_RESTS = 5, 3
"""The fewest trials of each kind that must have a score."""
MIN_SCORED_SHARE = 0.75
"""The share of the round in which a branch must have a score, from sensors with no fault."""
LUCK = 1 / 30
"""The share of rounds with meaningless labels that pass. Of real rounds, five in six then do."""
SHUFFLES = 3000
LAG_WINDOWS = 0.75
"""How late a trial shows in the score, in feature windows. It told real efforts from rest best."""

PRIOR_WINDOWS = 100.0
"""Training counts for as much as a round of this many feature windows, which is about one check.

On real EEG, less than this gained few hits and broke the budget at rest.
"""
ENOUGH_HITS = 0.9
"""With this share of hits, a lower threshold would only add false presses. Chosen by judgement."""
CLEARLY_SD = 1.28
"""A count of presses this many deviations over the budget's is one that 1 round in 10 reaches."""


class Untuned(Enum):
    """Why a round changes nothing. Where branches differ, the latest in this order is given."""

    NOT_TUNABLE = auto()
    """No branch has both a drift tracker and a threshold of its own."""
    POOR_SIGNAL = auto()
    TOO_FEW_TRIALS = auto()
    EFFORTS_UNCLEAR = auto()
    MODEL_CHANGED = auto()
    """A live round's scores may be those of two models."""


class CuedTrial(NamedTuple):
    """One trial of a round, on the clock of its decisions."""

    is_effort: bool
    onset_s: float
    end_s: float
    effort: str = ""
    """The effort's name, if the model's efforts have names."""


class RoundScores:
    """Collects each classifier's own scores over a cued round, and estimates a tuning from them.

    No tuning touches those scores, so one check never builds on another.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self._scores: dict[float, dict[str, float]] = {}
        self._sensors = {
            name: {modality for modality, _ in branch.inputs}
            for name, branch in model.branches.items()
        }

    def hear(self, decision: Decision) -> None:
        """Note a decision's scores, less those from a sensor with a fault."""
        faulty = {
            key for key, each in decision.quality.items() if each.faults.keys() - each.transient
        }
        self._scores[decision.time_s] = {
            name: score
            for name, score in decision.branch_scores.items()
            if name in self._sensors and faulty.isdisjoint(self._sensors[name])
        }

    def tuning(
        self, trials: Sequence[CuedTrial], followed_s: Collection[float] | None = None
    ) -> DayTuning | Untuned:
        """Estimate the tuning. `followed_s` names the decisions that count; by default, all."""
        counted = {
            at: each for at, each in self._scores.items() if followed_s is None or at in followed_s
        }
        sensors = _tunable(self._model)
        if not (sensors and counted):
            return Untuned.TOO_FEW_TRIALS if sensors else Untuned.NOT_TUNABLE
        times_s = np.arange(min(counted), max(counted) + HOP_S / 2, HOP_S)
        luck = LUCK / sum(map(len, sensors))
        results: dict[str, BranchTuning | Untuned] = {}
        for rules in sensors:
            branches = []
            for name, (drift, rule) in rules.items():
                row = [counted.get(at, {}).get(name, np.nan) for at in times_s.tolist()]
                branches.append(
                    _BranchRound(self._model, name, drift, rule, times_s, np.array(row), trials)
                )
            results |= _sensor_tuning(branches, len(counted), luck)
        tuned = {name: each for name, each in results.items() if isinstance(each, BranchTuning)}
        if tuned:
            return DayTuning(model_key(self._model), tuned)
        return [each for each in Untuned if each in results.values()][-1]


def _tunable(model: Model) -> list[dict[str, tuple[DriftSettings, FusionRule]]]:
    """The branches of each sensor that can be tuned: one for each group of efforts.

    Each comes with its group's part of the rule under which that sensor works alone.
    """
    sensors = {}
    for rule in model.rules:
        parts = [replace(rule, terms=tuple(terms)) for terms in rule.by_group]
        branches = {
            name: (drift, part)
            for part in parts
            for name in part.branches
            if (drift := model.branches[name].drift)
        }
        inputs = {frozenset(dict(model.branches[name].inputs)) for name in rule.branches}
        if len(rule.branches) == len(branches) == len(parts) and len(inputs) == 1:
            sensors[frozenset(branches)] = branches
    return [*sensors.values()]


def _sensor_tuning(
    branches: Sequence["_BranchRound"], round_hops: int, luck: float
) -> Mapping[str, BranchTuning | Untuned]:
    """Tune one sensor's branches together, if any one shows that the cues were followed."""
    refusals = {each.name: why for each in branches if (why := each.refusal(round_hops, luck))}
    if len(refusals) == len(branches) or Untuned.POOR_SIGNAL in refusals.values():
        return refusals
    spread = _question_spread(branches)
    return {
        each.name: BranchTuning(each.level_sd, each.switch_spread(), spread) for each in branches
    }


def _question_spread(branches: Sequence["_BranchRound"]) -> float:
    """The spread of today's readings over training's, with each trial read as an offer.

    Training widens its own on purpose, so quiet readings are enlarged only as far as brings
    today's efforts back to their usual size. A sensor's branches share one spread, since a reading
    mixes them in fixed shares.
    """
    first = branches[0]
    responses = first.model.questions.responses if first.model.questions else {}
    tracked = {each.name: _tracked(each.scores, each.drift, each.level_sd) for each in branches}
    if not all(name in responses and {*responses[name].mixing} <= {*tracked} for name in tracked):
        return 1.0
    readings = np.column_stack([first.readings(name, responses[name], tracked) for name in tracked])
    known = np.asarray(np.isfinite(readings).all(axis=1))
    rests = readings[known & [not each.is_effort for each in first.trials]]
    efforts = [readings[known & [*map(each.is_own, each.trials)]] for each in branches]
    if min(map(len, efforts)) < MIN_EFFORTS or len(rests) < MIN_RESTS:
        return 1.0
    kinds = [*efforts, rests]
    squares = sum(len(each) * each.var(axis=0).mean() for each in kinds)
    noise_ratio = math.sqrt(squares / (sum(map(len, kinds)) - len(kinds)))
    # Both are (groups, branches).
    lifts = np.array([each.mean(axis=0) - rests.mean(axis=0) for each in efforts])
    usual = np.array([np.multiply(responses[n].effort_sd, responses[n].lifts) for n in tracked]).T
    effort_ratio = float((lifts * usual).sum() / (usual**2).sum())
    return _pooled(max(noise_ratio, min(effort_ratio, 1)), first.weight, MIN_SPREAD)


@dataclass(frozen=True, eq=False)
class _BranchRound:
    """One branch's score at each of `times_s`, with NaN where it does not count."""

    model: Model
    name: str
    drift: DriftSettings
    rule: FusionRule
    times_s: Floats
    scores: Floats
    trials: Sequence[CuedTrial]

    def refusal(self, round_hops: int, luck: float) -> Untuned | None:
        """Why this branch cannot be tuned, if it cannot."""
        if np.isfinite(self.scores).sum() < MIN_SCORED_SHARE * round_hops:
            return Untuned.POOR_SIGNAL
        onsets_s, means, is_effort = self._scored_trials()
        if is_effort.sum() < MIN_EFFORTS or (~is_effort).sum() < MIN_RESTS:
            return Untuned.TOO_FEW_TRIALS
        # A cap that is still settling gives a trend, which would hide the efforts.
        trend = np.polynomial.Polynomial.fit(onsets_s, means, 1)(onsets_s)
        return Untuned.EFFORTS_UNCLEAR if _p_value(means - trend, is_effort) > luck else None

    @cached_property
    def level_sd(self) -> float:
        """Today's resting level, in training's deviations."""
        drift = self.drift
        level_sd = (
            self._resting[np.isfinite(self.scores)].mean() - drift.rest_mean
        ) / drift.rest_sd
        return float(np.clip(level_sd, -LARGEST_OFFSET_SD, LARGEST_OFFSET_SD))

    @property
    def weight(self) -> float:
        """The round's share when it is pooled with training."""
        windows = np.isfinite(self.scores).sum() * HOP_S / self.drift.window_s
        return float(windows / (windows + PRIOR_WINDOWS))

    def is_own(self, trial: CuedTrial) -> bool:
        """Whether a trial is of an effort that this branch is evidence for."""
        return trial.is_effort and trial.effort in self.model.groups[self.rule.terms[0].group]

    def readings(self, name: str, response: ResponseModel, tracked: Mapping[str, Floats]) -> Floats:
        """What a question would read of each trial, from the sensor's drift-corrected scores."""
        mixing = response.mixing or {name: 1.0}
        mixed = np.sum([weight * tracked[each] for each, weight in mixing.items()], axis=0)
        return np.array(
            [response.read(mixed[self.times_s > each.onset_s].tolist()) for each in self.trials]
        )

    def switch_spread(self) -> float:
        """The score at which today's rest would meet the budget, over the score that presses.

        It is never lower than would take the switch one step of sensitivity up. Nor is it under 1
        if the round needed no lower threshold, or would clearly have broken the budget with one.
        """
        pressing, one_step_up = (self._score_for(self.rule.threshold(step)) for step in (0, 1))
        if not pressing > 0:
            return 1.0
        corrected = _tracked(self._resting, self.drift, self.level_sd)
        noise = RestingNoise.of(_moving_mean(corrected, self.model.trigger.average_s))
        today = noise.level_for(AIMED_SHARE * self._budget_per_min)
        spread = _pooled(today / pressing, self.weight, max(one_step_up / pressing, MIN_SPREAD))
        if spread < 1 and (self._caught_enough() or self._broke_budget(spread)):
            return 1.0
        return spread

    def _caught_enough(self) -> bool:
        pressed, efforts = self._presses(1.0), [*filter(self.is_own, self.trials)]
        hits = sum(pressed[self._between(t.onset_s, t.end_s + self._lag_s)].any() for t in efforts)
        return bool(hits >= ENOUGH_HITS * len(efforts))

    def _broke_budget(self, spread: float) -> bool:
        at_rest = np.isfinite(self.scores) & ~self._efforts(self._lag_s)
        allowed = self._budget_per_min * at_rest.sum() * HOP_S / 60
        false_presses = self._presses(spread)[at_rest].sum()
        return bool(false_presses > allowed + CLEARLY_SD * math.sqrt(allowed))

    def _presses(self, spread: float) -> Flags:
        """The hops at which this branch alone, so tuned, would have pressed in the round."""
        switch = Switch([self.rule], {self.name: self.drift}, self.model.trigger)
        switch.retune({self.name: self.level_sd})
        scores, never = self.scores[:, None].astype(float), np.zeros(len(self.scores), bool)
        course = switch.run(scores, never[:, None], never, spreads={self.name: spread})
        return switch.trigger.run(course, [self.rule.threshold()])[:, 0]

    @cached_property
    def _resting(self) -> Floats:
        """The scores with the efforts taken out.

        The pauses between cues are no guide to a long rest, so the efforts are regressed out of
        the whole round, as they are when training sets the threshold.
        """
        names = sorted({trial.effort for trial in self.trials if trial.is_effort})
        efforts = np.array([self._efforts(only=name) for name in names])
        return without_efforts(self.scores, efforts, np.isfinite(self.scores), self.drift.window_s)

    @property
    def _budget_per_min(self) -> float:
        """This branch's share of the false presses, which all groups of efforts draw on."""
        return (self.model.false_per_min or 1.0) / len(self.model.groups)

    def _score_for(self, evidence: float) -> float:
        """The lowest corrected score above rest that gives this evidence; NaN if none does."""
        highest = min(term.spans[0][1] for term in self.rule.terms)
        scores = np.linspace(0, highest, 2000)
        enough = scores[fuse(self.rule.terms, [self.name], scores[:, None]) >= evidence]
        return float(enough[0]) if len(enough) else math.nan

    def _scored_trials(self) -> tuple[Floats, Floats, Flags]:
        """The onset, mean score and kind of each trial that has a score.

        The kind is true for the efforts that this branch is evidence for.
        """
        lag_s, rows = self._lag_s, []
        for trial in self.trials:
            scores = self.scores[self._between(trial.onset_s + lag_s, trial.end_s + lag_s)].tolist()
            if math.isfinite(mean := mean_score(scores, 0, len(scores) * HOP_S)):
                rows.append((trial.onset_s, mean, self.is_own(trial)))
        onsets_s, means, kinds = np.reshape(rows, (-1, 3)).T
        return onsets_s, means, kinds > 0

    @property
    def _lag_s(self) -> float:
        return LAG_WINDOWS * self.drift.window_s

    def _efforts(self, after_s: float = 0.0, only: str | None = None) -> Flags:
        """The hops of the effort trials, or `only` one effort's, and of `after_s` after each."""
        hops = np.zeros(len(self.times_s), bool)
        for trial in self.trials:
            if trial.is_effort and only in (None, trial.effort):
                hops |= self._between(trial.onset_s, trial.end_s + after_s)
        return hops

    def _between(self, start_s: float, stop_s: float) -> Flags:
        return (self.times_s > start_s) & (self.times_s <= stop_s)


def _p_value(means: Floats, is_effort: Flags) -> float:
    """How often shuffled labels would put the efforts this high: a one-sided permutation test."""
    shuffled = np.random.default_rng(0).permuted(np.tile(is_effort, (SHUFFLES, 1)), axis=1)
    centred = means - means.mean()
    as_high = shuffled @ centred >= is_effort @ centred - 1e-12
    return float(as_high.sum() + 1) / (SHUFFLES + 1)


def _tracked(scores: Floats, drift: DriftSettings, level_sd: float) -> Floats:
    """The scores as a drift tracker leaves them, if it starts from that level."""
    tracker = DriftTracker(drift)
    tracker.start_from(level_sd)
    return tracker.run(scores)


def _moving_mean(values: Floats, length_s: float) -> Floats:
    hops = min(max(round(length_s / HOP_S), 1), len(values))
    return np.asarray(sliding_window_view(values, hops).mean(axis=1))


def _pooled(ratio: float, weight: float, lowest: float) -> float:
    """Today's ratio, drawn towards training's 1 and bounded. One that is unknown is 1."""
    if not math.isfinite(ratio):
        return 1.0
    return min(max(1 + weight * (ratio - 1), lowest), MAX_SPREAD)
