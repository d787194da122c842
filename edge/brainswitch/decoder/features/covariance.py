"""The covariance between electrodes in each frequency band: the root of the spatial methods."""

from collections import deque
from collections.abc import Collection, Mapping

import numpy as np

from brainswitch.decoder.features.window import find_signal, window_seconds
from brainswitch.decoder.native.covariance import SlidingCovariance
from brainswitch.decoder.native.filterbank import FilterBank
from brainswitch.decoder.sensors.reading import Reading, Signal
from brainswitch.decoder.stage import Stage
from brainswitch.decoder.state import Part, declare
from brainswitch.decoder.streams import HOP_S, Floats

# Both values were chosen by judgement.
MAX_VALUES_HELD = 50_000_000
"""The most numbers (400 MB) that a model file may make one window hold."""
MIN_CLEAN_SHARE = 0.5
"""The share of a window's hops that must be free of artefacts for it to give features."""


class BandCovariance:
    """The covariance in each band over the latest `window_s`, less any hop with an artefact.

    Its shape is (bands, channels, channels).

    A channel that failed within the window is NaN. `sos` is the filter bank.
    """

    STATE = declare(
        filters=("_filters", Part),
        window=("_window", Part),
        hops_seen=("_hops_seen", int),
        failed=("_failed", deque[frozenset[str]]),
    )

    def __init__(self, stage: Stage, signals: Mapping[str, Signal]) -> None:
        self._channels = find_signal(signals, "eeg").channels
        channels = len(self._channels)
        self._filters = FilterBank(stage.array("sos", None, None, 6), channels)
        self.shape: tuple[int, ...] = (self._filters.bands, channels, channels)
        hops = round(window_seconds(stage) / HOP_S)
        if hops * np.prod(self.shape) > MAX_VALUES_HELD:
            raise ValueError(f"{stage.type}: too many bands and channels for so long a window")
        self._window = SlidingCovariance(hops, self._filters.bands, channels)
        self._hops = hops
        self._hops_seen = 0
        self._failed: deque[Collection[str]] = deque(maxlen=hops)

    def step(self, reading: Reading) -> Floats | None:
        filtered = self._filters.run(reading.signals["eeg"])
        left_out = reading.quality.artefact
        covariance = self._window.slide(filtered[:, :0] if left_out else filtered)
        self._failed.append(() if left_out else reading.quality.faults)
        self._hops_seen += 1
        max_empty_hops = self._hops * (1 - MIN_CLEAN_SHARE)
        if self._hops_seen < self._hops or self._window.samples.count(0) > max_empty_hops:
            return None
        if any(self._failed):
            names = set().union(*self._failed)
            failed = [name in names for name in self._channels]
            covariance[:, failed, :] = covariance[:, :, failed] = np.nan
        return covariance

    def repaired(self, reading: Reading, reference: Floats) -> Floats | None:
        """As `step`, with failed channels filled in, and as (1, bands, channels, channels)."""
        if (covariance := self.step(reading)) is None:
            return None
        return (repair(covariance, reference) if any(self._failed) else covariance)[None]

    def reset(self) -> None:
        self._filters.reset()
        self._hops_seen = 0


def repair(covariance: Floats, reference: Floats) -> Floats:
    """Fill in failed channels with what the others predict of them, as they did in `reference`.

    Both are (bands, channels, channels). The part of a failed channel that cannot be predicted is
    given its usual variance, so the result has full rank and the loss reads as no evidence.
    """
    failed = np.isnan(covariance[0].diagonal())
    if not np.count_nonzero(failed):
        return covariance
    good = ~failed
    usual = reference[:, good][:, :, good]
    # The ridge lets a reference that has lost rank be solved.
    ridge = 1e-9 * np.trace(usual, axis1=1, axis2=2)[:, None, None] * np.eye(good.sum())
    prediction = np.linalg.solve(usual + ridge, reference[:, good])
    change = covariance[:, good][:, :, good] - usual
    return reference + prediction.mT @ change @ prediction
