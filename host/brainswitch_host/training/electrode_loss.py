"""What the loss of each electrode, and of each two, would cost the switch.

The classifier scores the mean effort and the mean rest as the device would see them with those
electrodes filled in. The share of the difference that is left then scales the held-out evidence,
which tells how many efforts would still reach the threshold.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
from scipy.stats import norm

from brainswitch.lab.decoding import FusionRule
from brainswitch.lab.features import Stage, context_hops, open_feature_set, tangent_vectors
from brainswitch.lab.sensors import MAX_COST, Quality, Reading, Signal
from brainswitch.lab.signals import HOP_S, Flags, Floats, Indices
from brainswitch.model import Model
from brainswitch_host.methods.spatial import repaired
from brainswitch_host.training.branch import BranchData, BranchFit
from brainswitch_host.training.cross_fitting import CrossFit
from brainswitch_host.training.effort_rules import sensor_of
from brainswitch_host.training.efforts_experiment import EffortsExperiment
from brainswitch_host.training.evaluation.timeline import Timeline
from brainswitch_host.training.experiment import Experiment, HeldOut
from brainswitch_host.training.feature_tables import Measured

MAX_CHANNELS_IN_PAIRS = 16
"""The largest montage in which the loss of each pair of electrodes is measured. In a larger one
each has many to stand in for it, and costs simply add up.
"""
MIN_EFFECT_IN_PAIRS = 0.8
"""An electrode is tried in pairs only if its loss leaves more than this share of the effect.
Otherwise it is needed whatever else has failed.
"""
LOSSES_AT_ONCE = 8
"""How many losses are scored in one call. More would cost memory in a large montage."""

Damage = Callable[[Sequence[int]], Floats]
"""Gives some windows' values as they would be without these channels."""


def with_electrode_costs(model: Model, experiment: Experiment, held_out: HeldOut) -> Model:
    """The model, knowing which electrodes it needs, and saying so among its findings."""
    reading_eeg = [
        (rule, name)
        for rule in model.rules
        for name in sorted(rule.branches)
        if any(modality == "eeg" for modality, _ in model.branches[name].inputs)
    ]
    if not reading_eeg:
        return model
    rule, name = min(reading_eeg, key=lambda each: len(_sensors(each[0])))
    sensor = model.sensors["eeg"]
    signal = sensor.open(sensor.trained).signals["eeg"]
    parts = experiment.parts if isinstance(experiment, EffortsExperiment) else [experiment]
    name = sensor_of(name)
    evidence = held_out.alone[name] if len(_sensors(rule)) == 1 else held_out.evidence
    # An electrode is needed if any one group of efforts needs it.
    presses_left = [
        _presses_left(
            _effects_left(part.branches[name], signal, experiment.fold_of_hop),
            part.timeline,
            np.where(experiment.timeline.in_effort & ~part.timeline.in_effort, np.nan, evidence),
            rule.threshold(),
        )
        for part in parts
    ]
    costs = (1 - np.min(presses_left, axis=0)).clip(0, 1)

    singly = dict(zip(signal.channels, costs.diagonal().round(2).tolist(), strict=True))
    needed = [channel for channel, cost in singly.items() if cost > MAX_COST]
    finding = f"electrodes {', '.join(needed)}" if needed else "no one electrode"
    findings = {**model.training.get("findings", {}), "Needs": finding}
    stage = replace(sensor.stage, arrays={**sensor.stage.arrays, "loss_costs": costs})
    return replace(
        model,
        sensors={**model.sensors, "eeg": replace(sensor, stage=stage)},
        training={**model.training, "findings": findings, "electrode_costs": singly},
    )


def _sensors(rule: FusionRule) -> set[str]:
    return {*map(sensor_of, rule.branches)}


