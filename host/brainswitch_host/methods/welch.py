"""The plan for EEG power spectra."""

from collections.abc import Mapping
from dataclasses import dataclass

from brainswitch.lab.features import Stage
from brainswitch.lab.sensors import Signal
from brainswitch.support.errors import InputError
from brainswitch_host.methods.filters import usable_bands
from brainswitch_host.methods.plan import FeaturePlan


@dataclass(frozen=True, kw_only=True)
class WelchPlan(FeaturePlan):
    modality = "eeg"
    window_s: float = 3.0
    band_hz: tuple[float, float] = (8, 24)
    """The first and last frequency."""
    resolution_hz: float = 4.0
    common_average: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 1 <= self.resolution_hz <= 8:
            raise ValueError("resolution_hz must be from 1 to 8")
        if not self.resolution_hz <= self.band_hz[0] <= self.band_hz[1]:
            raise ValueError("band_hz must be [low, high], from resolution_hz up")

    @property
    def top_hz(self) -> float:
        return self.band_hz[1] + self.resolution_hz / 2

    def stage(self, signals: Mapping[str, Signal]) -> Stage:
        if self.common_average and len(signals["eeg"].channels) < 2:
            raise InputError("one electrode has no common average. Turn it off in the recipe.")
        [(low_hz, high_hz)] = usable_bands([self.band_hz], signals["eeg"].rate_hz)
        settings = {
            "window_s": self.window_s,
            "low_hz": low_hz,
            "high_hz": high_hz,
            "resolution_hz": self.resolution_hz,
            "common_average": self.common_average,
        }
        return Stage("welch", settings)
