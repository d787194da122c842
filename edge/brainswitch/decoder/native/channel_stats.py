"""These kernels give simple statistics of each channel. NumPy is slow on so few columns."""

import numpy as np

from brainswitch.decoder.native.binding import lib, pointer
from brainswitch.decoder.native.kernel import Kernel
from brainswitch.decoder.streams import Floats


class Bounds(Kernel):
    """These are a lower and an upper limit for each element of an array."""

    def __init__(self, low: Floats, high: Floats) -> None:
        self._shape, self._count = low.shape, low.size
        self._low, self._high = (pointer(each.copy(), *self._shape) for each in (low, high))

    def contain(self, values: Floats) -> bool:
        """Say whether every value lies within its limits."""
        source = pointer(values, *self._shape)
        return bool(lib.bs_channel_stats_within(source, self._low, self._high, self._count))


def means(block: Floats, low: float = -np.inf) -> Floats:
    """Return the means (1, channels) of (samples, channels), raised to at least `low`."""
    samples, channels = block.shape
    result = np.empty((1, channels))
    source = pointer(np.ascontiguousarray(block), samples, channels)
    lib.bs_channel_stats_means(source, samples, channels, low, pointer(result, 1, channels))
    return result


def median_sizes(block: Floats, stride: int) -> Floats:
    """Return the median magnitudes (1, channels) of every `stride`th row of a block."""
    samples, channels = block.shape
    if not samples or stride < 1:
        raise ValueError("no sample has been given")
    source = pointer(np.ascontiguousarray(block), samples, channels)
    room = np.empty(channels + samples)
    sizes = pointer(room, channels + samples)
    lib.bs_channel_stats_median_sizes(source, samples, channels, stride, sizes + channels, sizes)
    return room[None, :channels]


def cosine(block: Floats, one: int, other: int) -> float:
    """Return the cosine similarity of two columns of a block, or NaN if one is silent."""
    samples, channels = block.shape
    if max(one, other) >= channels:
        raise ValueError("there is no such channel")
    source = pointer(np.ascontiguousarray(block), samples, channels)
    return lib.bs_channel_stats_cosine(source, samples, channels, one, other)
