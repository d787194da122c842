"""EEG band covariances, from which the spatial methods start."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from brainswitch.lab.features import FilterBank, Stage, sums_of_products
from brainswitch.lab.sensors import Signal
from brainswitch.lab.signals import Floats
from brainswitch_host.methods.filters import band_sections
from brainswitch_host.methods.plan import FeaturePlan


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


def band_covariances(
    epochs_uv: Iterable[Floats],
    bands_hz: Sequence[tuple[float, float]],
    rate_hz: float,
    *,
    continuous: bool = False,
) -> Floats:
    """(samples, channels) epochs to (epochs, bands, channels, channels), by the device's kernels.

    The filters start afresh in each epoch, unless the epochs are `continuous`.
    """
    epochs_uv = list(epochs_uv)
    samples, channels = epochs_uv[0].shape
    bank = FilterBank(band_sections(bands_hz, rate_hz), channels)
    sums = np.empty((len(epochs_uv), bank.bands, channels, channels))
    for epoch, out in zip(epochs_uv, sums, strict=True):
        if not continuous:
            bank.reset()
        sums_of_products(bank.run(epoch), out)
    return sums / samples
