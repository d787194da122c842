"""The nested search of `fbcsp-envelope`, with MNE's CSP, TSFEL and scikit-learn.

It has the trainer's folds, windows and candidates, filters once, measures each window once, and
shares fits between folds as the trainer does. It stops at the classifiers: scoring the time
between trials, fusion, thresholds and export are in the trainer's time only.
"""

from collections.abc import Callable
from itertools import combinations
from typing import Any

import mne
import numpy as np
from mne.decoding import CSP
from scipy import stats
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC

from brainswitch.native.envelope import ENVELOPE_RATE_HZ
from brainswitch.native.series import all_features
from brainswitch.streams import HOP_S, Floats, Indices
from brainswitch_host.peers.envelope import ScipyEnvelope
from brainswitch_host.peers.envelope_features import TsfelFeatures
from brainswitch_host.peers.filter_bank import ScipyFilter
from brainswitch_host.recording import Recording
from brainswitch_host.training.branch import BranchData
from brainswitch_host.training.experiment import Experiment

Fit = Callable[[Indices, Indices], list[Floats]]
"""Fits every candidate to some ticks, and gives each one's scores at others."""


def peer_search(recording: Recording, plan: Experiment) -> dict[str, Floats]:
    """Each branch's best out-of-fold score at its labelled ticks. `plan` lends no signal."""
    eeg, doppler = plan.branches["eeg"].data, plan.branches["doppler"].data
    conditioning = plan.sensors["eeg"].stage.arrays["sos"][0]
    with mne.use_log_level("error"):
        return {
            "eeg": _nested(_eeg_fit(recording, eeg, conditioning), eeg, plan.fold_of_tick),
            "doppler": _nested(_doppler_fit(recording, doppler), doppler, plan.fold_of_tick),
        }


def _nested(fit: Fit, data: BranchData, fold_of_tick: Indices) -> Floats:
    folds = range(fold_of_tick.max() + 1)
    scores = {}
    for hidden in [*combinations(folds, 1), *combinations(folds, 2)]:
        held_out = np.isin(fold_of_tick, hidden)
        tested = np.flatnonzero(held_out & data.labelled)
        candidates = fit(data.training_ticks(held_out), tested)
        scores[frozenset(hidden)] = np.zeros((len(candidates), len(held_out)))
        scores[frozenset(hidden)][:, tested] = candidates

    def best(*judged: int) -> Floats:
        stitched = np.sum(
            [scores[frozenset([fold, *judged])] * (fold_of_tick == fold) for fold in folds], axis=0
        )
        seen = data.labelled & ~np.isin(fold_of_tick, judged)
        return max(stitched, key=lambda each: roc_auc_score(data.is_task[seen], each[seen]))

    for fold in folds:
        best(fold)
    every_tick = data.training_ticks(np.zeros(len(fold_of_tick), dtype=bool))
    fit(every_tick, every_tick[:1])
    return best()[data.labelled]


def _eeg_fit(recording: Recording, data: BranchData, conditioning: Floats) -> Fit:
    stream = recording.streams["eeg"]
    [measured] = data.features.values()
    plan: Any = measured.plan
    clean = ScipyFilter(conditioning)(stream.read(0, stream.samples).T.astype(float))
    bands = [ScipyFilter(sos)(clean) for sos in measured.stage.arrays["sos"]]
    rate_hz = stream.info.rate_hz
    hop = round(HOP_S * rate_hz)
    hops = round(plan.window_s / HOP_S)

    def log_variance(band: Floats, filters: Floats) -> Floats:
        """At every tick. MNE's `transform` would project each overlapping window anew."""
        sources = (filters @ band)[:, : len(data.valid) * hop].reshape(len(filters), -1, hop)
        energy = np.vecdot(sources, sources).cumsum(axis=1)
        energy[:, hops:] -= energy[:, :-hops].copy()
        return np.log(energy.T / (hops * hop))

    def fit(training: Indices, tested: Indices) -> list[Floats]:
        is_task, parts = data.is_task[training], []
        for band in bands:
            epochs = _windows(band, training, rate_hz, plan.window_s)
            csp = CSP(2 * max(plan.pairs), component_order="alternate", rank="full")
            parts.append(log_variance(band, csp.fit(epochs, is_task).filters_[: csp.n_components]))
        features = np.stack(parts, axis=1)
        variants = [features[..., : 2 * pairs].reshape(len(features), -1) for pairs in plan.pairs]
        return [_svm_scores(data, each, training, tested) for each in variants]

    return fit


def _doppler_fit(recording: Recording, data: BranchData) -> Fit:
    stream = recording.streams["doppler"]
    [measured] = data.features.values()
    trace = ScipyEnvelope(stream.info.rate_hz, len(stream.info.channels))
    starts_s = np.arange(0, recording.duration_s, 1.0)
    cm_s = np.vstack([trace(np.nan_to_num(stream.between(at_s, at_s + 1))) for at_s in starts_s]).T
    measure = TsfelFeatures(ENVELOPE_RATE_HZ, range(len(all_features(ENVELOPE_RATE_HZ))))
    ticks = np.flatnonzero(data.labelled)
    windows = _windows(cm_s, ticks, ENVELOPE_RATE_HZ, measured.plan.window_s)
    features = np.zeros((len(data.valid), *measured.values.shape[1:]))
    features[ticks] = np.nan_to_num([np.concatenate([*map(measure, each)]) for each in windows])

    def fit(training: Indices, tested: Indices) -> list[Floats]:
        _, starts, counts = np.unique(
            data.trial_of_tick[training], return_index=True, return_counts=True
        )
        means = np.add.reduceat(features[training], starts) / counts[:, None]
        is_task = data.is_task[training[starts]]
        levels = stats.mannwhitneyu(
            means[is_task], means[~is_task], use_continuity=False, method="asymptotic"
        ).pvalue
        return [
            _svm_scores(
                data, features[:, (levels < p) | (levels == np.nanmin(levels))], training, tested
            )
            for p in data.recipe.p_values
        ]

    return fit


def _windows(rows: Floats, ticks: Indices, rate_hz: float, window_s: float) -> Floats:
    """(ticks, channels, samples): the windows that end at these ticks."""
    length = round(window_s * rate_hz)
    ends = np.round((ticks + 1) * HOP_S * rate_hz).astype(int)
    return np.array([rows[:, end - length : end] for end in ends])


def _svm_scores(data: BranchData, features: Floats, training: Indices, tested: Indices) -> Floats:
    svm = LinearSVC(C=data.recipe.costs[0], class_weight="balanced", dual=False)
    pipeline = make_pipeline(StandardScaler(), svm).fit(features[training], data.is_task[training])
    return pipeline.decision_function(features[tested])
