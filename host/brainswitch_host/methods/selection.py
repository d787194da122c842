"""Feature selection."""

import warnings
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.feature_selection import SelectorMixin
from sklearn.linear_model import lars_path
from sklearn.preprocessing import StandardScaler
from sklearn.utils.validation import validate_data

from brainswitch.lab.signals import Flags, Floats
from brainswitch_host.methods.classes import second_class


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
        # As `stats.ranksums`, which loops over the columns.
        rows, seconds = len(X), is_second.sum()
        excess = stats.rankdata(X, axis=0)[is_second].sum(axis=0) - seconds * (rows + 1) / 2
        sd = np.sqrt(seconds * (rows - seconds) * (rows + 1) / 12)
        self.pvalues_ = 2 * stats.norm.sf(np.abs(excess) / sd)
        return self

    def _get_support_mask(self) -> Flags:
        kept = self.pvalues_ < self.p
        kept[np.argmin(self.pvalues_)] = True
        return kept


class LassoSelector(SelectorMixin, BaseEstimator):
    """Keeps `count` features: those of the LASSO at the weakest penalty that leaves no more.

    The whole path is found once, so `count` can be changed after fitting, up to `most`.
    """

    def __init__(self, count: int = 10, most: int = 40) -> None:
        self.count = count
        self.most = most

    def fit(self, X: Floats, y: ArrayLike) -> Self:
        X = StandardScaler().fit_transform(validate_data(self, X))
        target = second_class(y).astype(float)
        steps = 4 * max(self.count, self.most)
        with warnings.catch_warnings():
            # Duplicate features are dropped from the path, which is what selection wants.
            warnings.simplefilter("ignore", ConvergenceWarning)
            _, _, path = lars_path(X, target - target.mean(), method="lasso", max_iter=steps)
        self.active_ = path.T != 0
        return self

    def _get_support_mask(self) -> Flags:
        too_many = np.append(self.active_.sum(axis=1) > self.count, True)
        kept = self.active_[too_many.argmax() - 1].copy()
        kept[0] |= not kept.any()
        return kept
