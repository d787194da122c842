"""A sliding window that leaves out artefacts and keeps track of failed channels."""

from collections import deque

import numpy as np

from brainswitch.decoder.features.covariance import MAX_VALUES_HELD, MIN_CLEAN_SHARE
from brainswitch.decoder.features.window import SlidingWindow
from brainswitch.decoder.sensors.reading import Quality, Signal
from brainswitch.decoder.state import FixedArray, Part, declare
from brainswitch.decoder.streams import HOP_S, Flags, Floats


class CleanWindow:
    """The latest `window_s` of clean signal. `samples` is (bands, channels, samples)."""

    STATE = declare(
        window=("_window", Part),
        clean_hops=("_clean_hops", deque[bool]),
        working_samples=("_working_samples", FixedArray),
    )

    def __init__(self, signal: Signal, window_s: float, bands: int = 1) -> None:
        channels = len(signal.channels)
        if bands * channels * window_s * signal.rate_hz > MAX_VALUES_HELD:
            raise ValueError("too many bands and channels for so long a window")
        self._window = SlidingWindow(Signal(signal.rate_hz, signal.channels * bands), window_s)
        self.samples = self._window.samples.reshape(bands, channels, -1)
        self._clean_hops: deque[bool] = deque(maxlen=round(window_s / HOP_S))
        self._working_samples = np.zeros(channels, dtype=np.int64)

    @property
    def working(self) -> Flags:
        """Flags for the channels that have not failed within the window."""
        return self._working_samples >= self._window.length

    def step(self, hop: Floats, failed: Flags, quality: Quality) -> bool:
        """Take (bands, samples, channels); say whether the window is full and mostly recent."""
        self._clean_hops.append(not quality.artefact)
        if not quality.artefact:
            self._window.append(np.hstack(list(hop)))
            self._working_samples += hop.shape[1]
        self._working_samples[failed] = 0
        recent = sum(self._clean_hops) >= MIN_CLEAN_SHARE * len(self._clean_hops)
        return self._window.full and recent

    def reset(self) -> None:
        self._window.reset()
        self._clean_hops.clear()
