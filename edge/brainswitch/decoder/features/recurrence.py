"""Recurrence measures and band power of each EEG channel, after Hosni et al."""

import math
from collections.abc import Mapping
from itertools import product

import numpy as np

from brainswitch.decoder.features.clean_window import CleanWindow
from brainswitch.decoder.features.window import (
    failed_channels,
    find_signal,
    selected_features,
    window_seconds,
)
from brainswitch.decoder.native.filterbank import FilterBank
from brainswitch.decoder.native.recurrence import MAX_SAMPLES, MEASURES, Embedding, Recurrence
from brainswitch.decoder.sensors.reading import Reading, Signal
from brainswitch.decoder.stage import Stage
from brainswitch.decoder.state import Part, declare
from brainswitch.decoder.streams import Flags, Floats

FEATURES = (*MEASURES, "POWER")
# Limits on what a model file may ask for, chosen by judgement to bound memory and time.
MAX_DIMENSIONS = 10
MAX_WINDOWS = 4
MAX_BANDS = 16


class RecurrenceFeatures:
    """Recurrence measures and band power of each channel.

    A flat list over (windows, radii, bands, channels, FEATURES), against the common average.

    The stage holds the filter bank `sos`, each band's `embeddings` (dimension, delay), the `radii`,
    and `windows_s`, which are each the latest part of `window_s`. Every `stride`-th sample is used,
    and delays count those. POWER is the log of the mean square, alike at every radius.
    """

    STATE = declare(filters=("_filters", Part), window=("_window", Part))

    def __init__(self, stage: Stage, signals: Mapping[str, Signal]) -> None:
        signal = find_signal(signals, "eeg")
        self._channels = signal.channels
        self._filters = FilterBank(stage.array("sos", None, None, 6), len(self._channels))
        bands, radii = self._filters.bands, stage.array("radii", None).tolist()
        self._stride = stage.count("stride", 1, 1000)
        self._lengths = _lengths(stage, signal.rate_hz, self._stride)
        self._embeddings = _embeddings(stage, bands, min(self._lengths))
        self._kernel = Recurrence(max(self._lengths), radii)
        self._window = CleanWindow(signal, window_seconds(stage), bands)

        self._axes = len(self._lengths), len(radii), bands, len(self._channels), len(FEATURES)
        self._selected = selected_features(stage, math.prod(self._axes))
        self.shape: tuple[int, ...] = self._selected.shape
        wanted = np.zeros(self._axes, dtype=bool)
        wanted.flat[self._selected] = True
        self._wanted = np.moveaxis(wanted, 1, 3).copy()  # radii after channels, as the kernel has
        self._windows_s, self._radii = stage.array("windows_s", None), radii

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(
            f"{self._channels[channel]} band {band + 1} {FEATURES[feature]} "
            f"({self._windows_s[window]:g} s, radius {100 * self._radii[radius]:g} %)"
            for window, radius, band, channel, feature in zip(
                *np.unravel_index(self._selected, self._axes), strict=True
            )
        )

    def step(self, reading: Reading) -> Floats | None:
        failed = failed_channels(reading, self._channels)
        bands = common_average(self._filters.run(reading.signals["eeg"]), ~failed)
        if not self._window.step(bands, failed, reading.quality):
            return None
        values = np.full(self._wanted.shape, np.nan)
        for (window, length), band in product(enumerate(self._lengths), range(len(bands))):
            wanted, out = self._wanted[window, band], values[window, band]
            rows = np.flatnonzero(wanted.any(axis=(1, 2)) & self._window.working)
            if len(rows):
                first = -1 - (length - 1) * self._stride
                series = self._window.samples[band, rows, first :: self._stride]
                out[rows, :, :-1] = self._kernel.measure(
                    series, self._embeddings[band], wanted[rows, :, :-1]
                )
                power = np.square(series).mean(axis=1, keepdims=True)
                out[rows, :, -1] = np.log(np.where(power > 0, power, np.nan))
        return np.moveaxis(values, 3, 1).ravel()[self._selected]

    def reset(self) -> None:
        self._filters.reset()
        self._window.reset()


def common_average(signal: Floats, good: Flags) -> Floats:
    """Subtract the good channels' mean from (..., channels). A lone electrode is left as it is."""
    if len(good) == 1 or not good.any():
        return signal
    return signal - signal[..., good].mean(axis=-1, keepdims=True)


def _lengths(stage: Stage, rate_hz: float, stride: int) -> list[int]:
    windows_s = stage.array("windows_s", None)
    fitting = (windows_s > 0) & (windows_s <= window_seconds(stage))
    if len(windows_s) > MAX_WINDOWS or not fitting.all():
        raise ValueError(f"{stage.type}: windows_s must list up to {MAX_WINDOWS} within window_s")
    return [round(each * rate_hz) // stride for each in windows_s.tolist()]


def _embeddings(stage: Stage, bands: int, shortest: int) -> list[Embedding]:
    pairs = stage.array("embeddings", bands, 2)
    if bands <= MAX_BANDS and ((pairs >= 1) & (pairs <= (MAX_DIMENSIONS, MAX_SAMPLES))).all():
        embeddings = [Embedding(int(dimension), int(delay)) for dimension, delay in pairs]
        if all(each.span + 2 <= shortest for each in embeddings):
            return embeddings
    raise ValueError(f"{stage.type}: embeddings must fit the window, in up to {MAX_BANDS} bands")
