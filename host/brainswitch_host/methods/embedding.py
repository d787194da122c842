"""Choosing a delay embedding from the signal alone."""

import numpy as np
from scipy.spatial import KDTree
from sklearn.metrics import mutual_info_score

from brainswitch.lab.signals import Floats

BINS = 16
MAX_POINTS = 2000
JUMP = 10.0
"""A neighbour is false if the next coordinate parts them by this many times their distance,"""
FAR = 2.0
"""or leaves them this many standard deviations apart."""
FEW_FALSE = 0.05


def delay_by_mutual_information(series: Floats, longest: int) -> int:
    """The first minimum of the information between a sample and a later one, in samples.

    After Fraser and Swinney (1986). `series` is (channels, samples); the channels are averaged.
    """
    ranks = series.argsort(axis=1).argsort(axis=1)
    levels = ranks * BINS // series.shape[1]

    def information(delay: int) -> float:
        pairs = levels[:, :-delay] * BINS + levels[:, delay:]
        tables = [np.bincount(each, minlength=BINS**2).reshape(BINS, BINS) for each in pairs]
        return sum(mutual_info_score(None, None, contingency=each) for each in tables)

    least = information(1)
    for delay in range(1, longest):
        if (following := information(delay + 1)) >= least:
            return delay
        least = following
    return longest


def dimension_by_false_neighbours(series: Floats, delay: int, most: int) -> int:
    """The first dimension that leaves few false nearest neighbours, or else the one with fewest.

    After Kennel, Brown and Abarbanel (1992). `series` is (channels, samples).
    """
    shares = []
    for dimension in range(1, most + 1):
        shares.append(np.mean([_false_share(each, dimension, delay) for each in series]))
        if shares[-1] < FEW_FALSE:
            break
    return int(np.argmin(shares)) + 1


def _false_share(series: Floats, dimension: int, delay: int) -> float:
    points = np.lib.stride_tricks.sliding_window_view(series, dimension * delay + 1)[:, ::delay]
    # Points of the other half are near because the state recurs, not because little time passed.
    half = len(points) // 2
    known, asked = points[:half], points[half:][:: max(1, half // MAX_POINTS)]
    distance, nearest = KDTree(known[:, :-1]).query(asked[:, :-1])
    step = abs(asked[:, -1] - known[nearest, -1])
    return float(
        np.mean((step > JUMP * distance) | (np.hypot(distance, step) > FAR * series.std()))
    )
