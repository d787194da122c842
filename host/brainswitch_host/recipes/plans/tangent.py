"""The plan for filter-bank tangent-space features."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from brainswitch.errors import InputError
from brainswitch.features.tangent import MOST_SOURCES
from brainswitch.native.covariance import sums_of_products
from brainswitch.native.filterbank import FilterBank
from brainswitch.sensors.reading import Signal
from brainswitch.stage import Stage
from brainswitch.streams import Floats, Indices
from brainswitch_host.estimators.tangent import BandWeighting, FilterBankTangentSpace
from brainswitch_host.filters import band_sections, usable_bands
from brainswitch_host.recipes.plans.bands import BandPlan
from brainswitch_host.recipes.plans.plan import Excerpt

REFERENCE_S = 240.0


@dataclass(frozen=True, kw_only=True)
class TangentPlan(BandPlan):
    """The point of tangency needs no labels, so it is found once and not in every fold."""

    standardised = False
    keep_bands: int = 12
    sources: int = 24
    """A larger montage is cut to this many principal components in each band."""
    shrinkage: float = 0.2

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.keep_bands < 1 or not 1 <= self.sources <= MOST_SOURCES:
            raise ValueError(f"keep_bands must be 1 or more, and sources 1 to {MOST_SOURCES}")
        if not 0.001 <= self.shrinkage < 1:
            raise ValueError("shrinkage must be from 0.001 to just under 1")

    def adapted(self, signals: Mapping[str, Signal], excerpt: Excerpt) -> "TangentPlan":
        rate_hz = signals["eeg"].rate_hz
        bands_hz = tuple(usable_bands(self.bands_hz, rate_hz))
        covariances = self._covariances(excerpt("eeg", REFERENCE_S), bands_hz, rate_hz)
        space = FilterBankTangentSpace(self.sources, self.shrinkage).fit(covariances)
        return _Anchored(**vars(self) | {"bands_hz": bands_hz}, space=space)

    def learner(self) -> BandWeighting:
        return BandWeighting(len(self.bands_hz), self.keep_bands)

    def export(self, stage: Stage, learner: BandWeighting, selected: Indices) -> Stage:
        arrays = {name: array[learner.kept_] for name, array in stage.arrays.items()}
        settings = dict(stage.settings)
        sources = arrays["whiteners"].shape[2]
        if len(selected) < len(learner.kept_) * sources * (sources + 1) // 2:
            settings["selected"] = selected.tolist()
        return replace(stage, settings=settings, arrays=arrays | {"gains": learner.gains_})

    def _covariances(
        self, eeg_uv: Floats, bands_hz: tuple[tuple[float, float], ...], rate_hz: float
    ) -> Floats:
        length, channels = round(self.window_s * rate_hz), eeg_uv.shape[1]
        windows = len(eeg_uv) // length
        if windows < 2:
            raise InputError("there is almost no clean EEG. Check the electrodes and record again.")
        bank = FilterBank(band_sections(bands_hz, rate_hz), channels)
        sums = np.empty((windows, bank.bands, channels, channels))
        for window, out in zip(np.split(eeg_uv[: windows * length], windows), sums, strict=True):
            sums_of_products(bank.run(window), out)
        return sums / length


@dataclass(frozen=True, kw_only=True)
class _Anchored(TangentPlan):
    space: FilterBankTangentSpace

    def stage(self, signals: Mapping[str, Signal]) -> Stage:
        covariance = super().stage(signals)
        arrays = {
            "reference": self.space.reference_,
            "whiteners": self.space.whiteners_,
            "gains": np.ones(len(self.bands_hz)),
        }
        settings = {**covariance.settings, "shrinkage": self.shrinkage}
        return Stage("tangent", settings, {**covariance.arrays, **arrays})
