"""Threshold, dwell and refractory logic: from evidence to efforts."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from brainswitch.streams import HOP_S, Floats

CALM_MARGIN = 1.0
BUSY_EVIDENCE = 1.0
IDLE_SHARE, BUSY_SHARE = 0.2, 0.4
"""Of the time, with evidence above `BUSY_EVIDENCE`: the ends of the range of easing."""
BUSY_MEMORY_S = 15.0
EASING_DELAY_S = 4.0
"""So that an effort does not lower its own threshold."""


@dataclass(frozen=True)
class TriggerSettings:
    """The thresholds were calibrated with these, so they change only by training again."""

    average_s: float = HOP_S
    """Evidence is averaged over this long."""
    dwell_s: float = 2 * HOP_S
    """It must stay above the threshold for this long."""
    refractory_s: float = 3.0
    """The least time from one effort to the next."""
    easing: float = 0.0
    """The most that the threshold is lowered while the switch is in busy use."""

    def __post_init__(self) -> None:
        if not 0 <= self.easing <= 3:
            raise ValueError(f"easing must be from 0 to 3, not {self.easing}")
        for name in "average_s", "dwell_s", "refractory_s":
            if not HOP_S <= (seconds := getattr(self, name)) <= 60:
                raise ValueError(f"{name} must be from {HOP_S} to 60 seconds, not {seconds}")


class EvidenceAverage:
    """The mean of the latest evidence. It starts again from neutral after an interruption."""

    def __init__(self, settings: TriggerSettings) -> None:
        self._length = round(settings.average_s / HOP_S)
        self._latest: deque[float] = deque(maxlen=self._length)

    def step(self, evidence: float) -> float:
        if math.isnan(evidence):
            self._latest.clear()
            return evidence
        self._latest.append(evidence)
        return sum(self._latest) / self._length


class Easing:
    """Lowers the threshold while efforts come often, though never below neutral.

    The threshold is set for plain rest. Between frequent efforts it would use only half of the
    false-press budget, and miss efforts for nothing.
    """

    def __init__(self, settings: TriggerSettings) -> None:
        self._most = settings.easing
        delay_hops = round(EASING_DELAY_S / HOP_S)
        self._shares = deque([IDLE_SHARE] * delay_hops, maxlen=delay_hops)

    def step(self, evidence: float) -> float:
        """How far to lower it now."""
        share = self._shares[-1]
        self._shares.append(share + ((evidence > BUSY_EVIDENCE) - share) * HOP_S / BUSY_MEMORY_S)
        busy = (self._shares[0] - IDLE_SHARE) / (BUSY_SHARE - IDLE_SHARE)
        return self._most * min(max(busy, 0), 1)


def eased(threshold: Floats | float, by: Floats | float) -> Floats:
    return np.maximum(threshold - by, np.minimum(threshold, 0))


def calm_level(threshold: float) -> float:
    """An effort is over when the evidence is back at neutral, and well under the threshold."""
    return min(0.0, threshold - CALM_MARGIN)


class Trigger:
    """Fires once for each effort, however long it is kept up.

    It fires only on a rise that it saw from below, so evidence that is already high when the
    signal starts or returns cannot press.
    """

    def __init__(self, settings: TriggerSettings) -> None:
        self._dwell_hops = round(settings.dwell_s / HOP_S)
        self._refractory_hops = round(settings.refractory_s / HOP_S)
        self._average_hops = self._hops_to_fill = round(settings.average_s / HOP_S)
        self._hops_to_wait = 0
        self._hops_above = 0
        self._spent = False
        self._seen_below = False

    def step(self, evidence: float, threshold: float, vetoed: bool = False) -> bool:
        """Whether an effort is recognised now. NaN is no evidence; `vetoed` is an artefact."""
        self._hops_to_wait -= 1
        # An average that is still filling rises from neutral, however high the evidence is.
        self._hops_to_fill = self._average_hops if math.isnan(evidence) else self._hops_to_fill - 1
        if self._hops_to_fill > 0:
            self._seen_below = False
        elif evidence < threshold:
            self._seen_below, self._hops_above = True, 0
            if self._spent and evidence < calm_level(threshold):
                self._spent = False
        elif self._seen_below and not vetoed:
            self._hops_above += 1
            if self._hops_above >= self._dwell_hops and self._hops_to_wait <= 0 and not self._spent:
                self._spent, self._hops_to_wait = True, self._refractory_hops
                return True
        return False
