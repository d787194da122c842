"""The plans that read Doppler."""

from collections.abc import Mapping
from dataclasses import dataclass

from brainswitch.lab.features import LONGEST_WINDOW_S, Stage
from brainswitch.lab.sensors import Signal
from brainswitch_host.methods.plan import FeaturePlan


def envelope_stage(window_s: float) -> Stage:
    return Stage("envelope", {"window_s": window_s})


@dataclass(frozen=True, kw_only=True)
class EnvelopePlan(FeaturePlan):
    modality = "doppler"
    window_s: float = 4.0

    def stage(self, signals: Mapping[str, Signal]) -> Stage:
        return envelope_stage(self.window_s)


@dataclass(frozen=True, kw_only=True)
class LateralityPlan(FeaturePlan):
    modality = "doppler"
    window_s: float = 3.0
    baseline_s: float = 10.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 1 <= self.baseline_s <= LONGEST_WINDOW_S:
            raise ValueError(f"baseline_s must be from 1 to {LONGEST_WINDOW_S:g}")

    @property
    def memory_s(self) -> float:
        return self.window_s + self.baseline_s

    def stage(self, signals: Mapping[str, Signal]) -> Stage:
        return Stage("laterality", {"window_s": self.window_s, "baseline_s": self.baseline_s})
