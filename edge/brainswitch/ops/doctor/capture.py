"""This captures a few seconds of signal, and notes when each block of it came."""

import math
import select
import time
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from brainswitch.decoder.streams import Block, Modality
from brainswitch.sources import Source, SourceError
from brainswitch.support.errors import BrainswitchError

# These were chosen by judgement.
_WAKE_S = 0.05
"""The sources are polled at least this often."""
_SILENT_S = 2.0
"""A source that is silent for this long has failed."""


@dataclass
class Capture:
    """A capture holds one source's blocks, and the monotonic time at which each was read."""

    source: Source
    blocks: list[Block] = field(default_factory=list)
    times_s: list[float] = field(default_factory=list)
    failure: str = ""
    samples: int = 0
    replied_s: float = -math.inf

    @property
    def signal(self) -> Block:
        """Join the blocks into (samples, channels)."""
        return np.concatenate(self.blocks)

    @property
    def signal_s(self) -> float:
        return self.samples / self.source.info.rate_hz if self.source.info else 0.0


def capture_signals(
    sources: Mapping[Modality, Source], duration_s: float
) -> dict[Modality, Capture]:
    """Capture `duration_s` of signal from every source.

    Unlike a run, this reads whenever there is something to read, and gives up at a failure.
    """
    captures = {modality: Capture(source) for modality, source in sources.items()}
    began_s = time.monotonic()
    try:
        active = [each for each in captures.values() if _open(each)]
        while active := [each for each in active if _read(each, began_s, duration_s)]:
            select.select([each.source for each in active], [], [], _WAKE_S)
    finally:
        for source in sources.values():
            source.close()
    return captures


def _open(capture: Capture) -> bool:
    try:
        capture.source.open()
    except (BrainswitchError, OSError) as error:
        capture.failure = str(error)
    return not capture.failure


def _read(capture: Capture, began_s: float, duration_s: float) -> bool:
    """Read a source once, and say whether to go on with it."""
    source, now_s = capture.source, time.monotonic()
    replies = source.replies
    try:
        if (block := source.read()) is not None:
            capture.blocks.append(block)
            capture.times_s.append(now_s)
            capture.samples += len(block)
        if source.replies > replies:
            capture.replied_s = now_s
        due_s = max(began_s, capture.replied_s) + source.start_up_s
        last_s = capture.times_s[-1] if capture.times_s else due_s
        if now_s - last_s > _SILENT_S or (source.ended and not capture.samples):
            what = "the signal stopped" if capture.samples else "no signal is coming"
            raise SourceError(f"{what}. {source.when_silent}")
    except (BrainswitchError, OSError) as error:
        capture.failure = str(error)
    listened_s = now_s - capture.times_s[0] if capture.times_s else -math.inf
    return not (capture.failure or source.ended or max(capture.signal_s, listened_s) >= duration_s)