def _effects_left(branch: CrossFit, signal: Signal, fold_of_hop: Indices) -> Floats:
    """(channels, channels): the share of an effort's effect on the score that is left without those
    two.

    It is held out, since on its own trials a classifier leans on the noise of every electrode.
    """
    data, count, (choice, _) = branch.data, len(signal.channels), branch.best(None)
    hops, weights = data.training_rows(np.zeros(len(data.timeline), dtype=bool))
    parts = [
        _FoldMeans(data, choice, signal, branch.fits[fold], hops[own], weights[own])
        for fold in np.unique(fold_of_hop[hops]).tolist()
        if len(set(data.is_task[hops[own := fold_of_hop[hops] == fold]])) == 2
    ]

    def effects(losses: Sequence[Sequence[int]]) -> Floats:
        found = np.zeros(len(losses))
        for start in range(0, len(losses), LOSSES_AT_ONCE):
            some = slice(start, start + LOSSES_AT_ONCE)
            found[some] = sum(each.effects(losses[some]) for each in parts)
        return found

    if count == 1 or (whole := effects([()])[0]) <= 0:
        return np.zeros((count, count))
    singly = np.minimum(effects([(each,) for each in range(count)]) / whole, 1)
    left = singly[:, None] + singly - 1
    if 2 < count <= MAX_CHANNELS_IN_PAIRS:
        pairs = [*combinations(np.flatnonzero(singly > MIN_EFFECT_IN_PAIRS).tolist(), 2)]
        for pair, effect in zip(pairs, effects(pairs), strict=True):
            left[pair] = left[pair[::-1]] = effect / whole
    np.fill_diagonal(left, singly)
    return left.clip(0, 1)


class _FoldMeans:
    """One fold's mean rest and mean effort, and the fit that has seen neither."""

    def __init__(
        self,
        data: BranchData,
        choice: str,
        signal: Signal,
        fit: BranchFit,
        hops: Indices,
        weights: Floats,
    ) -> None:
        self._fit, self._weight = fit, weights.sum()
        self._candidate = list(self._fit.candidates).index(choice)
        ages = context_hops(data.recipe.context_s)
        # They are laid out as a recording, each after its context.
        self._ends = np.array([1, 2]) * (max(ages) + 1) - 1
        self._rows = (self._ends[:, None] - ages).ravel()
        self._damages = []
        for each, learner in zip(data.features.values(), fit.learners, strict=True):
            means = _class_means(each, ages, hops, weights, data.is_task[hops])
            self._damages.append((each, _damage(each, means, signal, learner)))

    def effects(self, losses: Sequence[Sequence[int]]) -> Floats:
        """For each loss: how far the effort scores above rest, times how much the fold counts."""
        features, length = [], self._ends[-1] + 1
        for measured, damage in self._damages:
            values = np.zeros((len(losses), length, *measured.values.shape[1:]))
            values[:, self._rows] = [damage(lost) for lost in losses]
            values = values.reshape(-1, *values.shape[2:])
            valid = np.ones(len(values), dtype=bool)
            features.append(replace(measured, values=values, valid=valid, afresh=~valid))
        ends = (length * np.arange(len(losses))[:, None] + self._ends).ravel()
        rest, effort = self._fit.scores_from(features, ends)[self._candidate].reshape(-1, 2).T
        return np.asarray((effort - rest) * self._weight)


def _class_means(
    measured: Measured, ages: Sequence[int], hops: Indices, weights: Floats, is_task: Flags
) -> Floats:
    """(2 * ages, ...): the mean window of each age, before rest and then before an effort."""
    means = []
    for members in ~is_task, is_task:
        for earlier in measured.earlier(hops[members], ages):
            total, counted, start = np.zeros(measured.values.shape[1:]), np.full(1, 1e-300), 0
            for batch in measured.batches(earlier):
                own, start = weights[members][start : start + len(batch)], start + len(batch)
                total += np.tensordot(own, np.nan_to_num(batch), 1)
                counted = counted + np.tensordot(own, ~np.isnan(batch), 1)
            means.append(total / counted)
    return np.array(means)


