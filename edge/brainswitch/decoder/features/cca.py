"""Canonical correlation between the EEG and flickering lights (Lin et al. 2006)."""

from collections import deque
from collections.abc import Mapping

import numpy as np

from brainswitch.decoder.effort import HIGHEST_LIGHT_HZ, LOWEST_LIGHT_HZ, MAX_EFFORTS
from brainswitch.decoder.features.covariance import MIN_CLEAN_SHARE
from brainswitch.decoder.features.window import (
    failed_channels,
    find_signal,
    selected_features,
    window_seconds,
)
from brainswitch.decoder.sensors.reading import Reading, Signal
from brainswitch.decoder.stage import Stage
from brainswitch.decoder.state import Array, declare
from brainswitch.decoder.streams import HOP_S, Floats

MAX_HARMONICS = 4
RIDGE = 1e-6
"""Added to the electrodes' variances, as a share of their mean, since EEG may have lost rank."""
MIN_SQUARE = 1e-6
"""A floor on a squared correlation, which keeps its logarithm finite."""


class CanonicalCorrelation:
    """For each light, the log of the largest canonical correlation between EEG and its sine waves.

    The stage has `lights_hz`, how many `harmonics` of each to use, and the `electrodes` to read.
    First differences are correlated, which flattens the spectrum, so that slow rhythms do not mask
    a harmonic. A hop with an artefact is left out, as is an electrode that failed in the window.
    """

    STATE = declare(
        sums=("_sums", deque[Array]),
        clean_hops=("_clean_hops", deque[bool]),
        samples=("_samples", int),
    )

    def __init__(self, stage: Stage, signals: Mapping[str, Signal]) -> None:
        signal, lights_hz = find_signal(signals, "eeg"), stage.array("lights_hz", None)
        in_range = (lights_hz >= LOWEST_LIGHT_HZ) & (lights_hz <= HIGHEST_LIGHT_HZ)
        if len(lights_hz) > MAX_EFFORTS or not in_range.all():
            raise ValueError("cca: the lights are out of range")
        self._electrodes = list(stage.settings["electrodes"])
        if not 0 < len({*self._electrodes}) == len(self._electrodes):
            raise ValueError("cca: electrodes must list each electrode once")
        self._columns = [signal.channels.index(each) for each in self._electrodes]
        lights_hz = lights_hz[selected_features(stage, len(lights_hz))]
        harmonics = np.arange(stage.count("harmonics", 1, MAX_HARMONICS)) + 1
        self._cycles = np.outer(lights_hz, harmonics).ravel() / signal.rate_hz
        # A harmonic over the Nyquist frequency would fold back onto another line.
        self._is_sampled = self._cycles < 0.5
        self.names = tuple(f"{hz:g} Hz" for hz in lights_hz)
        self.shape: tuple[int, ...] = lights_hz.shape
        self._hops = round(window_seconds(stage) / HOP_S)
        self._sums: deque[Floats] = deque(maxlen=self._hops)
        """For each hop, the sums of products of the electrodes and then the waves."""
        self._clean_hops: deque[bool] = deque(maxlen=self._hops)
        self._samples = 0

    def step(self, reading: Reading) -> Floats | None:
        hop, is_clean = reading.signals["eeg"], not reading.quality.artefact
        steps = np.diff(hop[:, self._columns], axis=0)
        if reading.quality.faults:
            steps[:, failed_channels(reading, self._electrodes)] = np.nan
        turns = np.outer(self._samples + np.arange(len(steps)), self._cycles)
        waves = (np.exp(2j * np.pi * turns) * self._is_sampled).view(np.float64)
        joined = np.hstack([steps, waves])[: len(steps) * is_clean]
        self._samples += len(hop)
        self._sums.append(joined.T @ joined)
        self._clean_hops.append(is_clean)
        if len(self._sums) < self._hops or sum(self._clean_hops) < MIN_CLEAN_SHARE * self._hops:
            return None
        return self._correlations(np.sum(self._sums, axis=0))

    def reset(self) -> None:
        self._sums.clear()
        self._clean_hops.clear()

    def _correlations(self, sums: Floats) -> Floats:
        count, lights = len(self._columns), len(self.names)
        working = np.flatnonzero(sums.diagonal()[:count] > 0)
        if not len(working):
            return np.full(lights, np.nan)
        eeg = sums[np.ix_(working, working)]
        eeg = eeg + RIDGE * eeg.diagonal().mean() * np.eye(len(working))
        crossed = np.linalg.solve(np.linalg.cholesky(eeg), sums[working, count:])
        crossed = crossed.reshape(len(working), lights, -1).swapaxes(0, 1)
        size = crossed.shape[2]
        waves = np.einsum("iaib->iab", sums[count:, count:].reshape(lights, size, lights, size))
        whitened = np.linalg.solve(np.linalg.cholesky(waves + RIDGE * np.eye(size)), crossed.mT)
        squares = np.linalg.eigvalsh(whitened @ whitened.mT)[:, -1]
        return np.log(np.maximum(squares, MIN_SQUARE)) / 2
