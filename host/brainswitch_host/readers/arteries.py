"""Doppler channels named and scaled alike in every format, so that one model reads them all."""

import math
import re
from collections.abc import Mapping

import numpy as np

from brainswitch.lab.features import SOUND_CM_S, USUAL_PROBE_HZ
from brainswitch.lab.signals import CM_S_PER, Channel, StreamInfo
from brainswitch_host.readers.options import ReadOptions
from brainswitch_host.recording import Stream

_SIDES = {"left": r"l|left|lmca|mcal", "right": r"r|right|rmca|mcar"}


def usual_channels(count: int) -> tuple[str, ...]:
    usual = {1: ("mono",), 2: ("left", "right")}
    return usual.get(count, tuple(f"audio{number + 1}" for number in range(count)))


def _side(name: str) -> str | None:
    """The side that a channel's name gives, if any: `left` for `MCA L To Probe Env`."""
    words = re.findall(r"[a-z]+", name.casefold())
    found = [s for s, pattern in _SIDES.items() if any(re.fullmatch(pattern, w) for w in words)]
    return found[0] if len(found) == 1 else None


def envelope(stored: Stream, channels: Mapping[int, Channel], options: ReadOptions) -> Stream:
    """Those columns in cm/s, left before right. A shift in hertz becomes a speed."""
    columns, names = [*channels], tuple(each.name for each in channels.values())
    sides = {side: column for column in columns if (side := _side(channels[column].name))}
    if len(sides) == len(columns):
        names, columns = tuple(sorted(sides)), [sides[side] for side in sorted(sides)]
    elif len(names) == 1 or not all(names):
        names = usual_channels(len(names))
    along_beam = math.cos(math.radians(options.angle_deg or 0))
    per_hz = SOUND_CM_S / (2 * (options.probe_hz or USUAL_PROBE_HZ) * along_beam)
    cm_s_per = CM_S_PER | {"hz": per_hz, "khz": 1000 * per_hz}
    scales = np.array([cm_s_per.get(channels[column].unit.casefold(), 1.0) for column in columns])
    return stored.picked(columns, scales, StreamInfo("envelope", stored.info.rate_hz, names))
