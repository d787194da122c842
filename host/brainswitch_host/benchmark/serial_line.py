"""EEG for a measured `run`, as a Cyton with a Daisy sends it down a serial line."""

import subprocess
from collections.abc import Iterator
from contextlib import contextmanager

from brainswitch.lab.benchmark import RETRY_S, Send
from brainswitch_host.hil.cyton import CytonEmulator


class SerialLine:
    def __init__(self, board: CytonEmulator) -> None:
        self._board = board
        self.source = f"cyton:{board.port}"

    @contextmanager
    def open(self, reader: subprocess.Popen[bytes]) -> Iterator[Send]:
        while not self._board.streaming.wait(RETRY_S):
            if reader.poll() is not None:
                raise BrokenPipeError
        try:
            yield self._board.play
        finally:
            self._board.streaming.clear()  # The reader is killed, and sends no command to stop.
