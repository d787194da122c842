"""This defines the interface that every output has."""

import errno
import os
import select
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import ClassVar, Literal, cast

from brainswitch.support.device_uri import DeviceUri
from brainswitch.support.errors import BrainswitchError

Role = Literal["switch", "call", "healthy"]

# These times were chosen by judgement.
LONGEST_PRESS_S = 15
_LONGEST_S: Mapping[Role, int] = {"switch": LONGEST_PRESS_S, "call": 1, "healthy": 3}
"""By default, an output of each role opens by itself after this long."""
_WRITE_WAIT_S = 0.05
"""A write fails if the device cannot take it within this time."""


class Output(ABC):
    """An output is a device that can be pressed.

    Building one touches no hardware, and its methods may block.
    """

    shortest_s = 0.2
    """A press, and the gap after it, last at least this: switch software ignores briefer ones."""
    remedies: ClassVar[Mapping[int, str]] = {}
    """This maps each error number to what the user should do about it."""
    opens_unpowered = False
    """This says whether it opens by itself when the computer dies, as a healthy output must."""
    hazard = ""
    """This names any way it can close with no press, with the remedy. `doctor` fails on it."""

    def __init__(self, uri: DeviceUri, *options: str) -> None:
        uri.allow("role", "max_s", "effort", *options)
        self.name = uri.text.partition("?")[0]
        self.role = cast(Role, uri.choice("role", _LONGEST_S, "switch"))
        if self.role == "healthy" and not self.opens_unpowered:
            raise uri.refuse("only a relay opens when the computer dies. Use gpio:PIN.")
        self.longest_s = uri.whole_number("max_s", _LONGEST_S[self.role], maximum=3600)
        """It opens by itself after this long with no further word from the loop."""
        self.effort = uri.options.get("effort")
        """The name of the one effort that presses it. With None, every effort does."""
        if self.effort == "":
            raise uri.refuse("give the effort's name, as in effort=left, or leave the option out.")
        if self.effort and self.role != "switch":
            raise uri.refuse(f"only a switch is pressed by an effort. Drop role={self.role}.")

    @abstractmethod
    def connect(self) -> None:
        """Take the device, without pressing."""

    @abstractmethod
    def set(self, pressed: bool) -> None:
        """Close or open the output now, or raise: a press must never wait in a buffer."""

    def check(self) -> None:  # noqa: B027
        """Raise if a press would not get through. Called only while released."""

    @abstractmethod
    def disconnect(self) -> None:
        """Let go of the device. Safe to repeat, and `connect` may follow."""

    def explain(self, error: Exception) -> str:
        """Put a failure into words, with its cause and its remedy."""
        if isinstance(error, OSError) and error.errno:
            remedy = self.remedies.get(error.errno, "Check its name and its cable.")
            return f"{os.strerror(error.errno)}. {remedy}"
        return str(error) or type(error).__name__

    @contextmanager
    def connected(self) -> Iterator[None]:
        """Connect for one use outside the live loop. Any failure becomes a `BrainswitchError`."""
        try:
            try:
                self.connect()
                yield
            finally:
                self.disconnect()
        except Exception as error:  # Each driver library has errors of its own.
            raise BrainswitchError(f"{self.name}: {self.explain(error)}") from error


def write_now(descriptor: int, message: bytes) -> None:
    """Write to a non-blocking descriptor, and give up rather than wait for a reader."""
    select.select([], [descriptor], [], _WRITE_WAIT_S)
    if os.write(descriptor, message) < len(message):
        raise OSError(errno.EAGAIN, "written only in part")
