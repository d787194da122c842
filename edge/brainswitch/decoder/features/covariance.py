"""The covariance between electrodes in each frequency band: the root of the spatial methods."""

import math
from collections import deque
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import lru_cache

import numpy as np

from brainswitch.decoder.features.many_hops import ManyHops, Rows
from brainswitch.decoder.features.window import find_signal, window_seconds
from brainswitch.decoder.native.covariance import SlidingCovariance
from brainswitch.decoder.sensors.reading import Reading, Signal
from brainswitch.decoder.stage import Stage
from brainswitch.decoder.state import Part, declare
from brainswitch.decoder.streams import HOP_S, Flags, Floats

# Both values were chosen by judgement.
MAX_VALUES_HELD = 50_000_000
"""The most numbers (400 MB) that a model file may make one window hold."""
MIN_CLEAN_SHARE = 0.5
"""The share of a window's hops that must be free of artefacts for it to give features."""

BATCH_VALUES = 2**16
"""The most numbers (512 kB) in the covariances that are worked on at once, to stay in cache."""


class BandCovariance(ManyHops):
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
        sos = stage.array("sos", None, None, 6)
        self.shape: tuple[int, ...] = (len(sos), channels, channels)
        hops = round(window_seconds(stage) / HOP_S)
        if hops * np.prod(self.shape) > MAX_VALUES_HELD:
            raise ValueError(f"{stage.type}: too many bands and channels for so long a window")
        self._window = SlidingCovariance(hops, sos, channels)
        self._filters = self._window.bank
        self._hops = hops
        self._batch_hops = max(BATCH_VALUES // math.prod(self.shape), 1)
        self._hops_seen = 0
        self._failed: deque[Collection[str]] = deque(maxlen=hops)

    def run(self, readings: Sequence[Reading]) -> Rows:
        return self.measure(readings, lambda covariances: covariances)

    def measure(
        self,
        readings: Sequence[Reading],
        features: Callable[[Floats], Floats],
        reference: Floats | None = None,
    ) -> Rows:
        """Give each hop's row of what `features` makes of (hops, bands, channels, channels).

        With a `reference`, failed channels are filled in first.
        """
        rows: Rows = []
        for start in range(0, len(readings), self._batch_hops):
            covariances, filled = self._slide(readings[start : start + self._batch_hops], reference)
            values = features(covariances) if any(filled) else covariances
            rows += [values[hop] if is_filled else None for hop, is_filled in enumerate(filled)]
        return rows

    def _slide(
        self, readings: Sequence[Reading], reference: Floats | None
    ) -> tuple[Floats, list[bool]]:
        """Return each hop's covariance, and whether its window holds enough clean signal."""
        signals, left_out = [], []
        for reading in readings:
            signals.append(reading.signals["eeg"])
            left_out.append(bool(reading.quality.artefact))
        covariances, empty_hops = self._window.slide(signals, left_out)
        max_empty_hops, filled = self._hops * (1 - MIN_CLEAN_SHARE), []
        for hop, reading in enumerate(readings):
            self._failed.append(() if left_out[hop] else reading.quality.faults)
            self._hops_seen += 1
            filled.append(self._hops_seen >= self._hops and empty_hops[hop] <= max_empty_hops)
            if filled[hop] and any(self._failed):
                covariance, names = covariances[hop], set().union(*self._failed)
                for channel, name in enumerate(self._channels):
                    if name in names:
                        covariance[:, channel] = covariance[:, :, channel] = np.nan
                if reference is not None:
                    covariance[:] = repair(covariance, reference)
        return covariances, filled

    def reset(self) -> None:
        self._filters.reset()
        self._hops_seen = 0


def repair(covariance: Floats, reference: Floats) -> Floats:
    """Fill in failed channels with what the others predict of them, as they did in `reference`.

    Both are (bands, channels, channels). The part of a failed channel that cannot be predicted is
    given its usual variance, so the result has full rank and the loss reads as no evidence.
    """
    if not any(failed := np.isnan(covariance[0].diagonal()).tolist()):
        return covariance
    good, usual, prediction = _prediction(np.asarray(reference, float).tobytes(), tuple(failed))
    change = covariance[:, good][:, :, good] - usual
    return reference + prediction.mT @ change @ prediction


@lru_cache(maxsize=4)
def _prediction(reference_bytes: bytes, failed: tuple[bool, ...]) -> tuple[Flags, Floats, Floats]:
    """Return the good channels, their usual covariance, and how they predict every channel.

    It is cached, since a fault lasts for many hops.
    """
    reference = np.frombuffer(reference_bytes).reshape(-1, len(failed), len(failed))
    good = ~np.array(failed)
    usual = reference[:, good][:, :, good]
    # The ridge lets a reference that has lost rank be solved.
    ridge = 1e-9 * np.trace(usual, axis1=1, axis2=2)[:, None, None] * np.eye(good.sum())
    return good, usual, np.linalg.solve(usual + ridge, reference[:, good])
