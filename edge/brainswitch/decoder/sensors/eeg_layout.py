"""Knowing a montage again by the electrical distances among its electrodes."""

import numpy as np

from brainswitch.decoder.native.montage import MIN_CHANNELS, lead_products
from brainswitch.decoder.streams import Floats

MIN_CENTRED_STD = 0.1
"""How much the usual distances must differ among themselves for their pattern to be known."""
MIN_SWAP_CONTRAST = 0.25
MAX_UNEXPLAINED_SHARE = 0.4


class MontageFingerprint:
    """Which electrodes lay near which in training."""

    def __init__(self, distances: Floats, centred: Floats) -> None:
        self.distances = distances
        self._contrast = lead_products(centred, centred)
        telling = self._contrast > MIN_SWAP_CONTRAST
        self.tables = distances, centred, telling / np.maximum(self._contrast, MIN_SWAP_CONTRAST)
        """For a `MontageTracker`."""

    @classmethod
    def of(cls, distances: Floats) -> "MontageFingerprint | None":
        """None where the montage has too little pattern to know it by."""
        if len(distances) < MIN_CHANNELS:
            return None
        centred = _centred_distances(distances)
        return cls(distances, centred) if centred.std() > MIN_CENTRED_STD else None

    def swapped_pair(self, change: Floats, order: Floats) -> tuple[int, int] | None:
        """The pair whose swap explains most, if it explains most of what is odd about those two."""
        one, other = divmod(int((order * self._contrast).argmin()), len(order))
        leads = np.arange(len(order))
        leads[[one, other]] = other, one
        mended = (change + self.distances)[leads][:, leads] - self.distances
        before, after = (
            (_centred_distances(each)[[one, other]] ** 2).sum() for each in (change, mended)
        )
        return (one, other) if after < MAX_UNEXPLAINED_SHARE * before else None


def _centred_distances(distances: Floats) -> Floats:
    """Less what each electrode adds to all of its own, which depends on its contact that day."""
    count, sums = len(distances), distances.sum(axis=1)
    own = (sums - sums.sum() / (2 * (count - 1))) / (count - 2)
    centred: Floats = (distances - own[:, None] - own) * (1 - np.eye(count))
    return np.ascontiguousarray(centred)
