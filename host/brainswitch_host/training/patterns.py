"""What the EEG classifier responds to, as activation patterns (Haufe et al. 2014).

A classifier's weights also cancel noise, so a large one may lie where the brain does nothing. A
pattern is instead the covariance of the data with the classifier's output. Here the data are the
electrodes' log spectra, which gives one meaning to every recipe's pattern, whatever its features.
"""

from dataclasses import dataclass

import numpy as np

from brainswitch.lab.signals import Flags, Floats, Indices
from brainswitch_host.training.experiment import Experiment
from brainswitch_host.training.spectra import LOWEST_HZ, MIN_CHANNELS_TO_AVERAGE, RESOLUTION_HZ

MAX_HOPS = 4000
"""The most hops that a pattern is made from. Their windows overlap, so more would cost memory and
tell little.
"""
BANDS_HZ = {"Theta": (4, 7), "Mu": (8, 13), "Beta": (14, 30), "Gamma": (31, 44)}
DB_PER_NATURAL_LOG = 10 / np.log(10)


@dataclass(frozen=True, eq=False)
class Pattern:
    """An activation pattern: how each electrode's spectrum changes with the classifier's score."""

    channels: tuple[str, ...]
    hz: Floats
    change_db: Floats
    """(channels, frequencies): the change in power that goes with the score's rise in a task."""
    correlations: dict[str, Floats]
    """For each band, the correlation of each channel's power with the score."""
    common_average: bool

    @property
    def bands_db(self) -> dict[str, Floats]:
        return _in_bands(self.change_db, self.hz)


def eeg_pattern(experiment: Experiment) -> Pattern:
    sensor, branch = experiment.sensors["eeg"], experiment.branches["eeg"]
    channels = sensor.trained.channels
    timeline, power = experiment.timeline, experiment.spectra
    hops = np.flatnonzero(power.valid & (branch.data.trial_of_hop[: len(power.valid)] >= 0))
    hops = hops[:: len(hops) // MAX_HOPS + 1]
    is_task = branch.data.is_task[hops]
    joined = np.column_stack([branch.best(None)[1][hops], power.at(hops)])
    _level_recordings(joined, timeline.recording_of_hop[hops], ~is_task)
    scores, values = joined[:, 0], joined[:, 1:]
    change = activation(values, scores, is_task)
    change_db = DB_PER_NATURAL_LOG * change.reshape(len(channels), -1)
    hz = LOWEST_HZ + RESOLUTION_HZ * np.arange(change_db.shape[1], dtype=np.float64)
    bands = _in_bands(values.reshape(len(values), *change_db.shape), hz)
    correlations = {name: correlation(each, scores) for name, each in bands.items()}
    return Pattern(channels, hz, change_db, correlations, len(channels) >= MIN_CHANNELS_TO_AVERAGE)


def _level_recordings(values: Floats, recording: Indices, at_rest: Flags) -> None:
    """Give all recordings the same mean at rest, in place. A day's offset is no pattern."""
    overall = _means(values[at_rest])
    for each in np.unique(recording[at_rest]):
        own = recording == each
        known = ~np.isnan(values[own & at_rest]).all(axis=0)
        values[own] += (overall - _means(values[own & at_rest])) * known


def _means(values: Floats) -> Floats:
    """The mean of each column's known values; 0 if it has none."""
    return np.nansum(values, axis=0) / np.maximum((~np.isnan(values)).sum(axis=0), 1)


def _in_bands(values: Floats, hz: Floats) -> dict[str, Floats]:
    """Means over the last axis, for the bands that the sample rate reaches."""
    return {
        name: values[..., inside].mean(axis=-1)
        for name, (low, high) in BANDS_HZ.items()
        if (inside := (hz >= low) & (hz <= high)).any()
    }


def activation(values: Floats, scores: Floats, is_task: Flags) -> Floats:
    """Each column's slope against the score, times the score's step from rest to task.

    A classifier at chance makes little step, so its pattern is faint. NaN values are left out.
    """
    if is_task.all() or not is_task.any():
        return np.zeros(values.shape[1])
    values, own_scores = _centred(values, scores)
    slopes = (own_scores * values).sum(axis=0) / np.maximum((own_scores**2).sum(axis=0), 1e-30)
    return slopes * (scores[is_task].mean() - scores[~is_task].mean())


def correlation(values: Floats, scores: Floats) -> Floats:
    """Each column's correlation with the scores. NaN values are left out."""
    values, scores = _centred(values, scores)
    norms = np.linalg.norm(values, axis=0) * np.linalg.norm(scores, axis=0)
    return (values * scores).sum(axis=0) / np.maximum(norms, 1e-30)


def _centred(values: Floats, scores: Floats) -> tuple[Floats, Floats]:
    """Both as columns, less their means over the known values, and zero elsewhere."""
    scores = np.where(np.isnan(values), np.nan, scores[:, None])
    return np.nan_to_num(values - _means(values)), np.nan_to_num(scores - _means(scores))
