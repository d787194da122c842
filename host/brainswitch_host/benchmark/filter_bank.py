"""From EEG to the log-variance behind spatial filters, with SciPy and with BrainFlow."""

from collections.abc import Sequence
from importlib.resources import files

import numpy as np
from brainflow import DataFilter, FilterTypes, data_filter
from scipy import signal

from brainswitch.lab.features import Stage, selected_features
from brainswitch.lab.signals import HOP_S, Floats

LEAD_IN_S = 1.5
"""Long enough for the lowest band's start-up transient to fall to a thousandth."""

# On Python 3.11, BrainFlow would look for its library through pkg_resources, which is gone.
data_filter.files = lambda _: files("brainflow")


class ScipyFilter:
    """`sosfilt` on (channels, samples), with its state kept from one block to the next."""

    def __init__(self, sos: Floats) -> None:
        self._sos = np.array(sos)
        self._state: Floats | None = None

    def __call__(self, block: Floats) -> Floats:
        if self._state is None:
            self._state = signal.sosfilt_zi(self._sos)[:, None] * block[:, :1]
        filtered, self._state = signal.sosfilt(self._sos, block, zi=self._state)
        return filtered


class _SlidingLogVariance:
    """The log-variance of spatially filtered bands over a sliding window.

    Each hop is projected and squared once, and the window is a ring of those sums.
    """

    def __init__(self, stage: Stage) -> None:
        self._filters = np.ascontiguousarray(stage.arrays["filters"].mT)
        bands, sources, _ = self._filters.shape
        self._powers = np.zeros((round(stage.settings["window_s"] / HOP_S), bands * sources))
        self._selected = selected_features(stage, bands * sources)
        self._hops = 0

    def __call__(self, bands: Floats) -> Floats:
        """(bands, channels, samples) in."""
        sources = self._filters @ bands
        self._powers[self._hops % len(self._powers)] = np.vecdot(sources, sources).ravel()
        self._hops += 1
        samples = len(self._powers) * bands.shape[2]
        return np.log(self._powers.sum(axis=0)[self._selected] / samples)


class ScipyLogVariance:
    def __init__(self, stage: Stage) -> None:
        self._bands = [ScipyFilter(sos) for sos in stage.arrays["sos"]]
        self._log_variance = _SlidingLogVariance(stage)

    def __call__(self, hop: Floats) -> Floats:
        """(samples, channels) in."""
        rows = np.ascontiguousarray(hop.T)
        return self._log_variance(np.array([band(rows) for band in self._bands]))


class BrainFlowLogVariance:
    """The filter bank's log-variances, by BrainFlow.

    BrainFlow's filters keep no state, so each hop is filtered behind a short lead-in.
    """

    def __init__(
        self, stage: Stage, bands_hz: Sequence[tuple[float, float]], rate_hz: float
    ) -> None:
        self._bands_hz, self._rate_hz = bands_hz, round(rate_hz)
        self._order = stage.arrays["sos"].shape[1]
        channels = stage.arrays["filters"].shape[1]
        self._recent = np.zeros((channels, round((LEAD_IN_S + HOP_S) * rate_hz)))
        self._log_variance = _SlidingLogVariance(stage)

    def __call__(self, hop: Floats) -> Floats:
        self._recent = np.hstack([self._recent[:, len(hop) :], hop.T])
        bands = np.tile(self._recent, (len(self._bands_hz), 1, 1))
        for band, (low_hz, high_hz) in zip(bands, self._bands_hz, strict=True):
            for row in band:
                DataFilter.perform_bandpass(
                    row, self._rate_hz, low_hz, high_hz, self._order, FilterTypes.BUTTERWORTH, 0
                )
        return self._log_variance(bands[..., -len(hop) :])
