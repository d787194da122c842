"""The plans that read Doppler."""

from collections.abc import Mapping
from dataclasses import dataclass

from brainswitch.sensors.reading import Signal
from brainswitch.stage import Stage
from brainswitch_host.recipes.plans.plan import FeaturePlan


@dataclass(frozen=True, kw_only=True)
class EnvelopePlan(FeaturePlan):
    modality = "doppler"
    window_s: float = 4.0

    def stage(self, signals: Mapping[str, Signal]) -> Stage:
        return Stage("envelope", {"window_s": self.window_s})
