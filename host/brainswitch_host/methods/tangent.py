"""Filter-bank tangent space: its estimators, and its plan for training."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from brainswitch.lab.features import MAX_SOURCES, Stage, project, tangent_stage, tangent_vectors
from brainswitch.lab.sensors import Signal
from brainswitch.lab.signals import Floats
from brainswitch.support.deferred_imports import deferring_imports
from brainswitch.support.errors import InputError
from brainswitch_host.methods.bands import BandPlan, band_covariances
from brainswitch_host.methods.classes import second_class
from brainswitch_host.methods.filters import usable_bands
from brainswitch_host.methods.plan import Excerpt, Exported, Use, exported
from brainswitch_host.methods.spatial import reference_covariance, repaired, whiteners

# Those parts would bring in Matplotlib, and more of scikit-learn.
with deferring_imports("pyriemann.stats", "pyriemann.clustering", "pyriemann.embedding"):
    from pyriemann.geometry.base import invsqrtm
    from pyriemann.geometry.mean import mean_logeuclid

REFERENCE_S = 240.0  # How much clean EEG the point of tangency is estimated from.
POWER_EMPHASIS = 1.3
"""The weight of a covariance's diagonal against its other terms.

An effort changes the power under single electrodes more than the coupling between them.
"""
BAND_POWER = 0.7  # The exponent on a band's agreement, chosen on real training files.
BROAD_HZ = 4.0
"""A band's prior weight grows with its width up to this, since a broad band is steadier."""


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
        if principal.shape[1] == principal.shape[2]:
            # Of all whiteners, the symmetric one keeps each source nearest to its own electrode.
            left, sizes, _ = np.linalg.svd(self.whiteners_)
            self.whiteners_ = left * sizes[:, None] @ left.mT
        return self

    def transform(self, X: Floats) -> Floats:
        check_is_fitted(self)
        vectors = tangent_vectors(repaired(X, self.reference_), self.whiteners_, self.shrinkage)
        return vectors.reshape(len(X), -1)


class BandWeighting(TransformerMixin, BaseEstimator):
    """Keeps the `keep` most telling of `bands` equal groups of features, and weights them.

    A band is telling if the difference between the classes points the same way in separate
    stretches of the data, which noise does not do. Give the rows in time order. The output has a
    total variance of one, so that a ridge penalty means the same for any montage. `priors`
    multiply the bands' weights. `power` is the exponent on a band's agreement: the lower, the more
    even the weights.
    """

    STRETCHES = 4  # How many separate stretches of the data are compared.
    FLOOR_SHARE = 0.1  # Added to each band's agreement, as a share of their mean.

    def __init__(
        self, bands: int, keep: int = 12, priors: ArrayLike = 1.0, power: float = BAND_POWER
    ) -> None:
        self.bands = bands
        self.keep = keep
        self.priors = priors
        self.power = power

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
        weights = (agreement + self.FLOOR_SHARE * agreement.mean() + 1e-12) ** self.power
        weights = weights * self.priors
        self.kept_ = np.sort(np.argsort(-weights, kind="stable")[: self.keep])
        self.gains_ = np.sqrt(weights / weights[self.kept_].sum() / variances)[self.kept_]
        return self

    def transform(self, X: Floats) -> Floats:
        check_is_fitted(self)
        by_band = X.reshape(len(X), self.bands, -1)
        gains = self.gains_.repeat(by_band.shape[2]).astype(np.result_type(X, np.float32))
        return by_band.take(self.kept_, axis=1).reshape(len(X), -1) * gains


@dataclass(frozen=True, kw_only=True)
class TangentPlan(BandPlan):
    """The plan for tangent-space features.

    The point of tangency needs no labels, so it is found once and not in every fold.
    """

    standardised = False
    precision = np.float32
    keep_bands: int = 12
    sources: int = 24
    """A larger montage is cut to this many principal components in each band."""
    shrinkage: float = 0.2
    band_power: float = BAND_POWER
    """How far the telling bands are favoured: the exponent on their agreement."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.keep_bands < 1 or not 1 <= self.sources <= MAX_SOURCES:
            raise ValueError(f"keep_bands must be 1 or more, and sources 1 to {MAX_SOURCES}")
        if not 0.001 <= self.shrinkage < 1:
            raise ValueError("shrinkage must be from 0.001 to just under 1")
        if not 0 < self.band_power <= 2:
            raise ValueError("band_power must be above 0 and at most 2")

    def simplified(self, trust: float) -> "TangentPlan":
        """A band's agreement is less sure with less signal, so the weights are kept more even."""
        return replace(self, band_power=self.band_power * trust)

    def adapted(self, signals: Mapping[str, Signal], excerpt: Excerpt) -> "TangentPlan":
        rate_hz = signals["eeg"].rate_hz
        bands_hz = tuple(usable_bands(self.bands_hz, rate_hz))
        eeg_uv, length = excerpt("eeg", REFERENCE_S), round(self.window_s * rate_hz)
        if (windows := len(eeg_uv) // length) < 2:
            raise InputError("there is almost no clean EEG. Check the electrodes and record again.")
        epochs = np.split(eeg_uv[: windows * length], windows)
        covariances = band_covariances(epochs, bands_hz, rate_hz, continuous=True)
        space = FilterBankTangentSpace(self.sources, self.shrinkage).fit(covariances)
        return _FittedTangentPlan(**vars(replace(self, bands_hz=bands_hz)), space=space)

    def learner(self) -> BandWeighting:
        widths_hz = [min(high - low, BROAD_HZ) for low, high in self.bands_hz]
        return BandWeighting(len(self.bands_hz), self.keep_bands, widths_hz, self.band_power)

    def emphasis(self, stage: Stage, features: int) -> Floats:
        rows, columns = np.triu_indices(stage.arrays["whiteners"].shape[2])
        return np.resize(np.where(rows == columns, POWER_EMPHASIS, 1), features)

    def export(self, stage: Stage, uses: Sequence[Use]) -> Exported:
        """The stage has every band that some learner kept, with the first such learner's gain."""
        gain_of = {
            band: gain
            for learner, _ in reversed(uses)
            for band, gain in zip(learner.kept_.tolist(), learner.gains_, strict=True)
        }
        bands = sorted(gain_of)
        gains = np.array([gain_of[each] for each in bands])
        arrays = {name: array[bands] for name, array in stage.arrays.items()} | {"gains": gains}
        sources = arrays["whiteners"].shape[2]
        pairs, wanted = sources * (sources + 1) // 2, []
        for learner, selected in uses:
            own, pair = np.divmod(selected, pairs)
            shared = np.searchsorted(bands, learner.kept_[own])
            wanted.append((shared * pairs + pair, learner.gains_[own] / gains[shared]))
        cut = exported(whole := replace(stage, arrays=arrays), wanted)
        return cut._replace(stage=whole) if cut.width == len(bands) * pairs else cut


@dataclass(frozen=True, kw_only=True)
class _FittedTangentPlan(TangentPlan):
    space: FilterBankTangentSpace

    def stage(self, signals: Mapping[str, Signal]) -> Stage:
        space, gains = self.space, np.ones(len(self.bands_hz))
        covariance = super().stage(signals)
        return tangent_stage(covariance, space.reference_, space.whiteners_, gains, self.shrinkage)
