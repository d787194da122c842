"""Invitations: brief, silent runs of the lights, by which someone who can only look begins a call.

They decide nothing. Looking at them gives the engine the run of efforts that it always watches
for, and its usual confirmation follows.
"""

import math
from dataclasses import dataclass

from brainswitch.aac.frames import Frames

# All were chosen by judgement, to keep the wait for a call and the time of flicker both short.
EVERY_S = 30.0
"""From the start of one invitation to that of the next, while none is taken up."""
NOTICE_S, LIT_S = 3.0, 4.0
"""An invitation is shown unlit for the first, and then lit for the second."""
FOLLOW_UP_S = 10.0
"""The same as `EVERY_S` after one was taken up. It is the pace that `WakeDetector` looks for."""
FOLLOW_UPS = 2
"""So many come at that pace after the last that was taken up, since a look can be missed."""
LONGEST_RUN = 6
"""The most in a row at that pace, so that a score which is stuck high cannot keep the lights on."""


@dataclass
class Invitation:
    """One run of the lights. Its times are the engine's."""

    number: int
    start_s: float
    frames: Frames
    taken_up: bool = False

    @property
    def end_s(self) -> float:
        return self.start_s + LIT_S


class Invitations:
    """Keeps the pace of invitations. It has no clock but the hops."""

    def __init__(self) -> None:
        self.current: Invitation | None = None
        self._start_s = math.inf
        self._count = self._follow_ups = self._run = 0

    def withdraw(self) -> None:
        """End any invitation. The next comes a whole interval after the steps begin again."""
        self.current, self._start_s = None, math.inf
        self._follow_ups = self._run = 0

    def step(self, time_s: float, *, sees_effort: bool) -> Invitation | None:
        """Advance by a hop. Return the invitation that has just ended, if one has."""
        if self._start_s == math.inf:
            self._start_s = time_s + EVERY_S
        if not (current := self.current):
            if time_s >= self._start_s - NOTICE_S:
                self._count += 1
                self.current = Invitation(self._count, self._start_s, Frames(LIT_S))
            return None
        current.taken_up |= sees_effort and time_s > current.start_s
        if time_s < current.end_s:
            return None
        self._run += 1
        self._follow_ups = FOLLOW_UPS if current.taken_up else self._follow_ups - 1
        if self._follow_ups <= 0 or self._run >= LONGEST_RUN:
            self._follow_ups = self._run = 0
        self._start_s += FOLLOW_UP_S if self._follow_ups else EVERY_S
        self.current = None
        return current
