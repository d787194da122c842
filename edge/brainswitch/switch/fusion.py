"""Fusion by table lookup: from each branch's score to one log-likelihood ratio."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from brainswitch.events import SENSITIVITY_STEPS
from brainswitch.streams import Floats


@dataclass(frozen=True, eq=False)
class Term:
    """A weighted table of log-likelihood ratios, with one axis for each of its branches.

    An axis runs evenly over that branch's entry in `spans`, a (lowest, highest) score.
    """

    branches: tuple[str, ...]
    spans: tuple[tuple[float, float], ...]
    table: Floats
    weight: float = 1.0

    def __post_init__(self) -> None:
        if not 0 < len(self.branches) == len(self.spans) == self.table.ndim:
            raise ValueError("a fusion table needs one axis and one span for each branch")
        if min(self.table.shape) < 2 or not all(low < high for low, high in self.spans):
            raise ValueError("a fusion table's axis is empty")

    def look_up(self, scores: Mapping[str, float]) -> float:
        """Interpolate the table. A score off its top is unlike any in training, and gives NaN."""
        values = self.table
        for branch, (low, high) in zip(self.branches, self.spans, strict=True):
            if not scores[branch] <= high:
                return np.nan
            position = max(scores[branch] - low, 0) / (high - low) * (len(values) - 1)
            below = min(int(position), len(values) - 2)
            values = values[below] + (position - below) * (values[below + 1] - values[below])
        return float(values)


@dataclass(frozen=True, eq=False)
class Rule:
    """How to decide while these terms' branches work, with thresholds calibrated for just them."""

    terms: tuple[Term, ...]
    thresholds: tuple[float, ...]
    """From the least sensitive setting to the most."""

    def __post_init__(self) -> None:
        if not self.terms or len(self.thresholds) != 2 * SENSITIVITY_STEPS + 1:
            raise ValueError("a rule needs a term, and a threshold for each sensitivity")

    @property
    def branches(self) -> set[str]:
        return {branch for term in self.terms for branch in term.branches}

    def threshold(self, sensitivity: int = 0) -> float:
        return self.thresholds[sensitivity + SENSITIVITY_STEPS]


def fuse(terms: Sequence[Term], scores: Mapping[str, float]) -> float:
    return sum(term.weight * term.look_up(scores) for term in terms)
