"""The device's battery, where Linux has a gauge for it.

See the kernel's sysfs-class-power and ina2xx.
"""

import math
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

from brainswitch.runtime.observer import Inbox
from brainswitch.runtime.worker import Worker
from brainswitch.support.problems import Code, Problem

SUPPLIES = Path("/sys/class/power_supply")
LOW_PERCENT = 30
_RECOVERED_PERCENT = 35
_ESTIMATE_RECOVERED_PERCENT = 50
"""A voltage rises and falls with the load, so it must recover by more."""
_LOOK_S = 30.0
_CELL_RANGE_V = (2.9, 4.3)
"""What a lithium-ion cell can read in use. No number of them makes the 5 V of a regulator."""
_EMPTY_V, _FULL_V = 3.4, 4.2
"""The ends of the estimate, for one cell. By judgement, empty is set high, to warn early."""


class Charge(NamedTuple):
    percent: int
    charging: bool
    """Whether it is charging, or at least on the mains."""
    estimated: bool = False
    """Whether it is only a guess from the voltage."""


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
        self.charge = charge = read_charge(self._supplies)
        limit = LOW_PERCENT
        if charge and self.low:
            limit = _ESTIMATE_RECOVERED_PERCENT if charge.estimated else _RECOVERED_PERCENT
        low = charge is not None and not charge.charging and charge.percent <= limit
        if charge and low != self.low:
            reason = f"{charge.percent} %{', low' * low}"
            self._inbox.announce("battery", percent=charge.percent, low=low, reason=reason)
        self.low = low


def read_charge(supplies: Path = SUPPLIES) -> Charge | None:
    """Read a fuel gauge, or failing that a voltage monitor. None if there is neither."""
    if gauged := [charge for each in supplies.glob("*") if (charge := _read_gauge(each))]:
        return max(gauged)  # One with two batteries runs on the fuller.
    monitors = supplies.with_name("hwmon").glob("*")
    return min(filter(None, map(_estimate, monitors)), default=None)


def _estimate(monitor: Path) -> Charge | None:
    """Guess the charge from an INA219's voltage, taking it for one to three cells in series.

    Boards differ in which way their current counts, so it is never taken to be charging.
    """
    if _field(monitor, "name") != "ina219" or not (mv := _field(monitor, "in1_input")).isdecimal():
        return None
    for cells in (1, 2, 3):
        if _CELL_RANGE_V[0] <= (cell_v := int(mv) / 1000 / cells) <= _CELL_RANGE_V[1]:
            percent = round(100 * (cell_v - _EMPTY_V) / (_FULL_V - _EMPTY_V))
            return Charge(min(max(percent, 0), 100), charging=False, estimated=True)
    return None


def _field(device: Path, name: str) -> str:
    try:
        return (device / name).read_text(errors="replace").strip()
    except OSError:
        return ""


def _read_gauge(supply: Path) -> Charge | None:
    field = partial(_field, supply)
    # A wireless mouse's battery has the scope "Device".
    if field("type") not in ("Battery", "UPS") or field("scope") == "Device":
        return None
    if field("present") == "0" or not (capacity := field("capacity")).isdecimal():
        return None
    return Charge(min(int(capacity), 100), field("status") in ("Charging", "Full", "Not charging"))
