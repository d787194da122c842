"""Telling from its rank that EEG was cleaned before training.

Removing components (ICA, SSP) or interpolating an electrode leaves fewer independent signals than
channels. The device sees the signal raw, so a model of the cleaned one scores well and then fails.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from brainswitch.lab.sensors import Sensor
from brainswitch.lab.signals import Floats, Modality
from brainswitch_host.recording import Recording, Stream

# These were chosen by judgement, and flag none of the raw public recordings that were tried.
_BAND_HZ = (4, 30)
_PROBES = 64  # How many one-second excerpts are measured.
_NOISE_FLOOR_UV = 0.25
"""A real electrode has more of its own than this in the band. A file's rounding has less."""
_MIN_DROP = 8.0
"""The amplitude falls by this factor or more from the last real component to the first lost one."""

CLEANED_ADVICE = (
    "The device will see the signal raw, so this model may fail at home however well it scores "
    "here. Train on the recording as it was before cleaning."
)


class Rank(NamedTuple):
    independent: int
    channels: int


def cleaning_warnings(recordings: Sequence[Recording]) -> list[str]:
    """A warning if any recording's EEG has lost rank. It names no file, since models keep it."""
    ranks = enumerate((lost_rank(each.streams["eeg"]) for each in recordings), 1)
    found = [f"rank {r.independent} of {r.channels} in file {number}" for number, r in ranks if r]
    if not found:
        return []
    return [
        f"The EEG seems to have been cleaned, by ICA, interpolation or the like, or a channel "
        f"copied: it has fewer independent signals than channels ({', '.join(found)}). "
        + CLEANED_ADVICE
    ]


def noted_as_cleaned(sensors: Mapping[Modality, Sensor]) -> dict[Modality, Sensor]:
    """The sensors, with word for the device that raw EEG will be unlike its training."""
    stage = sensors["eeg"].stage
    stage = replace(stage, settings={**stage.settings, "cleaned": True})
    return {**sensors, "eeg": replace(sensors["eeg"], stage=stage)}


def lost_rank(stream: Stream) -> Rank | None:
    """The EEG's rank, unless it is full or only an average reference has lowered it.

    Flat electrodes are not counted.
    """
    if (covariance := _covariance(stream)) is None:
        return None
    alive = np.sqrt(covariance.diagonal()) > _NOISE_FLOOR_UV
    powers, components = np.linalg.eigh(covariance[alive][:, alive])
    amplitudes_uv = np.sqrt(powers.clip(min=1e-12))  # rising
    drops = (amplitudes_uv[:-1] < _NOISE_FLOOR_UV) & (
        amplitudes_uv[1:] > _MIN_DROP * amplitudes_uv[:-1]
    )
    lost = int(np.flatnonzero(drops).max(initial=-1)) + 1
    if not lost or (lost == 1 and _is_an_average(components[:, 0])):
        return None
    return Rank(len(powers) - lost, len(powers))


def _is_an_average(weights: Floats) -> bool:
    """Whether the weights are those of a mean over some or all of the channels."""
    shares = weights / weights[np.abs(weights).argmax()]
    return bool((np.minimum(np.abs(shares), np.abs(shares - 1)) < 0.15).all())


def _covariance(stream: Stream) -> Floats | None:
    """(channels, channels) in square microvolts, within the band; None if there is too little."""
    length, count = round(stream.info.rate_hz), len(stream.info.channels)
    hz, taper = np.fft.rfftfreq(length, 1 / stream.info.rate_hz), np.hanning(length)[:, None]
    within = (hz >= _BAND_HZ[0]) & (hz <= _BAND_HZ[1])
    seconds = np.unique(np.linspace(0, max(stream.samples // length - 1, 0), _PROBES).astype(int))
    blocks = [stream.read(at * length, (at + 1) * length) for at in seconds.tolist()]
    blocks = [block for block in blocks if len(block) == length and not np.isnan(block).all()]
    present = np.any([np.isfinite(block).all(axis=0) for block in blocks], axis=0)
    spectra = [
        np.fft.rfft((block - block.mean(axis=0)) * taper, axis=0)[within]
        for block in (np.where(present, each, 0.0) for each in blocks)
        if (np.abs(block) < 1e9).all()
    ]
    if len(spectra) * within.sum() < 2 * count:
        return None
    rows = np.concatenate(spectra)
    covariance: Floats = (
        2 * (rows.conj().T @ rows).real / (len(spectra) * length * (taper**2).sum())
    )
    return covariance
