"""From classifiers' held-out scores to the device's tables of log-likelihood ratios."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special, stats
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from brainswitch.lab.decoding import Term, fuse
from brainswitch.lab.signals import Flags, Floats, Indices
from brainswitch_host.methods.classes import second_class
from brainswitch_host.methods.logistic import logistic_regression
from brainswitch_host.methods.statistics import area_under_roc

Method = Literal["weighted", "independent", "joint", "logistic", "steady"]
# The points along each axis of a table, by its number of branches.
TABLE_POINTS = {1: 129, 2: 41, 3: 17}
SPAN_MARGIN_SD = 4.0  # How far a table reaches beyond the scores that were seen.
RATIO_BOUND = 10.0  # The soft limit on a log-likelihood ratio, in natural logs.
GAUSSIAN_SHARE = 0.25  # The Gaussian's weight in its mixture with a KDE.
WEIGHT_STEPS = 100  # Weights are tried in steps of 0.01 (Essam et al. 2025).


class ScoreFusion(ClassifierMixin, BaseEstimator):
    """Fuses (rows, branches) of out-of-fold scores into one log-likelihood ratio.

    - `independent`: the sum of each branch's ratio of Gaussian KDEs (Khalaf et al. 2019).
    - `weighted`: their weighted mean, with weights in steps of 0.01 (Essam et al. 2025).
    - `joint`: the ratio of two KDEs over all branches at once (Khalaf et al. 2019).
    - `logistic`: the sum of each branch's Platt-calibrated log-odds (Blokland et al. 2014).
    - `steady`: those log-odds, each weighted by how well it holds over whole trials.

    After fitting, `terms_` holds the tables. A score far above all those seen gives NaN.
    """

    def __init__(self, method: Method = "weighted", names: Sequence[str] | None = None) -> None:
        self.method = method
        self.names = names

    def fit(self, X: Floats, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Fit the tables. Rows of one of the `groups` are windows of one trial, and count once."""
        X = validate_data(self, X)
        is_second = second_class(y)
        self.classes_ = np.unique(y)
        self.names_ = tuple(self.names or map(str, range(X.shape[1])))
        trials = np.unique(np.arange(len(X)) if groups is None else groups, return_inverse=True)[1]
        columns = range(X.shape[1])
        axes = [list(columns)] if self.method == "joint" else [[each] for each in columns]
        self.terms_ = tuple(self._term(X, each, is_second, trials) for each in axes)
        if self.method in ("weighted", "steady") and len(self.terms_) > 1:
            ratios = np.column_stack([self._fused(X, [term]) for term in self.terms_])
            weights = (
                _best_weights(ratios, is_second)
                if self.method == "weighted"
                else _steady_weights(ratios, is_second, trials)
            )
            self.terms_ = tuple(
                replace(term, weight=weight)
                for term, weight in zip(self.terms_, weights, strict=True)
                if weight
            )
        return self

    def decision_function(self, X: Floats) -> Floats:
        check_is_fitted(self)
        return self._fused(validate_data(self, X, reset=False), self.terms_)

    def predict(self, X: Floats) -> NDArray[np.generic]:
        return self.classes_[(self.decision_function(X) > 0).astype(int)]

    def _fused(self, X: Floats, terms: Sequence[Term]) -> Floats:
        return fuse(terms, self.names_, X)

    def _term(self, X: Floats, columns: list[int], is_second: Flags, trials: Indices) -> Term:
        scores = X[:, columns]
        margin = SPAN_MARGIN_SD * np.maximum(scores.std(axis=0), 1e-9)
        spans = np.column_stack([scores.min(axis=0) - margin, scores.max(axis=0) + margin])
        points = TABLE_POINTS[len(columns)]
        grid = np.array(list(product(*(np.linspace(low, high, points) for low, high in spans))))
        if self.method in ("logistic", "steady"):
            table = _platt_log_odds(grid, scores, is_second, trials)
        else:
            table = _kde_log_ratio(grid, scores, is_second, trials)
        return Term(
            tuple(self.names_[column] for column in columns),
            tuple(map(tuple, spans.tolist())),
            table.reshape((points,) * len(columns)),
        )


def _kde_log_ratio(grid: Floats, scores: Floats, is_second: Flags, trials: Indices) -> Floats:
    """The log ratio of the two classes' kernel density estimates, on the grid.

    Far from the data that ratio means nothing, so each estimate is mixed with a Gaussian.

    The Gaussians share one covariance, which makes the ratio rise steadily through the tails, up
    to a soft bound.
    """
    members = ~is_second, is_second
    identity = np.eye(scores.shape[1])
    covariances = [np.cov(scores[member].T, ddof=0) + 1e-12 * identity for member in members]
    pooled = sum(covariances) / 2
    log_densities = []
    for member, covariance in zip(members, covariances, strict=True):
        scott = len(np.unique(trials[member])) ** (-1 / (scores.shape[1] + 4))
        kernel = stats.multivariate_normal(cov=scott**2 * covariance, allow_singular=True)
        kernels = kernel.logpdf(grid[:, None] - scores[member]).reshape(len(grid), -1)
        gaussian = stats.multivariate_normal(scores[member].mean(0), pooled, allow_singular=True)
        log_densities.append(
            np.logaddexp(
                special.logsumexp(kernels, axis=1, b=(1 - GAUSSIAN_SHARE) / member.sum()),
                gaussian.logpdf(grid) + np.log(GAUSSIAN_SHARE),
            ).clip(min=-1e300)
        )
    return RATIO_BOUND * np.tanh((log_densities[1] - log_densities[0]) / RATIO_BOUND)


def _platt_log_odds(grid: Floats, scores: Floats, is_second: Flags, trials: Indices) -> Floats:
    """Platt-calibrated log-odds on the grid, at even prior odds.

    The penalty is scaled to the number of trials, not of windows.
    """
    centre, scale = scores.mean(), max(scores.std(), 1e-9)
    inverse_penalty = 10 * len(np.unique(trials)) / len(scores)
    platt = logistic_regression(inverse_penalty, class_weight="balanced")
    return platt.fit((scores - centre) / scale, is_second).decision_function(
        (grid - centre) / scale
    )


def _best_weights(ratios: Floats, is_second: Flags) -> list[float]:
    """The weights, summing to one, that rank the classes best; of equals, the most even."""
    leading = product(range(WEIGHT_STEPS + 1), repeat=ratios.shape[1] - 1)
    steps = [(*each, WEIGHT_STEPS - sum(each)) for each in leading if sum(each) <= WEIGHT_STEPS]
    best = max(steps, key=lambda each: (area_under_roc(ratios @ each, is_second), -max(each)))
    return [step / WEIGHT_STEPS for step in best]


def _steady_weights(ratios: Floats, is_second: Flags, trials: Indices) -> list[float]:
    """A weight for each branch, with 1 for the largest.

    It is the difference between the classes over the variance, both of trial means.

    Blood flow's noise is slow and does not average out in an effort, so its log-odds overstate it.
    """
    counts = np.bincount(trials)
    means = np.column_stack([np.bincount(trials, each) / counts for each in ratios.T])
    is_second = np.bincount(trials, is_second) > 0
    first, second = means[~is_second], means[is_second]
    weights = (second.mean(0) - first.mean(0)).clip(min=0) / (first.var(0) + second.var(0) + 1e-12)
    return (weights / weights.max()).round(2).tolist() if weights.any() else [1.0] * len(weights)
