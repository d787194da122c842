"""The plans that start from EEG band covariances."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from brainswitch.sensors.reading import Signal
from brainswitch.stage import Stage
from brainswitch.streams import Indices
from brainswitch_host.estimators.csp import FilterBankCSP
from brainswitch_host.filters import band_sections
from brainswitch_host.recipes.plans.plan import FeaturePlan


@dataclass(frozen=True, kw_only=True)
class BandPlan(FeaturePlan):
    modality = "eeg"
    window_s: float = 2.0
    bands_hz: tuple[tuple[float, float], ...] = ((8, 30),)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.bands_hz or not all(0 < low < high for low, high in self.bands_hz):
            raise ValueError("bands_hz must list [low, high] pairs, each above 0 Hz")

    @property
    def top_hz(self) -> float:
        return max(high for _, high in self.bands_hz)

    def stage(self, signals: Mapping[str, Signal]) -> Stage:
        sos = band_sections(self.bands_hz, signals["eeg"].rate_hz)
        return Stage("covariance", {"window_s": self.window_s}, {"sos": sos})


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

    def export(self, stage: Stage, learner: FilterBankCSP, selected: Indices) -> Stage:
        bands, sources = np.divmod(selected, learner.filters_.shape[2])
        kept = sources.max() + 1
        return Stage(
            "csp",
            {**stage.settings, "selected": (bands * kept + sources).tolist()},
            {
                **stage.arrays,
                "reference": learner.reference_,
                "filters": learner.filters_[..., :kept],
            },
        )
