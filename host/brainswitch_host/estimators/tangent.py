"""Filter-bank tangent space, and the weighting of its bands."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pyriemann.geometry.base import invsqrtm
from pyriemann.geometry.mean import mean_logeuclid
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from brainswitch.features.tangent import tangent_vectors
from brainswitch.native.covariance import project
from brainswitch.streams import Floats
from brainswitch_host.estimators.classes import second_class
from brainswitch_host.estimators.spatial import reference_covariance, repaired, whiteners


class FilterBankTangentSpace(TransformerMixin, BaseEstimator):
    """(windows, bands, channels, channels) to (windows, bands * pairs of sources). Needs no labels.

    Each band keeps its strongest `sources` principal components, and is mapped to the tangent
    space at their log-Euclidean mean (Barachant et al. 2012) after `shrinkage` towards that mean.
    """

    def __init__(self, sources: int = 24, shrinkage: float = 0.2) -> None:
        self.sources = sources
        self.shrinkage = shrinkage

    def fit(self, X: Floats, y: object = None) -> Self:
        self.reference_ = reference_covariance(X)
        principal = np.ascontiguousarray(whiteners(self.reference_, 0)[..., -self.sources :])
        whitened = project(repaired(X, self.reference_), principal)
        whitened += 1e-3 * np.eye(principal.shape[2])  # a narrow band's window can lack full rank
        means = np.array([mean_logeuclid(band) for band in whitened.swapaxes(0, 1)])
        self.whiteners_ = principal @ invsqrtm(means)
        return self

    def transform(self, X: Floats) -> Floats:
        check_is_fitted(self)
        vectors = tangent_vectors(repaired(X, self.reference_), self.whiteners_, self.shrinkage)
        return vectors.reshape(len(X), -1)


class BandWeighting(TransformerMixin, BaseEstimator):
    """Keeps the `keep` most telling of `bands` equal groups of features, and weights them.

    A band is telling if the difference between the classes points the same way in separate
    stretches of the data, which noise does not do. Give the rows in time order. The output has a
    total variance of one, so that a ridge penalty means the same for any montage.
    """

    STRETCHES = 4
    POWER = 0.7
    FLOOR_SHARE = 0.1

    def __init__(self, bands: int, keep: int = 12) -> None:
        self.bands = bands
        self.keep = keep

    def fit(self, X: Floats, y: ArrayLike) -> Self:
        is_second = second_class(y)
        by_band = X.reshape(len(X), self.bands, -1)
        variances = np.maximum(by_band.var(axis=0).sum(axis=1), 1e-12)
        first, second = (
            np.array_split(np.flatnonzero(member), min(self.STRETCHES, member.sum()))
            for member in (~is_second, is_second)
        )
        differences = np.array(
            [by_band[b].mean(0) - by_band[a].mean(0) for a, b in zip(first, second, strict=False)]
        )
        # The sum of the products between different stretches, leaving out each with itself.
        agreement = (differences.sum(0) ** 2 - (differences**2).sum(0)).sum(axis=1) / variances
        agreement = np.maximum(agreement, 0)
        weights = (agreement + self.FLOOR_SHARE * agreement.mean() + 1e-12) ** self.POWER
        self.kept_ = np.sort(np.argsort(-weights, kind="stable")[: self.keep])
        self.gains_ = np.sqrt(weights / weights[self.kept_].sum() / variances)[self.kept_]
        return self

    def transform(self, X: Floats) -> Floats:
        check_is_fitted(self)
        kept = X.reshape(len(X), self.bands, -1)[:, self.kept_]
        return (kept * self.gains_[:, None]).reshape(len(X), -1)
