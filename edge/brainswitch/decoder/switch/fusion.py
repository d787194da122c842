"""Fusion by table lookup: from each branch's score to one log-likelihood ratio."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from brainswitch.decoder.events import SENSITIVITY_STEPS
from brainswitch.decoder.streams import Floats


@dataclass(frozen=True, eq=False)
class Term:
    """A weighted table of log-likelihood ratios, with one axis for each of its branches.

    An axis runs evenly over that branch's entry in `spans`, a (lowest, highest) score.
    """

    branches: tuple[str, ...]
    spans: tuple[tuple[float, float], ...]
    table: Floats
    weight: float = 1.0
    group: int = 0
    """The group of efforts whose evidence it adds to."""

    def __post_init__(self) -> None:
        if not 0 < len(self.branches) == len(self.spans) == self.table.ndim:
            raise ValueError("a fusion table needs one axis and one span for each branch")
        if min(self.table.shape) < 2 or not all(low < high for low, high in self.spans):
            raise ValueError("a fusion table's axis is empty")
        if not (np.isfinite(self.table).all() and np.isfinite(self.spans).all()):
            raise ValueError("a fusion table holds a value that is not a number")
        if not 0 < self.weight <= 1:
            raise ValueError(f"a fusion weight must be above 0 and at most 1, not {self.weight}")

    def look_up(self, scores: Mapping[str, float]) -> float:
        """Interpolate the table. A score off its top is unlike any in training, and gives NaN."""
        values = self._rows
        for branch, low, high, steps in self._axes:
            if not (score := scores[branch]) <= high:
                return np.nan
            position = (score - low) / (high - low) * steps if score > low else 0
            below = int(position) if position < steps else steps - 1
            values = values[below] + (position - below) * (values[below + 1] - values[below])
        return float(values)

    @cached_property
    def _rows(self) -> Any:
        """The table, as plain floats where it has one axis: NumPy is slow at one number."""
        return self.table.tolist() if self.table.ndim == 1 else self.table

    @cached_property
    def _axes(self) -> list[tuple[str, float, float, int]]:
        parts = zip(self.branches, self.spans, self.table.shape, strict=True)
        return [(branch, low, high, points - 1) for branch, (low, high), points in parts]


@dataclass(frozen=True, eq=False)
class FusionRule:
    """The fusion tables for one set of working branches, with thresholds calibrated for them."""

    terms: tuple[Term, ...]
    thresholds: tuple[float, ...]
    """From the least sensitive setting to the most."""

    def __post_init__(self) -> None:
        if not self.terms or len(self.thresholds) != 2 * SENSITIVITY_STEPS + 1:
            raise ValueError("a rule needs a term, and a threshold for each sensitivity")
        if not all(map(math.isfinite, self.thresholds)):
            raise ValueError("a threshold is not a number")
        if any(stricter < laxer for stricter, laxer in pairwise(self.thresholds)):
            raise ValueError("the thresholds must fall as the sensitivity rises")

    @cached_property
    def branches(self) -> set[str]:
        return {branch for term in self.terms for branch in term.branches}

    @cached_property
    def by_group(self) -> list[list[Term]]:
        """The terms of each group of efforts."""
        groups = sorted({term.group for term in self.terms})
        return [[term for term in self.terms if term.group == group] for group in groups]

    def evidence(self, scores: Mapping[str, float]) -> list[float]:
        """Each group's evidence. It is empty if any score is off its table."""
        fused = [fuse(terms, scores) for terms in self.by_group]
        return [] if math.isnan(sum(fused)) else fused

    def threshold(self, sensitivity: int = 0) -> float:
        return self.thresholds[sensitivity + SENSITIVITY_STEPS]


def fuse(terms: Sequence[Term], scores: Mapping[str, float]) -> float:
    """The weighted sum of the terms' log-likelihood ratios; NaN if a score is off its table."""
    total = 0.0
    for term in terms:
        total += term.weight * term.look_up(scores)
    return total
