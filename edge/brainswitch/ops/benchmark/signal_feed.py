"""This plays a signal to another process in real time, in pieces as small as an amplifier's."""

import errno
import os
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Protocol
from urllib.parse import urlencode

import numpy as np

from brainswitch.decoder.streams import HOP_S, Block, Modality, StreamInfo
from brainswitch.ops.benchmark.signals import Hops

PIECES_A_HOP = 64
"""This makes 256 pieces a second, about as many as a Cyton's packets."""
PATIENCE_S = 60.0
"""The reader waits this long for a late signal, as giving up would leave nothing to measure."""
RETRY_S = 0.002

Send = Callable[[Block], object]


class Feed(Protocol):
    """A feed carries one sensor's signal to the process that is measured."""

    source: str
    """This is the source's URI, as `run` takes it."""

    def open(self, reader: subprocess.Popen[bytes]) -> AbstractContextManager[Send]:
        """Wait until the reader wants samples. `BrokenPipeError` if it ends first."""


class Pipe:
    """This feed writes raw samples to a named pipe."""

    def __init__(self, info: StreamInfo, folder: Path) -> None:
        self._path = folder / f"{info.modality}.pipe"
        self._path.unlink(missing_ok=True)
        os.mkfifo(self._path)
        kind = "audio" if info.kind == "doppler" else info.kind
        options = {"kind": kind, "rate": info.rate_hz, "format": "f32le"}
        self.source = f"pcm:{self._path}?{urlencode(options)}"

    @contextmanager
    def open(self, reader: subprocess.Popen[bytes]) -> Iterator[Send]:
        pipe = self._open_when_read(reader)
        try:
            os.set_blocking(pipe, True)
            yield lambda block: os.write(pipe, block.astype("<f4").tobytes())
        finally:
            os.close(pipe)

    def _open_when_read(self, reader: subprocess.Popen[bytes]) -> int:
        while reader.poll() is None:
            try:
                return os.open(self._path, os.O_WRONLY | os.O_NONBLOCK)
            except OSError as error:
                if error.errno != errno.ENXIO:
                    raise
                time.sleep(RETRY_S)
        raise BrokenPipeError


def play(
    feeds: Mapping[Modality, Feed], hops: Hops, reader: subprocess.Popen[bytes]
) -> Iterator[float]:
    """After each hop, yield the monotonic time at which its last piece was handed over.

    The caller has until the next piece is due; later pieces then catch up.
    """
    with ExitStack() as stack:
        sends = [stack.enter_context(feed.open(reader)) for feed in feeds.values()]
        due_s = time.monotonic()
        for hop in hops:
            for pieces in zip(*(_pieces(hop[modality]) for modality in feeds), strict=True):
                due_s += HOP_S / PIECES_A_HOP
                time.sleep(max(due_s - time.monotonic(), 0))
                sent_s = time.monotonic()
                for send, piece in zip(sends, pieces, strict=True):
                    if len(piece):
                        send(piece)
            if reader.poll() is not None:
                raise BrokenPipeError
            yield sent_s


def _pieces(block: Block) -> Sequence[Block]:
    """Cut a hop into pieces, of which the last always holds the last sample."""
    edges = np.arange(PIECES_A_HOP + 1) * len(block) // PIECES_A_HOP
    return [block[start:stop] for start, stop in pairwise(edges)]
