"""Allowing for how little a session shows of slow features at rest."""

import numpy as np

from brainswitch.lab.signals import HOP_S, Floats


def widened(idle_scores: Floats, baseline_s: float) -> Floats:
    """Spread out to the 90 % bound of their standard deviation, for features with a baseline.

    Such features feel waves as slow as that baseline, and a session holds few of them.
    """
    known = idle_scores[~np.isnan(idle_scores)]
    if not baseline_s or not len(known):
        return idle_scores
    standard_error = np.sqrt(baseline_s / (2 * len(known) * HOP_S))
    return known.mean() + (idle_scores - known.mean()) * (1 + 1.28 * standard_error)
