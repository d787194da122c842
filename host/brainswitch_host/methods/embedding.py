"""Choosing a delay embedding from the signal alone."""

import numpy as np
from scipy.spatial import KDTree
from sklearn.metrics import mutual_info_score

from brainswitch.lab.signals import Floats

BINS = 16  # Of the histogram that mutual information is estimated from.
MAX_POINTS = 2000
FALSE_DISTANCE_RATIO = 10.0
"""A neighbour is false if the next coordinate parts them by this many times their distance,"""
FALSE_DISTANCE_SD = 2.0
"""or leaves them this many standard deviations apart."""
MAX_FALSE_SHARE = 0.05  # A dimension is enough once a smaller share of the neighbours is false.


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


def dimension_by_false_neighbours(series: Floats, delay: int, max_dimension: int) -> int:
    """The first dimension that leaves few false nearest neighbours, or else the one with fewest.

    After Kennel, Brown and Abarbanel (1992). `series` is (channels, samples).
    """
    shares = []
    for dimension in range(1, max_dimension + 1):
        shares.append(np.mean([_false_share(each, dimension, delay) for each in series]))
        if shares[-1] < MAX_FALSE_SHARE:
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
        np.mean(
            (step > FALSE_DISTANCE_RATIO * distance)
            | (np.hypot(distance, step) > FALSE_DISTANCE_SD * series.std())
        )
    )
