"""The plan for canonical correlation with flickering lights."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from brainswitch.lab.features import Stage
from brainswitch.lab.sensors import Signal
from brainswitch.lab.signals import Floats
from brainswitch_host.methods.plan import FeaturePlan

HARMONICS = 2
"""The light's own frequency and its double. Chosen on six people's training files."""
EMPHASIS = 0.5
"""Each correlation's deviation, beside tangent vectors whose variances add up to one.

It was chosen on the same files.
"""


@dataclass(frozen=True, kw_only=True)
class CcaPlan(FeaturePlan):
    """No recipe lists this plan: training adds it once it knows the lights."""

    modality = "eeg"
    lights_hz: tuple[float, ...]
    electrodes: tuple[str, ...]

    def stage(self, signals: Mapping[str, Signal]) -> Stage:
        settings = {
            "window_s": self.window_s,
            "harmonics": HARMONICS,
            "electrodes": list(self.electrodes),
        }
        return Stage("cca", settings, {"lights_hz": np.array(self.lights_hz, dtype=float)})

    def emphasis(self, stage: Stage, features: int) -> Floats:
        return np.full(features, EMPHASIS)
