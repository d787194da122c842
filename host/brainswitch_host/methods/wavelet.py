"""The plan for wavelet statistics of Doppler audio."""

from collections.abc import Mapping
from dataclasses import dataclass

from brainswitch.lab.features import Stage
from brainswitch.lab.sensors import Signal
from brainswitch_host.methods.plan import FeaturePlan


@dataclass(frozen=True, kw_only=True)
class WaveletPlan(FeaturePlan):
    modality = "doppler"
    window_s: float = 1.0

    def stage(self, signals: Mapping[str, Signal]) -> Stage | None:
        """The wavelet stage; None for a ready-made envelope, which has no audio."""
        return Stage("wavelet", {"window_s": self.window_s}) if "audio" in signals else None
