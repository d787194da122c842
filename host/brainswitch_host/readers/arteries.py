"""Naming Doppler channels alike in every format, so that one model reads them all."""

import re
from collections.abc import Sequence

_SIDES = {"left": r"l|left|lmca|mcal", "right": r"r|right|rmca|mcar"}
CM_S_PER = {"cm/s": 1.0, "m/s": 100.0, "mm/s": 0.1}


def usual_channels(count: int) -> tuple[str, ...]:
    usual = {1: ("mono",), 2: ("left", "right")}
    return usual.get(count, tuple(f"audio{number + 1}" for number in range(count)))


def _side(name: str) -> str | None:
    """`left` for `MCA L To Probe Env`."""
    words = re.findall(r"[a-z]+", name.casefold())
    found = [s for s, pattern in _SIDES.items() if any(re.fullmatch(pattern, w) for w in words)]
    return found[0] if len(found) == 1 else None


def arteries(names: Sequence[str]) -> tuple[tuple[str, ...], list[int]]:
    """Channel names for a file's envelopes, and which of them each is: left comes first."""
    sides = [each for name in names if (each := _side(name))]
    if len(set(sides)) == len(names):
        return tuple(sorted(sides)), [sides.index(side) for side in sorted(sides)]
    named = len(names) > 1 and all(names)
    return tuple(names) if named else usual_channels(len(names)), list(range(len(names)))
