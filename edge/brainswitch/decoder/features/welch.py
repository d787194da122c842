"""EEG power by Welch's method, after Blokland et al. (IEEE TNSRE, 2014)."""

import math
from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np

from brainswitch.decoder.features.many_hops import ManyHops, Rows
from brainswitch.decoder.features.window import (
    failed_channels,
    find_signal,
    selected_features,
    window_seconds,
)
from brainswitch.decoder.sensors.reading import Reading, Signal
from brainswitch.decoder.stage import Stage
from brainswitch.decoder.state import Array, declare
from brainswitch.decoder.streams import Floats

# Both values were chosen by judgement.
MIN_CLEAN_SHARE = 0.5
"""The share of a window's segments that must be free of artefacts for it to give features."""
MIN_POWER = 1e-12
"""A floor in uV^2/Hz, which keeps the logarithm finite."""


class WelchPower(ManyHops):
    """The natural log of each electrode's density in uV^2/Hz, by electrode and then frequency.

    The frequencies run from `low_hz` to `high_hz` in steps of `resolution_hz`. Segments overlap by
    half, and each is detrended, tapered and transformed once, when its last sample comes. Those
    that touch an artefact are left out. `common_average` is taken over the working electrodes.
    """

    STATE = declare(
        starts=("_starts", deque[int]),
        densities=("_densities", Array),
        samples=("_samples", int),
        pending=("_pending", Array),
    )

    shape: tuple[int, ...]

    def __init__(self, stage: Stage, signals: Mapping[str, Signal]) -> None:
        signal = find_signal(signals, "eeg")
        self._channels, rate_hz = signal.channels, signal.rate_hz
        window_s = window_seconds(stage)
        resolution_hz = stage.number("resolution_hz", max(0.5, 1 / window_s), rate_hz / 8)
        low_hz = stage.number("low_hz", resolution_hz, rate_hz / 2)
        count = int((stage.number("high_hz", low_hz, rate_hz / 2) - low_hz) / resolution_hz + 1e-9)
        frequencies_hz = low_hz + resolution_hz * np.arange(count + 1, dtype=np.float64)
        self._common_average = bool(stage.settings.get("common_average"))
        names = [f"{each} {hz:g} Hz" for each in self._channels for hz in frequencies_hz]
        self._selected = selected_features(stage, len(names))
        self.names = tuple(names[index] for index in self._selected)
        self.shape = self._selected.shape

        self._length = round(rate_hz / resolution_hz)
        self._stride = math.ceil(self._length / 2)
        self._window_samples = round(window_s * rate_hz)
        self._min_segments = MIN_CLEAN_SHARE * (self._window_samples / self._stride - 2)
        self._basis = _basis(self._length, frequencies_hz, rate_hz)
        self._starts: deque[int] = deque()
        """The sample at which each segment in the window starts."""
        self._densities = np.empty((0, len(self._selected)))
        self.reset()

    def run(self, readings: Sequence[Reading]) -> Rows:
        segments: list[Floats] = []
        windows: list[slice | None] = []
        for reading in readings:
            segments += self._cut(reading)
            window_start = self._samples - self._window_samples
            while self._starts and self._starts[0] < window_start:
                self._starts.popleft()
            stop, count = len(self._densities) + len(segments), len(self._starts)
            filled = window_start >= 0 and count >= max(1, self._min_segments)
            windows.append(slice(stop - count, stop) if filled else None)
        densities = self._with_densities_of(segments) if segments else self._densities
        self._densities = densities[len(densities) - len(self._starts) :]
        return [None if each is None else _log_mean(densities[each]) for each in windows]

    def reset(self) -> None:
        self._starts.clear()
        self._samples = 0
        self._pending = np.empty((0, len(self._channels)))

    def _cut(self, reading: Reading) -> list[Floats]:
        """Take a hop, and return the segments (samples, channels) that it completes."""
        hop, segments = reading.signals["eeg"], []
        self._samples += len(hop)
        if reading.quality.artefact:
            self._pending = hop[:0]
        else:
            self._pending = np.concatenate([self._pending, self._referenced(hop, reading)])
        while len(self._pending) >= self._length:
            segments.append(self._pending[: self._length])
            self._starts.append(self._samples - len(self._pending))
            self._pending = self._pending[self._stride :]
        return segments

    def _with_densities_of(self, segments: list[Floats]) -> Floats:
        """(segments, features): the densities so far, then those of these segments."""
        parts = (np.array(segments).mT @ self._basis) ** 2
        densities = (parts[..., ::2] + parts[..., 1::2]).reshape(len(segments), -1)
        return np.concatenate([self._densities, densities.take(self._selected, axis=1)])

    def _referenced(self, hop: Floats, reading: Reading) -> Floats:
        if not reading.quality.faults:
            return (
                hop - hop.sum(axis=1, keepdims=True) / hop.shape[1] if self._common_average else hop
            )
        failed = failed_channels(reading, self._channels)
        if self._common_average and not failed.all():
            hop = hop - hop[:, ~failed].mean(axis=1, keepdims=True)
        return np.where(failed, np.nan, hop)


def _log_mean(densities: Floats) -> Floats:
    return np.log(np.maximum(np.add.reduce(densities) / len(densities), MIN_POWER))


def _basis(length: int, frequencies_hz: Floats, rate_hz: float) -> Floats:
    """(samples, 2 * frequencies): detrending, a Hann taper and the Fourier sums as one matrix.

    So few frequencies cost less this way than by an FFT, and are exact at any sample rate.
    """
    samples = np.arange(length)
    taper = np.hanning(length + 1)[:-1]
    waves = np.exp(2j * np.pi * np.outer(samples, frequencies_hz) / rate_hz).view(np.float64)
    basis = waves * taper[:, None] * np.sqrt(2 / (rate_hz * taper @ taper))
    lines = np.linalg.qr(np.vander(samples, 2)).Q
    return basis - lines @ (lines.T @ basis)
