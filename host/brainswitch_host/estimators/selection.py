"""Feature selection."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import validate_data

from brainswitch.streams import Flags, Floats
from brainswitch_host.estimators.classes import second_class


class RankSumSelector(SelectorMixin, BaseEstimator):
    """Keeps the features whose classes differ at level `p` by Wilcoxon's rank-sum test.

    Rows must be independent: give it trials, not overlapping windows. If no feature passes, the
    best one is kept, so that a classifier can still be fitted and judged.
    """

    def __init__(self, p: float = 0.05) -> None:
        self.p = p

    def fit(self, X: Floats, y: ArrayLike) -> Self:
        X = validate_data(self, X)
        is_second = second_class(y)
        self.pvalues_ = stats.ranksums(X[is_second], X[~is_second]).pvalue
        return self

    def _get_support_mask(self) -> Flags:
        kept = self.pvalues_ < self.p
        kept[np.argmin(self.pvalues_)] = True
        return kept
