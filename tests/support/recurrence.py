"""The recurrence measures straight from their definitions."""

from itertools import groupby

import numpy as np
from scipy import stats
from scipy.spatial.distance import cdist

from brainswitch_host.benchmark.recurrence import recurrence_times


def brute_force(series, embedding, radius, theiler):
    points = np.lib.stride_tricks.sliding_window_view(series, embedding.span + 1)
    points = points[:, :: embedding.delay]
    squares = cdist(points, points, "sqeuclidean")
    times = np.arange(len(points))
    plot = (squares < radius**2 * squares.max()) & (abs(times[:, None] - times) > theiler)
    diagonal = _runs([plot.diagonal(lag) for lag in range(1 - len(plot), len(plot))], True)
    vertical = _runs(plot.T, True)
    links = plot.astype(float)
    closed = (links @ links * links).sum(axis=0)
    pairs = links.sum(axis=0) * (links.sum(axis=0) - 1)
    return {
        "RR": plot.mean(),
        **dict(zip(["DET", "LMEAN", "LMAX", "ENTR"], _line_measures(diagonal), strict=True)),
        **dict(zip(["LAM", "TT", "VMAX", "ENTRV"], _line_measures(vertical), strict=True)),
        "RTE": _entropy(_runs(plot.T, False)),
        **recurrence_times(plot),
        "CLUSTERING": np.mean(closed / np.maximum(pairs, 1)),
        "TRANSITIVITY": closed.sum() / max(pairs.sum(), 1),
    }


def _runs(lines, colour):
    runs = [
        len(list(run)) for line in lines for key, run in groupby(line.tolist()) if key == colour
    ]
    return np.array(runs, dtype=int)


def _line_measures(lengths):
    long = lengths[lengths >= 2]
    share, mean = long.sum() / max(lengths.sum(), 1), long.sum() / max(len(long), 1)
    return share, mean, lengths.max(initial=0), _entropy(long)


def _entropy(lengths):
    return stats.entropy(np.bincount(lengths)) if len(lengths) else 0.0
