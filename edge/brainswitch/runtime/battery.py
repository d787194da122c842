"""The device's battery, where Linux reports one. See the kernel's sysfs-class-power."""

import math
import time
from pathlib import Path
from typing import NamedTuple

from brainswitch.runtime.observer import Inbox
from brainswitch.runtime.worker import Worker
from brainswitch.support.problems import Code, Problem

SUPPLIES = Path("/sys/class/power_supply")
LOW_PERCENT = 30
_RECOVERED_PERCENT = 35
_LOOK_S = 30.0


class Charge(NamedTuple):
    percent: int
    charging: bool
    """Whether it is charging, or at least on the mains."""


class Battery(Worker):
    """Watches the charge. It reads on a thread, as a gauge on a slow bus can take a while."""

    def __init__(self, inbox: Inbox, supplies: Path = SUPPLIES) -> None:
        super().__init__(max_bytes=1)
        self.charge: Charge | None = None
        self.low = False
        self._inbox, self._supplies = inbox, supplies
        self._looked_s = -math.inf

    @property
    def problem(self) -> Problem | None:
        return Problem(Code.BATTERY_LOW) if self.low else None

    def on_tick(self) -> None:
        if time.monotonic() - self._looked_s >= _LOOK_S and self.submit(self.look, 1):
            self._looked_s = time.monotonic()

    def look(self) -> None:
        charges = [charge for each in self._supplies.glob("*") if (charge := _read(each))]
        self.charge = charge = max(charges, default=None)  # One with two runs on the fuller.
        limit = _RECOVERED_PERCENT if self.low else LOW_PERCENT
        low = charge is not None and not charge.charging and charge.percent <= limit
        if charge and low != self.low:
            reason = f"{charge.percent} %{', low' * low}"
            self._inbox.announce("battery", percent=charge.percent, low=low, reason=reason)
        self.low = low


def _read(supply: Path) -> Charge | None:
    def field(name: str) -> str:
        try:
            return (supply / name).read_text(errors="replace").strip()
        except OSError:
            return ""

    # A wireless mouse's battery has the scope "Device".
    if field("type") not in ("Battery", "UPS") or field("scope") == "Device":
        return None
    if field("present") == "0" or not (capacity := field("capacity")).isdecimal():
        return None
    return Charge(min(int(capacity), 100), field("status") in ("Charging", "Full", "Not charging"))
