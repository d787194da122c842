"""Statistics of HbO and HbR: the mean of Blokland et al. 2014, and the seven of Hosni et al."""

from collections.abc import Callable, Mapping

import numpy as np

from brainswitch.decoder.features.window import (
    LONGEST_WINDOW_S,
    SlidingWindow,
    failed_channels,
    find_signal,
    selected_features,
    window_seconds,
)
from brainswitch.decoder.native.filterbank import FilterBank
from brainswitch.decoder.sensors.fnirs_light import SPECIES
from brainswitch.decoder.sensors.reading import Reading, Signal
from brainswitch.decoder.stage import Stage
from brainswitch.decoder.state import FixedArray, Part, declare
from brainswitch.decoder.streams import Floats


def _slope(um: Floats, time_s: Floats) -> Floats:
    centred_s = time_s - time_s.mean()
    return um @ centred_s / (centred_s @ centred_s)


def _standard_moment(um: Floats, order: int) -> Floats:
    """Each series' standardised moment, or NaN for one that stands still."""
    centred = um - um.mean(axis=1, keepdims=True)
    variance = (centred**2).mean(axis=1)
    return (centred**order).mean(axis=1) / np.where(variance > 1e-18, variance, np.nan) ** (
        order / 2
    )


STATISTICS: Mapping[str, Callable[[Floats, Floats], Floats]] = {
    "slope": _slope,
    "mean": lambda um, _: um.mean(axis=1),
    "max": lambda um, _: um.max(axis=1),
    "variance": lambda um, _: um.var(axis=1),
    "skewness": lambda um, _: _standard_moment(um, 3),
    "kurtosis": lambda um, _: _standard_moment(um, 4) - 3,
    "mean_minus_min": lambda um, _: um.mean(axis=1) - um.min(axis=1),
}
"""Each takes (series, samples) in micromolar, and the samples' times."""


class HaemoglobinFeatures:
    """The `statistics` of the latest `window_s`, ordered by species, channel and statistic.

    The signals pass through the filter `sos`. The baseline is their mean over `baseline_s`, ending
    `gap_s` before the window starts. Time before the signal began counts as lying at its first
    level, so features come as soon as the window itself has filled.
    """

    STATE = declare(
        filter=("_filter", Part),
        history=("_history", Part),
        samples=("_samples", int),
        last_fault=("_last_fault", FixedArray),
    )

    shape: tuple[int, ...]

    def __init__(self, stage: Stage, signals: Mapping[str, Signal]) -> None:
        signal = find_signal(signals, SPECIES[0])
        self._channels, rate_hz = signal.channels, signal.rate_hz
        statistics = stage.settings.get("statistics")
        if not isinstance(statistics, list) or not set(map(str, statistics)) <= STATISTICS.keys():
            raise ValueError(f"{stage.type}: statistics must list some of {', '.join(STATISTICS)}")
        self._statistics = [STATISTICS[name] for name in statistics]
        series = tuple(f"{channel} {species}" for species in SPECIES for channel in self._channels)
        names = [f"{each} {statistic}" for each in series for statistic in statistics]
        self._selected = selected_features(stage, len(names))
        self.names = tuple(names[index] for index in self._selected)
        self.shape = self._selected.shape

        window_s = max(window_seconds(stage), 2 / rate_hz)
        baseline_s, gap_s = (
            stage.number(key, 0, LONGEST_WINDOW_S) for key in ("baseline_s", "gap_s")
        )
        self._time_s = np.arange(round(window_s * rate_hz)) / rate_hz
        self._baseline_samples = round(baseline_s * rate_hz)
        self._filter = FilterBank(stage.array("sos", 1, None, 6), len(series))
        self._history = SlidingWindow(Signal(rate_hz, series), baseline_s + gap_s + window_s)
        self.reset()

    def step(self, reading: Reading) -> Floats | None:
        # The front end holds its level through an artefact, so such a hop can keep its place.
        hop = self._filter.run(np.hstack([reading.signals[species] for species in SPECIES]))[0]
        if len(hop) and not self._samples:
            self._history.samples[:] = hop[0, :, None]
        self._history.append(hop)
        self._samples += len(hop)
        self._last_fault[failed_channels(reading, self._channels)] = self._samples
        length = len(self._time_s)
        if self._samples < length:
            return None
        um = self._history.samples[:, -length:]
        if self._baseline_samples:
            um = um - self._history.samples[:, : self._baseline_samples].mean(axis=1, keepdims=True)
        values = np.column_stack([statistic(um, self._time_s) for statistic in self._statistics])
        values[np.tile(self._samples - self._last_fault < length, len(SPECIES))] = np.nan
        return values.ravel()[self._selected]

    def reset(self) -> None:
        self._filter.reset()
        self._samples = 0
        self._last_fault = np.zeros(len(self._channels), dtype=int)
