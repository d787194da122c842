"""From one sensor's samples to its features at each decision. The trainer uses it too."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from brainswitch.features import open_feature_set
from brainswitch.sensors import Sensor
from brainswitch.sensors.reading import Quality
from brainswitch.stage import Stage
from brainswitch.streams import HOP_S, Block, Floats, StreamInfo


class Measurement(NamedTuple):
    quality: Quality
    features: list[Floats | None]
    """One entry for each feature set; None where its window has not filled."""


class HopCutter:
    """Cuts blocks of any size into hops, which is why block size can change no result."""

    def __init__(self, info: StreamInfo) -> None:
        self._info = info
        self._held: list[Block] = []
        self._samples = 0
        self._hops = 0
        self._hop_end = round(HOP_S * info.rate_hz)

    def push(self, block: Block) -> list[Block]:
        if block.ndim != 2 or block.shape[1] != len(self._info.channels):
            raise ValueError(
                f"a {self._info.kind} block must be (samples, {len(self._info.channels)}), "
                f"not {block.shape}"
            )
        hops = []
        while (needed := self._hop_end - self._samples) <= len(block):
            hop, block = block[:needed], block[needed:]
            hops.append(np.concatenate([*self._held, hop]) if self._held else hop)
            self._held.clear()
            self._samples = self._hop_end
            self._hops += 1
            self._hop_end = round((self._hops + 1) * HOP_S * self._info.rate_hz)
        if len(block):
            self._held.append(block.copy())  # the caller may reuse its buffer
            self._samples += len(block)
        return hops


class Meter:
    """One sensor's front end and the feature sets that read it."""

    def __init__(self, sensor: Sensor, offered: StreamInfo, stages: Sequence[Stage]) -> None:
        offered.check_limits()
        self._cutter = HopCutter(offered)
        self._front_end = sensor.open(offered)
        self.feature_sets = [open_feature_set(stage, self._front_end.signals) for stage in stages]

    def push(self, block: Block) -> list[Measurement]:
        """Take (samples, channels), and measure at each decision that they complete."""
        return [self._measure(hop) for hop in self._cutter.push(block)]

    def _measure(self, hop: Block) -> Measurement:
        reading = self._front_end.step(hop)
        if not reading.quality.lost:
            return Measurement(reading.quality, [each.step(reading) for each in self.feature_sets])
        for feature_set in self.feature_sets:
            feature_set.reset()
        return Measurement(reading.quality, [None] * len(self.feature_sets))
