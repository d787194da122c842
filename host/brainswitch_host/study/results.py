"""What a case comes to: plain data, to be kept on disk and sent over a cluster."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from brainswitch.lab.signals import Flags
from brainswitch_host.training.evaluation.performance import TrialMeasures

FALSE_PER_MIN = tuple(step / 4 for step in range(17))
"""The false-press budgets at which hit rates are reported."""
MATCHED_PER_MIN = 1.0
"""The budget at which recipes are compared."""


@dataclass(frozen=True)
class SignalResult:
    evidence: list[float]
    """Each trial's held-out mean; 0 where there was none."""
    times_s: list[float]
    accuracies: list[float]
    """The accuracy of a decision made at each of `times_s` after the cue."""
    weight: float | None
    """This signal's weight in the fusion, as a mean over the folds."""
    optimistic: float | None


@dataclass(frozen=True)
class Result:
    signals: dict[str, SignalResult]
    """The switch's own first. If that is fused, each modality alone follows."""
    is_task: list[bool]
    folds: int
    hit_rate: float
    false_per_min: float
    fusion_level: float | None
    simulated: bool
    warnings: list[str]
    hit_rates: list[float]
    """The most that any threshold caught within each of `FALSE_PER_MIN`."""

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> "Result":
        signals = {name: SignalResult(**each) for name, each in values["signals"].items()}
        values = values | {"signals": signals}
        return cls(**values)

    @property
    def whole(self) -> str:
        return next(iter(self.signals))

    @property
    def matched_hit_rate(self) -> float:
        return self.hit_rates[FALSE_PER_MIN.index(MATCHED_PER_MIN)]

    def measures(self, signal: str) -> TrialMeasures:
        return TrialMeasures.of(np.array(self.signals[signal].evidence), np.array(self.is_task))

    def correct(self, signal: str) -> Flags:
        return (np.array(self.signals[signal].evidence) > 0) == self.is_task


@dataclass(frozen=True)
class Failure:
    reason: str
