"""Threshold, dwell and refractory logic: from evidence to efforts."""

from bisect import bisect_right
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from brainswitch.decoder.state import Part, declare
from brainswitch.decoder.streams import HOP_S, Flags

# Evidence is a log-likelihood ratio, in natural logarithms. All values were chosen by judgement.
REARM_MARGIN = 1.0
"""How far under the threshold the evidence must fall before another effort can count."""

# The easing of format 1's models, whose thresholds were calibrated with these values.
BUSY_EVIDENCE = 1.0
"""Evidence above this counts as a sign of an effort."""
IDLE_SHARE, BUSY_SHARE = 0.2, 0.4
"""The shares of time with such evidence at which easing begins, and is full."""
BUSY_MEMORY_S = 15.0
"""The time over which that share is averaged."""
EASING_DELAY_S = 4.0
"""Easing lags by this long, so that an effort does not lower its own threshold."""


@dataclass(frozen=True)
class TriggerSettings:
    """The timing with which evidence becomes a detected effort.

    The thresholds were calibrated with these, so they change only by training again.
    """

    average_s: float = HOP_S
    """Evidence is averaged over this long."""
    dwell_s: float = 2 * HOP_S
    """The average must stay above the threshold for this long."""
    refractory_s: float = 3.0
    """The least time from one effort to the next."""
    easing: float = 0.0
    """Format 1's easing, in evidence. Later models have `DriftSettings.easing_sd` instead."""

    def __post_init__(self) -> None:
        if not 0 <= self.easing <= 3:
            raise ValueError(f"easing must be from 0 to 3, not {self.easing}")
        for name in "average_s", "dwell_s", "refractory_s":
            if not HOP_S <= (seconds := getattr(self, name)) <= 60:
                raise ValueError(f"{name} must be from {HOP_S} to 60 seconds, not {seconds}")


class Evidence(NamedTuple):
    """One hop's fused evidence, and whether it may be acted on."""

    value: float | None
    """A log-likelihood ratio: 0 is neutral, higher means task, and None is no evidence."""
    vetoed: bool = False
    """An artefact is passing, or two efforts are about as likely: a press must wait."""
    interrupted: bool = False
    """The value does not follow on from the last hop's, so a rise between the two is no effort."""
    withheld: bool = False
    """The value may be shown, but not acted on."""
    easing: float = 0.0
    """How far the threshold is lowered, because efforts have been coming often."""
    group: int = 0
    """The group of efforts that the evidence is for: the one that leads."""


EvidenceFields = tuple[float | None, bool, bool, bool, float, int]
"""An `Evidence`, or the plain tuple of its fields, which is far quicker to make."""
Course = NDArray[np.void]
"""The evidence of many hops: an array with the fields of `Evidence`, and NaN for no value."""


class Easing:
    """The adaptive threshold of format 1's models, which is lower while efforts come often."""

    STATE = declare(shares=("_shares", deque[float]))

    def __init__(self, settings: TriggerSettings) -> None:
        self._max_easing = settings.easing
        delay_hops = round(EASING_DELAY_S / HOP_S)
        self._shares = deque([IDLE_SHARE] * delay_hops, maxlen=delay_hops)

    def step(self, busy: bool) -> float:
        """Return how far to lower the threshold now."""
        share = self._shares[-1]
        self._shares.append(share + (busy - share) * HOP_S / BUSY_MEMORY_S)
        activity = (self._shares[0] - IDLE_SHARE) / (BUSY_SHARE - IDLE_SHARE)
        return 0.0 if activity <= 0 else self._max_easing * min(activity, 1)


def rearm_level(threshold: float) -> float:
    """The evidence under which an effort is over: neutral, or well under a low threshold."""
    return min(0.0, threshold - REARM_MARGIN)


class Trigger:
    """Fires once for each effort, however long it is kept up.

    It fires only on a rise that it saw from below, so evidence that is already high when the
    signal starts or returns cannot press.

    The device gives it one threshold, and training a hundred. Each has one bit of the integers
    that hold the state, so a hundred cost little more than one.
    """

    STATE = declare(
        easing=("_easing", Part),
        eased_by=("_eased_by", float),
        above_for=("_above_for", list[int]),
        fired=("_fired", deque[int]),
        refractory=("_refractory", int),
        spent=("_spent", int),
        hops_to_fill=("_hops_to_fill", int),
        seen_below=("_seen_below", int),
    )

    def __init__(self, settings: TriggerSettings) -> None:
        self._average_hops = round(settings.average_s / HOP_S)
        self._easing = Easing(settings) if settings.easing else None
        self._eased_by = 0.0
        self._above_for = [0] * round(settings.dwell_s / HOP_S)  # one hop, two hops, ...
        self._fired = deque([0] * round(settings.refractory_s / HOP_S))
        self._refractory = self._spent = 0
        self.reset()

    def reset(self) -> None:
        """Wait for a fresh rise. The refractory time runs on."""
        # An average that is still filling rises from neutral, however high the evidence is.
        self._hops_to_fill, self._seen_below = self._average_hops, 0

    def step(self, evidence: EvidenceFields, thresholds: Sequence[float]) -> int:
        """Return a mask whose bit i says that an effort is detected at `thresholds[i]`.

        The thresholds must be in rising order.
        """
        value, vetoed, interrupted, withheld, easing, _ = evidence
        if self._easing:
            easing += self._easing.step(value is not None and value > BUSY_EVIDENCE)
        self._eased_by = easing
        self._refractory &= ~self._fired.popleft()
        fired = 0
        if interrupted or withheld or value is None:
            self.reset()
        if value is not None and not withheld:
            self._hops_to_fill -= 1
            if self._hops_to_fill <= 0:
                fired = self._compare(value, thresholds, vetoed)
        self._fired.append(fired)
        return fired

    def run(self, course: Course, thresholds: Sequence[float]) -> Flags:
        """(hops, thresholds): where `step` detects an effort in these hops."""
        values = np.where(np.isnan(course["value"]), np.array(None), course["value"]).tolist()
        hops = zip(values, *(course[name].tolist() for name in Evidence._fields[1:]), strict=True)
        step, size = self.step, -(-len(thresholds) // 8)
        fired = b"".join([step(each, thresholds).to_bytes(size, "little") for each in hops])
        packed = np.frombuffer(fired, np.uint8).reshape(len(course), size)
        return np.unpackbits(packed, axis=1, count=len(thresholds), bitorder="little").view(bool)

    def eased(self, threshold: float) -> float:
        """Where the threshold stood in the latest hop."""
        return max(threshold - self._eased_by, min(threshold, 0.0))

    def _compare(self, value: float, thresholds: Sequence[float], vetoed: bool) -> int:
        above = self._reached(value, thresholds)
        self._seen_below |= ~above
        if self._spent and value < 0:
            self._spent &= self._reached(value + REARM_MARGIN, thresholds)
        if vetoed:
            self._above_for = [each & above for each in self._above_for]
            return 0
        above &= self._seen_below
        if not (above or self._above_for[0]):
            return 0
        self._above_for = [above, *[each & above for each in self._above_for[:-1]]]
        fired = self._above_for[-1] & ~(self._spent | self._refractory)
        self._spent |= fired
        self._refractory |= fired
        return fired

    def _reached(self, value: float, thresholds: Sequence[float]) -> int:
        return (1 << bisect_right(thresholds, value + self._eased_by if value >= 0 else value)) - 1
