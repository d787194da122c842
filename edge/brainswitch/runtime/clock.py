"""Whether the time of day can be believed.

A Raspberry Pi with no time server and no battery-backed clock resumes from the time at which it
was switched off, so it falls behind by every spell without power.
"""

import ctypes
import time
from functools import lru_cache
from pathlib import Path
from typing import Literal

ROOT = Path("/")
_LOOK_S = 60
_AGREEMENT_S = 600
"""Two crystals 100 ppm apart take ten weeks to differ by this much."""
_EARLIEST_S = 1_735_689_600
"""The start of 2025. A hardware clock that has lost its power begins again in 1970 or 2000."""
_TIME_ERROR = 5
"""What adjtimex(2) returns for a clock that is not synchronised."""
_TIMEX_BYTES = 512
"""More than `struct timex` takes on any machine. All zeros asks, and sets nothing."""


def clock_is_trusted() -> bool:
    """Whether anything vouches for the time of day. It looks once a minute, however often asked."""
    return _is_trusted(int(time.monotonic() // _LOOK_S))


def clock_source() -> Literal["time server", "hardware clock"] | None:
    """What vouches for the time of day, if anything does."""
    # systemd-timesyncd's mark lasts until the next boot, and so through a loss of the network.
    if (ROOT / "run/systemd/timesync/synchronized").exists() or _kernel_is_synchronised():
        return "time server"
    if any(map(_agrees, ROOT.glob("sys/class/rtc/rtc*/since_epoch"))):
        return "hardware clock"
    return None


@lru_cache(maxsize=1)
def _is_trusted(_minute: int) -> bool:
    return clock_source() is not None


def _kernel_is_synchronised() -> bool:
    """Ask the kernel, which chrony and ntpd keep informed."""
    adjtimex = getattr(ctypes.CDLL(None), "adjtimex", None)
    return bool(adjtimex and 0 <= adjtimex(ctypes.create_string_buffer(_TIMEX_BYTES)) < _TIME_ERROR)


def _agrees(since_epoch: Path) -> bool:
    """Whether a hardware clock has kept the system's time. A Pi 5's with no battery has not."""
    try:
        kept_s = int(since_epoch.read_text())
    except (OSError, ValueError):  # Most drivers refuse to read a clock that has stopped.
        return False
    return kept_s >= _EARLIEST_S and abs(kept_s - time.time()) <= _AGREEMENT_S
