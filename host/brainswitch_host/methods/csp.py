"""Filter-bank common spatial patterns: the estimator, and its plan for training."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from brainswitch.lab.features import Stage, log_variance
from brainswitch.lab.signals import Floats, Indices
from brainswitch_host.methods.bands import BandPlan
from brainswitch_host.methods.classes import second_class
from brainswitch_host.methods.plan import Exported, Use, exported
from brainswitch_host.methods.spatial import reference_covariance, repaired, whiteners


class FilterBankCSP(TransformerMixin, BaseEstimator):
    """CSP in each band, from trace-normalised covariances (Essam et al. 2025).

    Takes (windows, bands, channels, channels), NaN where an electrode had failed, and gives the
    log-variances as (windows, bands * sources). There are `2 * pairs` sources, or as many as the
    data's rank allows, taken from the two ends in turn: the first `2 * n` are the best `n` pairs.

    After fitting, `filters_` is (bands, channels, sources) and `reference_` the mean covariance.
    """

    def __init__(self, pairs: int = 8, shrinkage: float = 0.05) -> None:
        self.pairs = pairs
        self.shrinkage = shrinkage

    def fit(self, X: Floats, y: ArrayLike) -> Self:
        is_second = second_class(y)
        self.reference_ = reference_covariance(X)
        X = repaired(X, self.reference_)
        inverse_traces = 1 / np.maximum(np.trace(X, axis1=2, axis2=3), np.finfo(float).tiny)
        first, second = (
            np.einsum("wb,wbij->bij", inverse_traces * (member / member.sum())[:, None], X)
            for member in (~is_second, is_second)
        )
        whitening = whiteners(first + second, self.shrinkage)
        _, rotations = np.linalg.eigh(whitening.mT @ (second - first) @ whitening)
        rank = rotations.shape[-1]
        ends_in_turn = np.column_stack([np.arange(rank), np.arange(rank)[::-1]]).ravel()
        kept = ends_in_turn[: min(2 * self.pairs, rank)]
        self.filters_ = np.ascontiguousarray(whitening @ rotations[..., kept])
        return self

    def transform(self, X: Floats) -> Floats:
        check_is_fitted(self)
        return log_variance(repaired(X, self.reference_), self.filters_).reshape(len(X), -1)


@dataclass(frozen=True, kw_only=True)
class CspPlan(BandPlan):
    pairs: tuple[int, ...] = (1, 2, 3, 4, 5, 6, 7, 8)
    """The numbers of filters from each end to try."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.pairs or min(self.pairs) < 1:
            raise ValueError("pairs must list counts of 1 or more")

    def learner(self) -> FilterBankCSP:
        return FilterBankCSP(max(self.pairs))

    def variants(self, stage: Stage, features: int) -> dict[str, Indices]:
        by_band = np.arange(features).reshape(len(stage.arrays["sos"]), -1)
        counts = {min(2 * pairs, by_band.shape[1]) for pairs in self.pairs}
        return {f"{count} filters a band": by_band[:, :count].ravel() for count in sorted(counts)}

    def export(self, stage: Stage, uses: Sequence[Use]) -> Exported:
        """Each learner's filters stand side by side, behind one filter bank."""
        places = [np.divmod(selected, learner.filters_.shape[2]) for learner, selected in uses]
        kept = [sources.max() + 1 for _, sources in places]
        filters = [each.filters_[..., :count] for (each, _), count in zip(uses, kept, strict=True)]
        arrays = {"reference": uses[0][0].reference_, "filters": np.concatenate(filters, axis=2)}
        wanted = [
            (bands * sum(kept) + sum(kept[:index]) + sources, 1.0)
            for index, (bands, sources) in enumerate(places)
        ]
        return exported(Stage("csp", stage.settings, {**stage.arrays, **arrays}), wanted)
