"""How far back on the head an electrode lies."""

import re
from collections.abc import Sequence

import numpy as np

from brainswitch.lab.signals import Floats, channel_key

FRONTAL, PARIETAL, OCCIPITAL = 1, 5, 6
FLICKER_CHANNELS = 8  # How many of the rearmost electrodes are searched for a flicker response.
_ROWS = ("fp|af|n", "f", "fc|ft", "c|t", "cp|tp", "p", "po|o|i|cb")


def scalp_rows(channels: Sequence[str]) -> Floats:
    return np.array([_row(name) for name in channels], dtype=float)


def rearmost(channels: Sequence[str]) -> list[str]:
    """The electrodes that are nearest to the visual cortex."""
    order = np.argsort(-scalp_rows(channels), kind="stable")
    return [channels[each] for each in order[:FLICKER_CHANNELS]]


def _row(channel: str) -> float:
    """An electrode's row in the 10-05 system, counted from the forehead. NaN for an
    unknown name.
    """
    name = channel_key(channel).partition("-")[0]
    if "eog" in name:
        return 0
    if name in ("t5", "t6"):
        return PARIETAL
    matches = (re.fullmatch(rf"({letters})(z|\d\d?)", name) for letters in _ROWS)
    return next((row for row, found in enumerate(matches) if found), np.nan)
