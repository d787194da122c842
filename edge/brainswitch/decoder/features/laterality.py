"""Left against right blood flow, which features of one side at a time cannot see."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from brainswitch.decoder.features.window import (
    LONGEST_WINDOW_S,
    find_signal,
    selected_features,
    window_seconds,
)
from brainswitch.decoder.native.channel_stats import means
from brainswitch.decoder.sensors.reading import Reading, Signal
from brainswitch.decoder.stage import Stage
from brainswitch.decoder.state import FixedArray, declare
from brainswitch.decoder.streams import HOP_S, Floats

NAMES = ("log flow", "change in log flow", "log(left/right)", "change in log(left/right)")
MIN_CM_S = 1.0
"""A floor on velocities, chosen by judgement, which keeps their logarithm finite."""


class Laterality:
    """Mean velocities over `window_s`, and their change against the `baseline_s` before it.

    Heartbeat, breathing and blood pressure move both arteries alike, so the ratio is far quieter
    than either side. A single probe gives only the first two features. Until a second of baseline
    exists, the changes are NaN.
    """

    STATE = declare(means_cm_s=("_means_cm_s", FixedArray), hops=("_hops", int))

    def __init__(self, stage: Stage, signals: Mapping[str, Signal]) -> None:
        self._channels = find_signal(signals, "envelope").channels
        self._window_hops = round(window_seconds(stage) / HOP_S)
        baseline_hops = round(stage.number("baseline_s", 1, LONGEST_WINDOW_S) / HOP_S)
        self._means_cm_s = np.zeros((self._window_hops + baseline_hops, len(self._channels)))
        self._hops = 0
        self._selected = selected_features(stage, len(NAMES) if len(self._channels) > 1 else 2)
        self.names = [NAMES[index] for index in self._selected]
        self.shape: tuple[int, ...] = self._selected.shape

    def step(self, reading: Reading) -> Floats | None:
        envelope = reading.signals["envelope"]
        if any(name in reading.quality.faults for name in self._channels):
            self.reset()  # one side alone has no ratio
        elif len(envelope) and not reading.quality.artefact:
            self._means_cm_s[:-1] = self._means_cm_s[1:]
            self._means_cm_s[-1] = means(envelope)
            self._hops = min(self._hops + 1, len(self._means_cm_s))
        if self._hops < self._window_hops:
            return None
        means_cm_s = _weights(self._hops, self._window_hops) @ self._means_cm_s[-self._hops :]
        now, before = np.log(np.maximum(means_cm_s, MIN_CM_S)).tolist()
        change = [late - early for late, early in zip(now, before, strict=True)]
        sides = len(now)
        values = sum(now) / sides, sum(change) / sides, now[0] - now[-1], change[0] - change[-1]
        return np.array(values)[self._selected]

    def reset(self) -> None:
        self._hops = 0


@lru_cache(maxsize=4)
def _weights(hops: int, window_hops: int) -> Floats:
    """The weights of the window's mean, and of the baseline's before it, as (2, hops)."""
    weights = np.zeros((2, hops))
    baseline_hops = hops - window_hops
    weights[0, baseline_hops:] = _taper(window_hops)
    if baseline_hops * HOP_S >= 1:
        weights[1, :baseline_hops] = _taper(baseline_hops)
    else:
        weights[1] = np.nan
    return weights


def _taper(hops: int) -> Floats:
    """Weights that fade in and out, so that part of a heartbeat is no change in flow."""
    middles = np.arange(hops) + 0.5
    taper = np.minimum(np.minimum(middles, middles[::-1]) * HOP_S, 1)
    return taper / taper.sum()
