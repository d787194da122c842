"""These kernels test whether two EEG leads are swapped. `csrc/montage.h` has the terms."""

from typing import NamedTuple

import numpy as np

from brainswitch.decoder.native.binding import lib, pointer, scratch
from brainswitch.decoder.streams import Floats


class LeadSwap(NamedTuple):
    """These are two leads, and their squared change before and after a swap is undone."""

    one: int
    other: int
    before: float
    after: float


def centred_distances(distances: Floats) -> Floats:
    """Subtract what each electrode adds to all its distances, which varies with its contact."""
    count = _count(distances)
    source = pointer(np.ascontiguousarray(distances), count, count)
    centred = np.empty((count, count))
    lib.bs_lead_swap_centre(source, count, scratch(count), pointer(centred, count, count))
    return centred


def likeliest_swap(usual: Floats, contrast: Floats, change: Floats, order: Floats) -> LeadSwap:
    """Try the two leads for which `order` times `contrast` is least.

    Each array is (channels, channels), and `change` is from the `usual` distances.
    """
    count = _count(usual)
    given = [
        pointer(np.ascontiguousarray(each), count, count)
        for each in (usual, contrast, change, order)
    ]
    found = lib.bs_lead_swap_try(*given, count, scratch((count + 3) * count))
    return LeadSwap(found.one, found.other, found.before, found.after)


def _count(distances: Floats) -> int:
    if len(distances) < 3:
        raise ValueError("distances can be centred among three channels or more")
    return len(distances)
