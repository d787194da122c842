"""This formats the benchmark's results as a Markdown table."""

import os
import platform
import re
from collections.abc import Iterable
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from brainswitch.decoder.native.binding import vector_path

_COLUMNS = ("Work", "brainswitch", "Peer", "Target", "Met")
_TIME_UNITS = ((1, "s"), (1e-3, "ms"), (1e-6, "µs"))


@dataclass(frozen=True)
class ResultRow:
    """This is one row of the table: the work, our result, the peers', and the target."""

    work: str
    ours: str
    peer: str = ""
    target: str = ""
    met: bool | None = None

    @classmethod
    def under(cls, work: str, value: float, limit: float | None, unit: str) -> "ResultRow":
        """Make a row for a value whose target, if any, is to stay under `limit`."""
        ours = f"{rounded(value)} {unit}"
        if limit is None:
            return cls(work, ours)
        return cls(work, ours, target=f"under {limit:g} {unit}", met=value < limit)

    @classmethod
    def against(
        cls, work: str, ours_s: float, peers_s: dict[str, float], times: float
    ) -> "ResultRow":
        """Make a row whose target is to be `times` as fast as the fastest peer."""
        ratio = min(peers_s.values()) / ours_s
        peers = ", ".join(f"{name} {duration(each_s)}" for name, each_s in peers_s.items())
        ours = f"{duration(ours_s)}, **{rounded(ratio)}x**"
        return cls(work, ours, peers, f"{times:g}x", ratio >= times)

    def __str__(self) -> str:
        met = "" if self.met is None else "yes" if self.met else "**no**"
        return _row([self.work, self.ours, self.peer, self.target, met])


def heading() -> str:
    """Return a line that describes the computer, and the top of the table."""
    return (
        f"{_processor()}, {os.cpu_count()} cores, {vector_path()} kernels. {platform.system()}, "
        f"Python {platform.python_version()}, NumPy {version('numpy')}.\n\n"
        f"{_row(_COLUMNS)}\n{'|---' * len(_COLUMNS)}|"
    )


def rounded(value: float) -> str:
    """Format a value to two or three digits, as repeated runs agree no better."""
    return f"{value:,.0f}" if value >= 9.95 else f"{value:.1f}" if value >= 1 else f"{value:.2f}"


def duration(time_s: float) -> str:
    scale, unit = next((each for each in _TIME_UNITS if time_s >= each[0]), _TIME_UNITS[-1])
    return f"{rounded(time_s / scale)} {unit}"


def _row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _processor() -> str:
    """Name the hardware: a Raspberry Pi's `Model`, or a PC's `model name`."""
    path = Path("/proc/cpuinfo")
    found = re.findall(
        r"(?m)^(?:Model|model name)\s*: (.+)", path.read_text() if path.exists() else ""
    )
    return found[-1] if found else platform.machine()
