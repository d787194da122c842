"""Estimating no-control scores (those of a person who makes no effort) from a session full of
efforts.

The pauses between cues flatter a switch: they are short, the trigger spends part of each
recovering, and the rebound after an effort holds the score down. A threshold set on them alone
presses about twice as often in plain rest.
"""

import numpy as np

from brainswitch.lab.signals import HOP_S, Flags, Floats

RESPONSE_WINDOWS = 3.5
"""How long after an effort its fall and the rebound last, in feature windows."""
MIN_REST_WINDOWS = 10  # The rest, in feature windows, that is needed to measure its spread.


def without_efforts(
    scores: Floats, efforts: Flags, seen: Flags, window_s: float, context_s: float = 0.0
) -> Floats:
    """The scores less their mean response to the efforts, which is fitted on the `seen` hops."""
    window_hops = max(round(window_s / HOP_S), 2)
    bump = np.hanning(window_hops + 1)
    count = round(2 * (RESPONSE_WINDOWS + context_s / window_s))
    delays = [term * (window_hops // 2) for term in range(count)]
    terms = np.column_stack(
        [np.convolve(efforts & seen, np.pad(bump, (each, 0)))[: len(scores)] for each in delays]
    )
    fitted = seen & ~np.isnan(scores)
    design = np.column_stack([terms, np.ones(len(scores))])
    weights = np.linalg.lstsq(design[fitted], scores[fitted])[0]
    # The fit takes some noise with it: one independent sample's worth for each term.
    lost_share = min(design.shape[1] * window_hops / 2 / max(fitted.sum(), 1), 0.5)
    residue = (scores - design @ weights) / np.sqrt(1 - lost_share)
    # Some efforts are stronger than others, and that spread is no part of rest.
    trying = terms[:, 0] > 0
    if (fitted & trying).any() and (fitted & ~trying).sum() > MIN_REST_WINDOWS * window_hops:
        in_effort, at_rest = (residue[fitted & each].std() for each in (trying, ~trying))
        residue[trying] *= at_rest / in_effort if in_effort > at_rest else 1
    return weights[-1] + residue


def widened(idle_scores: Floats, baseline_s: float) -> Floats:
    """Spread out to the 90 % bound of their standard deviation, for features with a baseline.

    Such features feel waves as slow as that baseline, and a session holds few of them.
    """
    known = idle_scores[~np.isnan(idle_scores)]
    if not baseline_s or not len(known):
        return idle_scores
    standard_error = np.sqrt(baseline_s / (2 * len(known) * HOP_S))
    return known.mean() + (idle_scores - known.mean()) * (1 + 1.28 * standard_error)