def _damage(measured: Measured, values: Floats, signal: Signal, learner: Any) -> Damage:
    stage = measured.stage
    if measured.plan.modality != "eeg":
        return lambda lost: values
    if stage.type == "covariance":
        return lambda lost: _blanked(values, lost)
    if stage.type == "tangent":
        return _tangent_damage(stage, values, learner.kept_)
    unknowable = np.array([_unknowable(stage, signal, each) for each in signal.channels])
    return lambda lost: np.where(unknowable[list(lost)].any(axis=0), np.nan, values)


def _blanked(covariances: Floats, lost: Sequence[int]) -> Floats:
    blanked = covariances.copy()
    blanked[..., list(lost), :] = blanked[..., list(lost)] = np.nan
    return blanked


def _tangent_damage(stage: Stage, values: Floats, kept: Indices) -> Damage:
    """Maps the vectors back to the covariances that would give them, where electrodes exist.

    The classifier reads only the `kept` bands, so the others are left as they are.
    """
    reference, whiteners = stage.arrays["reference"][kept], stage.arrays["whiteners"][kept]
    gains, shrinkage = stage.arrays["gains"][kept, None], stage.settings["shrinkage"]
    by_band = values.reshape(len(values), len(stage.arrays["gains"]), -1)
    bands, _, sources = whiteners.shape
    rows, columns = np.triu_indices(sources)
    logarithms = np.zeros((len(values), bands, sources, sources))
    upper = by_band[:, kept] / gains / np.where(rows == columns, 1, 2**0.5)
    logarithms[..., rows, columns] = logarithms[..., columns, rows] = upper
    exponents, axes = np.linalg.eigh(logarithms)
    variances = (np.exp(exponents) - shrinkage) / (1 - shrinkage)
    usual = whiteners.mT @ reference @ whiteners
    patterns = reference @ whiteners @ np.linalg.pinv(usual, hermitian=True)
    change = (axes * variances[..., None, :]) @ axes.mT - usual
    covariances = reference + patterns @ change @ patterns.mT

    def without(lost: Sequence[int]) -> Floats:
        damaged, filled = by_band.copy(), repaired(_blanked(covariances, lost), reference)
        damaged[:, kept] = tangent_vectors(filled, whiteners, shrinkage) * gains
        return damaged.reshape(values.shape)

    return without


def _unknowable(stage: Stage, signal: Signal, channel: str) -> Flags:
    """The features that the device leaves blank while this channel has failed."""
    feature_set, rng = open_feature_set(stage, {"eeg": signal}), np.random.default_rng(0)
    shape = round(HOP_S * signal.rate_hz), len(signal.channels)
    quality, features = Quality(faults={channel: "lost"}), None
    while features is None:
        features = feature_set.step(Reading({"eeg": rng.normal(size=shape)}, quality))
    return np.isnan(features)


def _presses_left(
    effects: Floats, timeline: Timeline, evidence: Floats, threshold: float
) -> Floats:
    """The share of hits kept if evidence rose from rest only `effects` times as far as it did.

    The efforts' peaks are taken to be normal: counting the few near the threshold is too coarse.
    """
    known = ~np.isnan(evidence)
    spans = [timeline.hops(each.onset_s, each.end_s) for each in timeline.trials if each.is_task]
    peaks = np.array([np.nanmax(evidence[span]) for span in spans if known[span].any()])
    resting = evidence[known & ~timeline.in_effort]
    if len(peaks) < 2 or not len(resting) or not peaks.std():
        return effects
    rest = float(np.median(resting))
    needed = rest + max(threshold - rest, 0) / np.maximum(effects, 1e-3)
    hits = norm(peaks.mean(), peaks.std()).logsf
    return np.asarray(np.exp(hits(needed) - hits(max(threshold, rest))), dtype=np.float64)
