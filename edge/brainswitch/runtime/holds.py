"""Which observer has the switch to itself, and whether its presses may reach the outputs."""

import math
from collections.abc import Sequence

from brainswitch.runtime.observer import Hold, Observer

LINGER_S = 5.0
"""A round may be stopped just after a cue, and the effort that it asked for is no press."""


class Holds:
    def __init__(self, observers: Sequence[Observer]) -> None:
        self._observers = observers
        self._latest: Hold | None = None
        self._ends_s = -math.inf
        self._overlooked: set[str] = set()

    def step(self, time_s: float, *, paused: bool, standby: bool) -> Hold | None:
        """A hold sets aside the pause or standby that it began in. A later one stops presses."""
        hold = next(filter(None, (observer.hold for observer in self._observers)), None)
        stops = {name for name, is_on in (("pause", paused), ("standby", standby)) if is_on}
        if hold is None:
            self._overlooked = stops
            return self._latest if time_s < self._ends_s else None
        self._overlooked &= stops
        self._latest = hold._replace(outputs=hold.outputs and stops == self._overlooked)
        self._ends_s = time_s if self._latest.outputs else time_s + LINGER_S
        return self._latest
