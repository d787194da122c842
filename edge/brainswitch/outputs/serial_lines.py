"""This output writes the lines `press` and `release` to a serial port."""

import contextlib
import errno
import termios
import time
from collections.abc import Mapping
from typing import ClassVar

import serial

from brainswitch.outputs.base import Output, write_now
from brainswitch.support.device_uri import DeviceUri

_DRAIN_S = 0.25
"""A line that has not left the port after this long is withdrawn. Chosen by judgement."""
_BAUDS = [str(baud) for baud in serial.Serial.BAUDRATES if baud >= 1200]


class SerialLines(Output):
    shortest_s = 0.0
    remedies: ClassVar[Mapping[int, str]] = {
        errno.ENOENT: "Plug it in, or check the port's name.",
        errno.EACCES: "Add this user to the dialout group.",
        errno.EAGAIN: "Start the program that reads the other end.",
    }

    def __init__(self, uri: DeviceUri) -> None:
        super().__init__(uri, "baud")
        self._port = serial.Serial(baudrate=int(uri.choice("baud", _BAUDS, "115200")))
        self._port.port = uri.address

    def connect(self) -> None:
        self._port.open()

    def set(self, pressed: bool) -> None:
        try:
            write_now(self._port.fileno(), b"press\n" if pressed else b"release\n")
            deadline_s = time.monotonic() + _DRAIN_S
            while self._port.out_waiting:
                if time.monotonic() > deadline_s:
                    raise OSError(errno.EAGAIN, "the line is held up")
                time.sleep(0.005)
        except OSError:
            with contextlib.suppress(OSError, termios.error):
                self._port.reset_output_buffer()
            raise

    def check(self) -> None:
        self._port.read(self._port.in_waiting)  # Fails once unplugged. Any reply is thrown away.

    def disconnect(self) -> None:
        self._port.close()
