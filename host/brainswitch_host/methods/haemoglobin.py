"""The plan that reads fNIRS."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import signal

from brainswitch.lab.features import LONGEST_WINDOW_S, STATISTICS, Stage
from brainswitch.lab.sensors import Signal
from brainswitch.lab.signals import Floats, Indices
from brainswitch.support.errors import InputError, suggestion
from brainswitch_host.methods.filters import TOP_SHARE_OF_RATE
from brainswitch_host.methods.plan import FeaturePlan


@dataclass(frozen=True, kw_only=True)
class HaemoglobinPlan(FeaturePlan):
    modality = "fnirs"
    window_s: float = 3.0
    band_hz: tuple[float, float] = (0.01, 0.2)
    statistics: tuple[str, ...] = ("mean",)
    species: tuple[Literal["hbo", "hbr", "both"], ...] = ("both",)
    """The choices to try."""
    delay_s: float = 3.0
    """How long the blood takes to respond."""
    baseline_s: float = 5.0
    """0 leaves the baseline to the high-pass filter."""
    gap_s: float = 7.0
    """From the baseline's end to the window's start: long enough for a response to rise."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0.001 <= self.band_hz[0] < self.band_hz[1]:
            raise ValueError("band_hz must be [low, high], from 0.001 Hz up")
        if not self.statistics or not self.species:
            raise ValueError("statistics and species must each list at least one")
        if unknown := [each for each in self.statistics if each not in STATISTICS]:
            raise ValueError(
                f"no statistic is {unknown[0]!r}. {suggestion(unknown[0], STATISTICS)}"
            )
        for key in ("delay_s", "baseline_s", "gap_s"):
            if not 0 <= getattr(self, key) <= LONGEST_WINDOW_S:
                raise ValueError(f"{key} must be from 0 to {LONGEST_WINDOW_S:g}")

    @property
    def settle_s(self) -> float:
        return self.delay_s + self.window_s

    @property
    def memory_s(self) -> float:
        return self.window_s + (self.gap_s + self.baseline_s if self.baseline_s else 0)

    def stage(self, signals: Mapping[str, Signal]) -> Stage:
        settings = {
            "window_s": self.window_s,
            "baseline_s": self.baseline_s,
            "gap_s": self.gap_s,
            "statistics": list(self.statistics),
        }
        return Stage("haemoglobin", settings, {"sos": self._band(signals["hbo"].rate_hz)[None]})

    def variants(self, stage: Stage, features: int) -> dict[str, Indices]:
        both = np.arange(features)
        hbo, hbr = np.split(both, 2)
        choices = {"hbo": ("HbO", hbo), "hbr": ("HbR", hbr), "both": ("HbO and HbR", both)}
        return dict(choices[each] for each in self.species)

    def _band(self, rate_hz: float) -> Floats:
        """The band-pass filter's sections.

        Its orders are low: a steeper causal filter would delay the response and eat its plateau.
        """
        low_hz, high_hz = self.band_hz
        if high_hz > TOP_SHARE_OF_RATE * rate_hz:
            raise InputError(
                f"haemoglobin sampled at {rate_hz:g} Hz does not reach {high_hz:g} Hz. "
                "Lower band_hz in the recipe."
            )
        return np.vstack(
            [
                signal.butter(1, low_hz, "highpass", fs=rate_hz, output="sos"),
                signal.butter(2, high_hz, "lowpass", fs=rate_hz, output="sos"),
            ]
        )
