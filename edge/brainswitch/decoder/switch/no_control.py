"""No-control scores, those of a person who makes no effort, and how often they would press.

The pauses between cues flatter a switch: they are short, the trigger spends part of each
recovering, and the rebound after an effort holds the score down. A threshold set on them alone
presses about twice as often in plain rest.
"""

import math
from dataclasses import dataclass

import numpy as np

from brainswitch.decoder.streams import HOP_S, Flags, Floats

RESPONSE_WINDOWS = 3.5
"""How long after an effort its fall and the rebound last, in feature windows."""
MIN_REST_WINDOWS = 10  # The rest, in feature windows, that is needed to measure its spread.

AIMED_SHARE = 0.85
"""The share of the false-press budget that is aimed at. The remainder is for days that are worse
than those seen.
"""
PRESSES_PER_CROSSING = 1.3
"""A factor on the Gaussian crossing rate: real rest reaches a high level more often than such noise
would.
"""
GAUSSIAN_SD = 2.3
"""Beyond this level, rates are taken to fall only exponentially: real tails are heavy."""


def without_efforts(
    scores: Floats, efforts: Flags, seen: Flags, window_s: float, context_s: float = 0.0
) -> Floats:
    """The scores less their mean response to the efforts, which is fitted on the `seen` hops.

    `efforts` flags each hop, or has a row of such flags for each kind of effort.
    """
    window_hops = max(round(window_s / HOP_S), 2)
    bump = np.hanning(window_hops + 1)
    count = round(2 * (RESPONSE_WINDOWS + context_s / window_s))
    delays = [term * (window_hops // 2) for term in range(count)]
    terms = np.column_stack(
        [
            np.convolve(kind & seen, np.pad(bump, (each, 0)))[: len(scores)]
            for kind in np.atleast_2d(efforts)
            for each in delays
        ]
    )
    fitted = seen & ~np.isnan(scores)
    design = np.column_stack([terms, np.ones(len(scores))])
    weights = np.linalg.lstsq(design[fitted], scores[fitted])[0]
    # The fit takes some noise with it: one independent sample's worth for each term.
    lost_share = min(design.shape[1] * window_hops / 2 / max(fitted.sum(), 1), 0.5)
    residue = (scores - design @ weights) / np.sqrt(1 - lost_share)
    # Some efforts are stronger than others, and that spread is no part of rest.
    trying = terms[:, ::count].any(axis=1)
    if (fitted & trying).any() and (fitted & ~trying).sum() > MIN_REST_WINDOWS * window_hops:
        in_effort, at_rest = (residue[fitted & each].std() for each in (trying, ~trying))
        residue[trying] *= at_rest / in_effort if in_effort > at_rest else 1
    return weights[-1] + residue


@dataclass(frozen=True)
class RestingNoise:
    """A model of the evidence at rest, which predicts the rate of false presses at any threshold.

    Noise crosses a level z SD up at a rate in proportion to exp(-z^2 / 2) (Rice 1945).
    """

    middle: float
    sd: float
    """The standard deviation of the values above the median, since only those can press."""
    per_min_at_middle: float

    @classmethod
    def of(cls, evidence: Floats) -> "RestingNoise":
        known, steps = (each[~np.isnan(each)] for each in (evidence, np.diff(evidence)))
        if not len(steps) or not steps.any():
            return cls(float(known.max(initial=0)), 1e-9, 1.0)
        middle = float(np.median(known))
        sd = math.sqrt(np.mean((known[known >= middle] - middle) ** 2)) or float(known.std())
        correlation = max(1 - np.mean(steps**2) / (2 * known.var()), -1)
        crossings_per_hop = math.acos(correlation) / (2 * math.pi)
        return cls(middle, sd, PRESSES_PER_CROSSING * crossings_per_hop * 60 / HOP_S)

    def per_min(self, levels: Floats) -> Floats:
        z = (levels - self.middle) / self.sd
        bent = np.minimum(z, GAUSSIAN_SD)
        return self.per_min_at_middle * np.exp(-bent * (z - bent / 2))

    def level_for(self, per_min: float) -> float:
        """The inverse of `per_min`."""
        exponent = max(math.log(self.per_min_at_middle / per_min), 1e-9)
        bent = min(math.sqrt(2 * exponent), GAUSSIAN_SD)
        return self.middle + self.sd * (exponent / bent + bent / 2)
