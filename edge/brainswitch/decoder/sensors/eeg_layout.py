"""This recognises a montage by the electrical distances among its electrodes."""

import numpy as np

from brainswitch.decoder.native.lead_swap import centred_distances, likeliest_swap
from brainswitch.decoder.native.montage import MIN_CHANNELS, lead_products
from brainswitch.decoder.streams import Floats

# Recognising the montage, and swapped leads. Distances are natural logs of a level. Chosen by
# judgement; no fit to recordings is on record.
MIN_CENTRED_STD = 0.1
"""The centred distances need this standard deviation for the montage to be recognisable."""
MIN_SWAP_CONTRAST = 0.25
"""Two leads are told apart only if their centred distances differ by this sum of squares."""
MAX_UNEXPLAINED_SHARE = 0.4
"""A swap is named if undoing it leaves less than this share of the two leads' squared change."""


class MontageFingerprint:
    """A fingerprint records which electrodes lay electrically near which in training."""

    def __init__(self, distances: Floats, centred: Floats) -> None:
        self.distances = distances
        self._contrast = lead_products(centred, centred)
        telling = self._contrast > MIN_SWAP_CONTRAST
        self.tables = distances, centred, telling / np.maximum(self._contrast, MIN_SWAP_CONTRAST)
        """These are the arrays that a `MontageTracker` takes as its `fingerprint`."""

    @classmethod
    def of(cls, distances: Floats) -> "MontageFingerprint | None":
        """Make a fingerprint, or return None if the distances are too few or too alike."""
        if len(distances) < MIN_CHANNELS:
            return None
        centred = centred_distances(distances)
        return cls(distances, centred) if centred.std() > MIN_CENTRED_STD else None

    def swapped_pair(self, change: Floats, order: Floats) -> tuple[int, int] | None:
        """Find the two leads most likely to be swapped, if a swap explains most of their change."""
        one, other, before, after = likeliest_swap(self.distances, self._contrast, change, order)
        return (one, other) if after < MAX_UNEXPLAINED_SHARE * before else None
