"""The covariance between electrodes in each frequency band: the root of the spatial methods."""

from collections.abc import Mapping

import numpy as np

from brainswitch.features.window import failed_channels, find_signal, window_seconds
from brainswitch.native.covariance import sums_of_products
from brainswitch.native.filterbank import FilterBank
from brainswitch.sensors.reading import Reading, Signal
from brainswitch.stage import Stage
from brainswitch.streams import HOP_S, Floats

MOST_VALUES_HELD = 50_000_000
LEAST_CLEAN_SHARE = 0.5


class BandCovariance:
    """(bands, channels, channels) over the latest `window_s`, less any hop with an artefact.

    A channel that failed within the window is NaN. `sos` is the filter bank.
    """

    def __init__(self, stage: Stage, signals: Mapping[str, Signal]) -> None:
        self._channels = find_signal(signals, "eeg").channels
        channels = len(self._channels)
        self._filters = FilterBank(stage.array("sos", None, None, 6), channels)
        self.shape: tuple[int, ...] = (self._filters.bands, channels, channels)
        hops = round(window_seconds(stage) / HOP_S)
        if hops * np.prod(self.shape) > MOST_VALUES_HELD:
            raise ValueError(f"{stage.type}: too many bands and channels for so long a window")
        self._sums = np.zeros((hops, *self.shape))
        self._samples = [0] * hops
        self._failed = np.zeros((hops, channels), dtype=bool)
        self._hops_seen = 0

    def step(self, reading: Reading) -> Floats | None:
        filtered = self._filters.run(reading.signals["eeg"])
        hops = len(self._samples)
        slot = self._hops_seen % hops
        self._hops_seen += 1
        if reading.quality.artefact:
            self._sums[slot], self._samples[slot], self._failed[slot] = 0, 0, False
        else:
            sums_of_products(filtered, out=self._sums[slot])
            self._samples[slot] = filtered.shape[1]
            self._failed[slot] = failed_channels(reading, self._channels)
        if self._hops_seen < hops or self._samples.count(0) > hops * (1 - LEAST_CLEAN_SHARE):
            return None
        covariance = self._sums.sum(axis=0) / sum(self._samples)
        if self._failed.any():
            failed = self._failed.any(axis=0)
            covariance[:, failed, :] = covariance[:, :, failed] = np.nan
        return covariance

    def reset(self) -> None:
        self._filters.reset()
        self._hops_seen = 0


def repair(covariance: Floats, reference: Floats) -> Floats:
    """Fill in failed channels with what the others predict of them, as they did in `reference`.

    Both are (bands, channels, channels). The part of a failed channel that cannot be predicted is
    given its usual variance, so the result has full rank and the loss reads as no evidence.
    """
    failed = np.isnan(covariance[0].diagonal())
    if not failed.any():
        return covariance
    good = ~failed
    usual = reference[:, good][:, :, good]
    # The ridge lets a reference that has lost rank be solved.
    ridge = 1e-9 * np.trace(usual, axis1=1, axis2=2)[:, None, None] * np.eye(good.sum())
    prediction = np.linalg.solve(usual + ridge, reference[:, good])
    change = covariance[:, good][:, :, good] - usual
    return reference + prediction.mT @ change @ prediction
