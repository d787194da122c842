"""The nested search of `fbcsp-envelope`, with MNE's CSP, TSFEL and scikit-learn.

It has the trainer's folds, windows and candidates, filters once, measures each window once, and
shares fits between folds as the trainer does. It is only the search: the quality checks, scores
between trials, fusion, thresholds and export are in the trainer's time alone.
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

from brainswitch.lab.features import ENVELOPE_RATE_HZ, all_features
from brainswitch.lab.signals import HOP_S, Flags, Floats, Indices
from brainswitch_host.benchmark.envelope import ScipyEnvelope
from brainswitch_host.benchmark.envelope_features import TsfelFeatures
from brainswitch_host.benchmark.filter_bank import ScipyFilter
from brainswitch_host.readers import read_recording
from brainswitch_host.recording import Stream
from brainswitch_host.training.branch import BranchData
from brainswitch_host.training.experiment import Experiment
from brainswitch_host.training.feature_tables import measure

Fit = Callable[[Indices, Indices], list[Floats]]
"""Fits every candidate to some hops, and gives each one's scores at others."""


class PeerSearch:
    """The trainer's search, done with the usual libraries.

    Setting up borrows the trainer's `plan`, blinks and envelope, which is not timed.

    `run` still reads the file and traces an envelope, as it would have to. Its features come from
    the borrowed one, so that its scores can be compared with the trainer's.
    """

    def __init__(self, plan: Experiment) -> None:
        self._plan = plan
        [recording] = plan.timeline.recordings
        self._path = recording.path
        self._blinks = measure(plan.timeline, "eeg", plan.sensors["eeg"], {}).artefact
        front_end = plan.sensors["doppler"].open(recording.layout["doppler"])
        readings = (front_end.step(hop["doppler"]) for hop in recording.blocks(HOP_S))
        lost = np.ones(
            (round(HOP_S * ENVELOPE_RATE_HZ), len(front_end.signals["envelope"].channels))
        )
        self._cm_s = np.vstack([each.signals.get("envelope", lost) for each in readings]).T

    def run(self) -> dict[str, Floats]:
        """For each branch, (candidates, labelled hops) of out-of-fold scores, best first."""
        plan, recording = self._plan, read_recording(self._path)
        audio = recording.streams["doppler"]
        trace = ScipyEnvelope(audio.info.rate_hz, len(audio.info.channels))
        for start_s in range(int(audio.duration_s)):
            trace(audio.between(start_s, start_s + 1))
        eeg, doppler = plan.branches["eeg"].data, plan.branches["doppler"].data
        conditioning = plan.sensors["eeg"].stage.arrays["sos"][0]
        with mne.use_log_level("error"):
            eeg_fit = _eeg_fit(recording.streams["eeg"], eeg, conditioning, self._blinks)
            return {
                "eeg": _nested(eeg_fit, eeg, plan.fold_of_hop),
                "doppler": _nested(_doppler_fit(self._cm_s, doppler), doppler, plan.fold_of_hop),
            }


def _nested(fit: Fit, data: BranchData, fold_of_hop: Indices) -> Floats:
    folds = range(fold_of_hop.max() + 1)
    scores = {}
    for hidden in [*combinations(folds, 1), *combinations(folds, 2)]:
        held_out = np.isin(fold_of_hop, hidden)
        tested = np.flatnonzero(held_out & data.labelled)
        candidates = fit(data.training_hops(held_out), tested)
        scores[frozenset(hidden)] = np.zeros((len(candidates), len(held_out)))
        scores[frozenset(hidden)][:, tested] = candidates

    def ranked(*judged: int) -> Floats:
        parts = [scores[frozenset([fold, *judged])] * (fold_of_hop == fold) for fold in folds]
        stitched = np.sum(parts, axis=0)
        seen = data.labelled & ~np.isin(fold_of_hop, judged)
        areas = [roc_auc_score(data.is_task[seen], each[seen]) for each in stitched]
        return stitched[np.argsort(areas)[::-1]]

    for fold in folds:
        ranked(fold)
    every_hop = data.training_hops(np.zeros(len(fold_of_hop), dtype=bool))
    fit(every_hop, every_hop[:1])
    return ranked()[:, data.labelled]


def _eeg_fit(stream: Stream, data: BranchData, conditioning: Floats, blinks: Flags) -> Fit:
    [measured] = data.features.values()
    plan: Any = measured.plan
    clean = ScipyFilter(conditioning)(stream.read(0, stream.samples).T.astype(float))
    rate_hz = stream.info.rate_hz
    hop = round(HOP_S * rate_hz)
    hops = round(plan.window_s / HOP_S)
    kept = np.repeat(~blinks, hop)
    bands = [ScipyFilter(sos)(clean)[:, : len(kept)] * kept for sos in measured.stage.arrays["sos"]]
    samples = hop * np.convolve(~blinks, np.ones(hops))[: len(blinks), None]

    def log_variance(band: Floats, filters: Floats) -> Floats:
        """The log-variance at every hop. MNE's `transform` would project each window anew."""
        sources = (filters @ band).reshape(len(filters), -1, hop)
        energy = np.vecdot(sources, sources).cumsum(axis=1)
        energy[:, hops:] -= energy[:, :-hops].copy()
        return np.log(energy.T / samples)

    def fit(training: Indices, tested: Indices) -> list[Floats]:
        is_task, parts = data.is_task[training], []
        for band in bands:
            epochs = _windows(band, training, rate_hz, plan.window_s)
            epochs /= np.sqrt(np.einsum("ecs,ecs->e", epochs, epochs))[:, None, None]
            csp = CSP(2 * max(plan.pairs), component_order="alternate", rank="full")
            parts.append(log_variance(band, csp.fit(epochs, is_task).filters_[: csp.n_components]))
        features = np.stack(parts, axis=1)
        variants = [features[..., : 2 * pairs].reshape(len(features), -1) for pairs in plan.pairs]
        return [_svm_scores(data, each, training, tested) for each in variants]

    return fit


def _doppler_fit(cm_s: Floats, data: BranchData) -> Fit:
    [measured] = data.features.values()
    by_tsfel = TsfelFeatures(ENVELOPE_RATE_HZ, range(len(all_features(ENVELOPE_RATE_HZ))))
    hops = np.flatnonzero(data.labelled)
    windows = _windows(cm_s, hops, ENVELOPE_RATE_HZ, measured.plan.window_s)
    features = np.zeros((len(data.valid), *measured.values.shape[1:]))
    features[hops] = np.nan_to_num([np.concatenate([*map(by_tsfel, each)]) for each in windows])

    def fit(training: Indices, tested: Indices) -> list[Floats]:
        _, starts, counts = np.unique(
            data.trial_of_hop[training], return_index=True, return_counts=True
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


def _windows(rows: Floats, hops: Indices, rate_hz: float, window_s: float) -> Floats:
    """(hops, channels, samples): the windows that end at these hops."""
    length = round(window_s * rate_hz)
    ends = np.round((hops + 1) * HOP_S * rate_hz).astype(int)
    return np.array([rows[:, end - length : end] for end in ends])


def _svm_scores(data: BranchData, features: Floats, training: Indices, tested: Indices) -> Floats:
    svm = LinearSVC(C=data.recipe.costs[0], class_weight="balanced", dual=False)
    pipeline = make_pipeline(StandardScaler(), svm).fit(features[training], data.is_task[training])
    return pipeline.decision_function(features[tested])
