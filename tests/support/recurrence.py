"""The recurrence measures two more ways: from their definitions, and by pyunicorn."""

from itertools import groupby

import numpy as np
from scipy import stats
from scipy.spatial.distance import cdist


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


def by_pyunicorn(series, embedding, radius, theiler):
    """pyunicorn has no Theiler window and no recurrence times: both are added to its matrix."""
    from pyunicorn import Network
    from pyunicorn.timeseries import RecurrencePlot

    dimension, delay = embedding
    plot = RecurrencePlot(
        series, "euclidean", dim=dimension, tau=delay, threshold=0, silence_level=2
    )
    plot.set_fixed_threshold(radius * plot.distance_matrix("euclidean").max())
    plot.R = np.triu(plot.R, theiler + 1) + np.tril(plot.R, -theiler - 1)
    network = Network(plot.R, silence_level=2)
    return {
        "RR": plot.recurrence_rate(),
        "DET": plot.determinism(),
        "LMEAN": plot.average_diaglength(),
        "LMAX": plot.max_diaglength(),
        "ENTR": plot.diag_entropy(),
        "LAM": plot.laminarity(),
        "TT": plot.trapping_time(),
        "VMAX": plot.max_vertlength(),
        "ENTRV": plot.vert_entropy(),
        "RTE": plot.white_vert_entropy(),
        **recurrence_times(plot.R.astype(bool)),
        "CLUSTERING": network.global_clustering(),
        "TRANSITIVITY": network.transitivity(),
    }


def recurrence_times(plot):
    starts = plot.copy()
    starts[:, 1:] &= ~plot[:, :-1]
    times = {}
    for name, marks in {"RT1": plot, "RT2": starts}.items():
        steps = np.concatenate([np.diff(np.flatnonzero(row)) for row in marks])
        times[name] = steps.mean() if len(steps) else np.nan
    return times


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
