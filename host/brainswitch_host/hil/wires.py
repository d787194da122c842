"""The wires from the rig to the device. Each takes one stream, block by block."""

import contextlib
import fcntl
import os
import select
import threading
from abc import ABC, abstractmethod
from pathlib import Path
from urllib.parse import urlencode

import numpy as np
import serial

from brainswitch.lab.signals import Block, StreamInfo
from brainswitch.lab.sources import PACKETS_PER_S
from brainswitch.support.errors import InputError
from brainswitch_host.hil.cyton import CytonEmulator, write_all

_BAUD = 115_200
_PIPE_BYTES = 2**18
_NO_WAIT = threading.Event()
_NO_WAIT.set()


def open_port(name: str) -> serial.Serial:
    try:
        return serial.Serial(name, _BAUD, timeout=0, exclusive=True)
    except serial.SerialException as error:
        raise InputError(
            f"cannot open {name} as a serial port. Check its name, that this user may use it, "
            "and that no other program does."
        ) from error


class Wire(ABC):
    options: tuple[str, ...] = ()
    """What makes a `run` on this computer read the wire."""

    @property
    @abstractmethod
    def ready(self) -> bool:
        """Whether the far end is listening. Until it is, samples are lost."""

    @abstractmethod
    def send(self, block: Block, wait: threading.Event | None = None) -> None:
        """Send (samples, channels). Like a real sensor, lose what a slow reader has no room for.

        Given `wait`, wait for room instead, until that event is set.
        """

    def skip(self, block: Block) -> None:  # noqa: B027
        """The sensor has taken these samples, but they are lost on the way."""

    @abstractmethod
    def close(self) -> None:
        """Unplug it. Safe to repeat."""

    def open(self) -> None:  # noqa: B027
        """Plug it in again."""


class CytonWire(Wire):
    """An emulated board on a real serial `port`, or else on a pseudo-terminal linked at `path`."""

    def __init__(self, info: StreamInfo, path: Path, *, port: str | None = None) -> None:
        self.options = (f"--eeg=cyton:{path}", f"--channels={','.join(info.channels)}")
        self._daisy, self._path = info.rate_hz < PACKETS_PER_S, path
        self._port = open_port(port) if port else None
        self.open()

    @property
    def ready(self) -> bool:
        return self.board.streaming.is_set()

    def send(self, block: Block, wait: threading.Event | None = None) -> None:
        if self.ready:
            self.write(self.board.encode(block), wait)

    def write(self, data: bytes, wait: threading.Event | None = None) -> None:
        self.board.write(data, wait or _NO_WAIT)

    def skip(self, block: Block) -> None:
        self.board.encode(block)

    def open(self) -> None:
        line = self._port.fileno() if self._port else None
        self.board = CytonEmulator(daisy=self._daisy, line=line)
        if line is None:
            self._path.symlink_to(self.board.port)

    def close(self) -> None:
        self._path.unlink(missing_ok=True)
        self.board.close()
        if self._port:
            self._port.close()


class PipeWire(Wire):
    """Raw floats through a named pipe that it makes at `path`: audio, an envelope or fNIRS."""

    def __init__(self, info: StreamInfo, path: Path) -> None:
        is_audio = info.kind == "doppler"
        layout = {
            "kind": "audio" if is_audio else info.kind,
            "rate": info.rate_hz,
            "channels": len(info.channels),
            "format": "f32le" if is_audio else "f64le",
        }
        self.options = (f"--{info.modality}=pcm:{path}?{urlencode(layout)}",)
        self._type = np.dtype("<f4" if is_audio else "<f8")
        frame_bytes = len(info.channels) * self._type.itemsize
        # A pipe takes so much whole or not at all, so that a loss never splits a frame.
        self._piece_bytes = max(select.PIPE_BUF // frame_bytes, 1) * frame_bytes
        self._path, self._pipe = path, -1
        os.mkfifo(path)

    @property
    def ready(self) -> bool:
        if self._pipe < 0:
            with contextlib.suppress(OSError):  # It has no reader yet.
                self._pipe = os.open(self._path, os.O_WRONLY | os.O_NONBLOCK)
                if set_size := getattr(fcntl, "F_SETPIPE_SZ", None):
                    fcntl.fcntl(self._pipe, set_size, _PIPE_BYTES)
        return self._pipe >= 0

    def send(self, block: Block, wait: threading.Event | None = None) -> None:
        data = block.astype(self._type).tobytes() if self.ready else b""
        try:
            for start in range(0, len(data), self._piece_bytes):
                write_all(self._pipe, data[start : start + self._piece_bytes], wait or _NO_WAIT)
        except BrokenPipeError:
            self.close()

    def close(self) -> None:
        if self._pipe >= 0:
            os.close(self._pipe)
            self._pipe = -1
