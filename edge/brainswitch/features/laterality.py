"""Left against right blood flow, which features of one side at a time cannot see."""

from collections import deque
from collections.abc import Mapping

import numpy as np

from brainswitch.features.window import (
    LONGEST_WINDOW_S,
    failed_channels,
    find_signal,
    selected_features,
    window_seconds,
)
from brainswitch.sensors.reading import Reading, Signal
from brainswitch.stage import Stage
from brainswitch.streams import HOP_S, Floats

NAMES = ("log flow", "change in log flow", "log(left/right)", "change in log(left/right)")
LEAST_CM_S = 1.0


class Laterality:
    """Mean velocities over `window_s`, and their change against the `baseline_s` before it.

    Heartbeat, breathing and blood pressure move both arteries alike, so the ratio is far quieter
    than either side. A single probe gives only the first two features. Until a second of baseline
    exists, the changes are NaN.
    """

    def __init__(self, stage: Stage, signals: Mapping[str, Signal]) -> None:
        self._channels = find_signal(signals, "envelope").channels
        self._window_hops = round(window_seconds(stage) / HOP_S)
        baseline_hops = round(stage.number("baseline_s", 1, LONGEST_WINDOW_S) / HOP_S)
        self._means_cm_s: deque[Floats] = deque(maxlen=self._window_hops + baseline_hops)
        self._selected = selected_features(stage, len(NAMES) if len(self._channels) > 1 else 2)
        self.names = [NAMES[index] for index in self._selected]
        self.shape: tuple[int, ...] = self._selected.shape

    def step(self, reading: Reading) -> Floats | None:
        envelope = reading.signals["envelope"]
        if failed_channels(reading, self._channels).any():
            self.reset()  # one side alone has no ratio
        elif len(envelope) and not reading.quality.artefact:
            self._means_cm_s.append(envelope.mean(axis=0))
        if len(self._means_cm_s) < self._window_hops:
            return None
        means_cm_s = np.array(self._means_cm_s)
        now = _log_mean(means_cm_s[-self._window_hops :])
        before = means_cm_s[: -self._window_hops]
        change = now - (_log_mean(before) if len(before) * HOP_S >= 1 else np.nan)
        return np.array([now.mean(), change.mean(), now[0] - now[-1], change[0] - change[-1]])[
            self._selected
        ]

    def reset(self) -> None:
        self._means_cm_s.clear()


def _log_mean(means_cm_s: Floats) -> Floats:
    """Tapered, so that a part of a heartbeat at either end does not count as a change in flow."""
    hops = np.arange(len(means_cm_s)) + 0.5
    taper = np.minimum(np.minimum(hops, hops[::-1]) * HOP_S, 1)
    return np.log(np.maximum(taper @ means_cm_s / taper.sum(), LEAST_CM_S))
