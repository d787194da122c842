"""Judging electrodes and probes before there is a model that knows their usual levels."""

from collections import deque
from pathlib import Path
from typing import Protocol

import numpy as np

from brainswitch.errors import InputError
from brainswitch.sensors import Sensor
from brainswitch.sensors.reading import Quality
from brainswitch.stage import Stage
from brainswitch.streams import DECISIONS_PER_S, Block, StreamInfo
from brainswitch_host.recording import Recording, Stream
from brainswitch_host.training.eeg_sensor import _front_end_filters
from brainswitch_host.training.fnirs_sensor import teach_fnirs_sensor

TYPICAL_UV = (12.0, 6.0, 5.0)
"""The slow, fast and mains levels that stand in for an electrode's own."""

_SETTLING_HOPS = 2 * DECISIONS_PER_S
_FNIRS_HOPS = 12 * DECISIONS_PER_S
_FNIRS_EVERY_HOPS = 2 * DECISIONS_PER_S


class Check(Protocol):
    def judge(self, hop: Block) -> Quality | None:
        """None until enough has been seen."""


def open_check(info: StreamInfo) -> Check:
    info.check_limits()
    return _FnirsCheck(info) if info.kind == "fnirs" else _FrontEndCheck(info)


class _FrontEndCheck:
    """The device's own front end."""

    def __init__(self, info: StreamInfo) -> None:
        stage = Stage("doppler")
        if info.kind == "eeg":
            usual_uv = np.outer(TYPICAL_UV, np.ones(len(info.channels)))
            arrays = {"sos": _front_end_filters(info.rate_hz), "usual_uv": usual_uv}
            stage = Stage("eeg", {"top_hz": 0}, arrays)
        self._front_end = Sensor(info, stage).open(info)
        self._hops = 0

    def judge(self, hop: Block) -> Quality | None:
        self._hops += 1
        quality = self._front_end.step(hop).quality
        return quality if self._hops > _SETTLING_HOPS else None


class _FnirsCheck:
    """Names the pairs that training would leave out, going by the latest signal."""

    def __init__(self, info: StreamInfo) -> None:
        self._info = info
        self._recent: deque[Block] = deque(maxlen=_FNIRS_HOPS)
        self._hops = 0
        self._quality: Quality | None = None

    def judge(self, hop: Block) -> Quality | None:
        if len(hop) and np.isnan(hop).all():
            return Quality(lost="no fNIRS signal")
        self._recent.append(hop)
        self._hops += 1
        if self._hops >= _FNIRS_HOPS and self._hops % _FNIRS_EVERY_HOPS == 0:
            stream = Stream.from_array(self._info, np.concatenate(self._recent))
            recording = Recording(Path("fNIRS"), {"fnirs": stream})
            try:
                _, dead = teach_fnirs_sensor([recording], self._info, None)
                self._quality = Quality(faults=dict.fromkeys(dead, "dark, flat or noisy"))
            except InputError as error:
                self._quality = Quality(lost=str(error).removeprefix("fNIRS: ").rstrip("."))
        return self._quality
