"""The recurrence measures by pyunicorn."""

import numpy as np
from pyunicorn import Network
from pyunicorn.timeseries import RecurrencePlot

from brainswitch.lab.features import Embedding
from brainswitch.lab.signals import Flags, Floats


def by_pyunicorn(
    series: Floats, embedding: Embedding, radius: float, theiler: int
) -> dict[str, float]:
    """The recurrence measures of a series, by name.

    pyunicorn has no Theiler window and no recurrence times: both are added to its matrix.
    """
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


def recurrence_times(plot: Flags) -> dict[str, float]:
    """The mean steps along a row from one point, or one line's start, to the next."""
    starts = plot.copy()
    starts[:, 1:] &= ~plot[:, :-1]
    times = {}
    for name, marks in {"RT1": plot, "RT2": starts}.items():
        rows, columns = np.divmod(np.flatnonzero(marks), len(plot))
        steps = np.diff(columns)[np.diff(rows) == 0]
        times[name] = steps.mean() if len(steps) else np.nan
    return times
