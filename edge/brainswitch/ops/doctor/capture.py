"""Takes a few seconds of signal, and notes when each part of it came."""

import math
import select
import time
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from brainswitch.decoder.streams import Block, Modality
from brainswitch.sources import Source, SourceError
from brainswitch.support.errors import BrainswitchError

_WAKE_S = 0.05
_SILENT_S = 2.0


@dataclass
class Capture:
    """One source's blocks, and the monotonic time at which each was read."""

    source: Source
    blocks: list[Block] = field(default_factory=list)
    times_s: list[float] = field(default_factory=list)
    failure: str = ""
    samples: int = 0
    replied_s: float = -math.inf

    @property
    def signal(self) -> Block:
        """(samples, channels)."""
        return np.concatenate(self.blocks)

    @property
    def signal_s(self) -> float:
        return self.samples / self.source.info.rate_hz if self.source.info else 0.0


def listen(sources: Mapping[Modality, Source], duration_s: float) -> dict[Modality, Capture]:
    """Unlike a run, this reads whenever there is something to read, and gives up at a failure."""
    heard = {modality: Capture(source) for modality, source in sources.items()}
    began_s = time.monotonic()
    try:
        active = [each for each in heard.values() if _open(each)]
        while active := [each for each in active if _read(each, began_s, duration_s)]:
            select.select([each.source for each in active], [], [], _WAKE_S)
    finally:
        for source in sources.values():
            source.close()
    return heard


def _open(heard: Capture) -> bool:
    try:
        heard.source.open()
    except (BrainswitchError, OSError) as error:
        heard.failure = str(error)
    return not heard.failure


def _read(heard: Capture, began_s: float, duration_s: float) -> bool:
    """Whether to go on."""
    source, now_s = heard.source, time.monotonic()
    replies = source.replies
    try:
        if (block := source.read()) is not None:
            heard.blocks.append(block)
            heard.times_s.append(now_s)
            heard.samples += len(block)
        if source.replies > replies:
            heard.replied_s = now_s
        due_s = max(began_s, heard.replied_s) + source.start_up_s
        last_s = heard.times_s[-1] if heard.times_s else due_s
        if now_s - last_s > _SILENT_S or (source.ended and not heard.samples):
            what = "the signal stopped" if heard.samples else "no signal is coming"
            raise SourceError(f"{what}. {source.when_silent}")
    except (BrainswitchError, OSError) as error:
        heard.failure = str(error)
    listened_s = now_s - heard.times_s[0] if heard.times_s else -math.inf
    return not (heard.failure or source.ended or max(heard.signal_s, listened_s) >= duration_s)
