"""The hop: the quarter second of signal that leads to one decision."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from brainswitch.decoder.streams import HOP_S, Block, Modality, StreamInfo


@dataclass(frozen=True)
class Hop:
    """Every stream's samples for the quarter second that ends at `time_s`; NaN where missing."""

    time_s: float
    blocks: Mapping[Modality, Block]


class HopCutter:
    """Cuts one stream's blocks into hops, so that the blocks' size can change no result.

    Hops differ in length by a sample unless the rate divides by four. `first_hop` says how far into
    that pattern the stream begins.
    """

    def __init__(self, info: StreamInfo, first_hop: int = 0) -> None:
        self._info = info
        self._held: list[Block] = []
        self._hop = first_hop
        self._needed = self._length()
        """How many samples the present hop still lacks."""

    def push(self, block: Block) -> list[Block]:
        info = self._info
        if block.ndim != 2 or block.shape[1] != len(info.channels):
            raise ValueError(
                f"a {info.kind} block must be (samples, {len(info.channels)}), not {block.shape}"
            )
        hops = []
        while (needed := self._needed) <= len(block):
            hop, block = block[:needed], block[needed:]
            hops.append(np.concatenate([*self._held, hop]) if self._held else hop)
            self._held.clear()
            self._hop += 1
            self._needed = self._length()
        if len(block):
            self._held.append(block.copy())  # the caller may reuse its buffer
            self._needed -= len(block)
        return hops

    def _length(self) -> int:
        samples_at = self._info.samples_at
        return samples_at((self._hop + 1) * HOP_S) - samples_at(self._hop * HOP_S)


class HopQueue:
    """Joins streams that share a clock into whole hops. Live streams have the aligner instead."""

    def __init__(self, streams: Mapping[Modality, StreamInfo], first_hop: int = 0) -> None:
        self._cutters = {key: HopCutter(info, first_hop) for key, info in streams.items()}
        self._waiting: dict[Modality, deque[Block]] = {key: deque() for key in streams}
        self._time_s = 0.0

    def push(self, modality: Modality, block: Block) -> list[Hop]:
        cut = self._cutters[modality].push(block)
        own = self._waiting[modality]
        own.extend(cut)
        hops = []
        while all(self._waiting.values()):
            self._time_s += HOP_S
            blocks = {key: queue.popleft() for key, queue in self._waiting.items()}
            hops.append(Hop(self._time_s, blocks))
        for back in range(1, min(len(own), len(cut)) + 1):
            own[-back] = own[-back].copy()  # the caller may reuse its buffer
        return hops
