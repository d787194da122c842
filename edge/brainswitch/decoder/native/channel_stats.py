"""Measures of a hop's channels. NumPy is slow down so few columns."""

import numpy as np

from brainswitch.decoder.native.binding import lib, pointer
from brainswitch.decoder.native.kernel import Kernel
from brainswitch.decoder.streams import Floats


class Bounds(Kernel):
    def __init__(self, low: Floats, high: Floats) -> None:
        self._shape, self._count = low.shape, low.size
        self._low, self._high = (pointer(each.copy(), *self._shape) for each in (low, high))

    def contain(self, values: Floats) -> bool:
        """Whether no value is below its least or above its most."""
        source = pointer(values, *self._shape)
        return bool(lib.bs_channel_stats_within(source, self._low, self._high, self._count))


def means(block: Floats, low: float = -np.inf) -> Floats:
    """(samples, channels) in; (1, channels) out, raised to `low`."""
    samples, channels = block.shape
    result = np.empty((1, channels))
    source = pointer(np.ascontiguousarray(block), samples, channels)
    lib.bs_channel_stats_means(source, samples, channels, low, pointer(result, 1, channels))
    return result


def median_sizes(block: Floats, stride: int) -> Floats:
    """(samples, channels) in; (1, channels) out, from every `stride`th sample."""
    samples, channels = block.shape
    if not samples or stride < 1:
        raise ValueError("no sample has been given")
    source = pointer(np.ascontiguousarray(block), samples, channels)
    room = np.empty(channels + samples)
    sizes = pointer(room, channels + samples)
    lib.bs_channel_stats_median_sizes(source, samples, channels, stride, sizes + channels, sizes)
    return room[None, :channels]


def cosine(block: Floats, one: int, other: int) -> float:
    """Of the angle between two channels of (samples, channels); NaN if one is silent."""
    samples, channels = block.shape
    if max(one, other) >= channels:
        raise ValueError("there is no such channel")
    source = pointer(np.ascontiguousarray(block), samples, channels)
    return lib.bs_channel_stats_cosine(source, samples, channels, one, other)
