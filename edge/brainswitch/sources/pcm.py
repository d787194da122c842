"""Doppler audio as raw interleaved PCM, from a named pipe, a file or standard input."""

import os
import select
import stat
from pathlib import Path

import numpy as np

from brainswitch.sources.base import Request, Source, SourceError
from brainswitch.streams import Block

# name: (NumPy type, full scale)
FORMATS = {"s16le": ("<i2", 2.0**15), "s32le": ("<i4", 2.0**31), "f32le": ("<f4", 1.0)}

_READ_BYTES = 65_536


class PcmSource(Source):
    """A named pipe outlives its writers; a file or standard input is read once."""

    when_silent = "Start the program that writes the audio."
    reopen_when_silent = False

    def __init__(self, request: Request) -> None:
        request.allow("rate", "channels", "format")
        self._request = request
        self.info, self._inputs = request.audio_layout()
        self._used = len(self.info.channels)
        self._type, self._full_scale = FORMATS[request.choice("format", FORMATS, "s16le")]
        self._frame_bytes = self._inputs * np.dtype(self._type).itemsize
        self._descriptor = -1
        self._partial_frame = b""

    def open(self) -> None:
        path = self._request.address
        if Path(path).is_dir():
            raise self._request.refuse("that is a folder. Name a pipe or a file of raw samples.")
        try:
            opened = os.dup(0) if path == "-" else os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        except OSError as error:
            raise SourceError(
                f"cannot open {path} ({error.strerror}). Check the path, or make it with mkfifo."
            ) from error
        # The old end closes last, so that a pipe's next writer never finds it without a reader.
        self.close()
        self._descriptor, self._partial_frame = opened, b""

    def fileno(self) -> int:
        return self._descriptor

    def read(self) -> Block | None:
        # Standard input is shared with other programs, so it is left in blocking mode.
        if not select.select([self._descriptor], [], [], 0)[0]:
            return None
        try:
            data = os.read(self._descriptor, _READ_BYTES)
        except BlockingIOError:
            return None
        if not data:
            self._reach_end()
            return None
        data = self._partial_frame + data
        frames = len(data) // self._frame_bytes
        self._partial_frame = data[frames * self._frame_bytes :]
        if not frames:
            return None
        samples = np.frombuffer(data, self._type, frames * self._inputs).reshape(frames, -1)
        return samples[:, : self._used] / self._full_scale

    def close(self) -> None:
        if self._descriptor >= 0:
            os.close(self._descriptor)
            self._descriptor = -1

    def _reach_end(self) -> None:
        path = self._request.address
        is_pipe = stat.S_ISFIFO(os.fstat(self._descriptor).st_mode)
        # Standard input and a shell's <(command) are pipes too, but get no second writer.
        if is_pipe and path != "-" and not path.startswith(("/dev/fd/", "/dev/stdin", "/proc/")):
            self.open()
        else:
            self.ended = True
