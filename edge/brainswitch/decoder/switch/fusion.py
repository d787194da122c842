"""Fusion by table lookup: from each branch's score to one log-likelihood ratio."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from brainswitch.decoder.events import SENSITIVITY_STEPS
from brainswitch.decoder.native.fusion import Table, fuse_tables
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

    def threshold(self, sensitivity: int = 0) -> float:
        return self.thresholds[sensitivity + SENSITIVITY_STEPS]


def tables_of(terms: Sequence[Term], names: Sequence[str]) -> list[Table]:
    """The terms as the kernels take them, for scores that have a column for each of `names`."""
    return [
        Table([*map(names.index, each.branches)], each.spans, each.table, each.weight)
        for each in terms
    ]


def fuse(terms: Sequence[Term], names: Sequence[str], scores: Floats) -> Floats:
    """The weighted sum of the terms' log-likelihood ratios, for scores (hops, names).

    A score off the top of its table is unlike any in training, and gives NaN.
    """
    return fuse_tables(tables_of(terms, names), scores)
