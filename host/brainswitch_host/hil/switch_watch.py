"""Watches the switch itself, as the equipment that is plugged into it would."""

import contextlib
import os
import select
import threading
import time
import tty
from collections.abc import Callable, Iterator
from typing import NamedTuple

import serial

from brainswitch.support.errors import BrainswitchError, InputError, suggestion
from brainswitch_host.hil.wires import open_port

MODEM_LINES = ("cts", "dsr", "cd", "ri")

_WAKE_S = 0.05
_POLL_S = 0.001
_BOUNCE_S = 0.02  # A shorter opening is taken for contact bounce.
_STATES = {b"press": True, b"release": False}


class Change(NamedTuple):
    time_s: float
    closed: bool


class SwitchWatch:
    """Records each change of the switch by the monotonic clock.

    `look` waits briefly, and gives the states seen.
    """

    def __init__(self, look: Callable[[], list[bool]]) -> None:
        self.changes: list[Change] = []
        self._look = look
        self._closing = threading.Event()
        self._error: OSError | None = None
        self._thread = threading.Thread(target=self._watch, name="switch", daemon=True)
        self._thread.start()

    @property
    def closed(self) -> bool:
        return bool(self.changes) and self.changes[-1].closed

    def opens_within(self, timeout_s: float) -> bool:
        deadline_s = time.monotonic() + timeout_s
        while self.closed and time.monotonic() < deadline_s:
            time.sleep(_WAKE_S)
        return not self.closed

    def close(self) -> None:
        """Take a last look, and stop."""
        self._closing.set()
        self._thread.join()
        if error := self._error:
            self._error = None
            raise BrainswitchError(f"the watched port failed ({error}). Check its cable.")

    def _watch(self) -> None:
        last = False
        try:
            while not last:
                last = self._closing.is_set()
                for closed in self._look():
                    if closed != self.closed:
                        self.changes.append(Change(time.monotonic(), closed))
        except OSError as error:
            self._error = error


def watch_lines(descriptor: int) -> SwitchWatch:
    """Follow the words of the serial output."""
    unfinished = b""

    def look() -> list[bool]:
        nonlocal unfinished
        if not select.select([descriptor], [], [], _WAKE_S)[0]:
            return []
        if not (data := os.read(descriptor, 4096)):
            raise OSError("it has gone")
        *lines, unfinished = (unfinished[-16:] + data).split(b"\n")
        return [_STATES[word] for word in map(bytes.strip, lines) if word in _STATES]

    return SwitchWatch(look)


def watch_contact(port: serial.SerialBase, line: str) -> SwitchWatch:
    """Follow a contact that joins RTS, which an open port holds asserted, to a status line."""
    touched_s = -float("inf")

    def look() -> list[bool]:
        """A relay rattles, so the first touch closes it and only a lasting gap opens it."""
        nonlocal touched_s
        time.sleep(_POLL_S)
        now_s = time.monotonic()
        if getattr(port, line):
            touched_s = now_s
        return [now_s - touched_s < _BOUNCE_S]

    return SwitchWatch(look)


@contextlib.contextmanager
def watching_port(text: str) -> Iterator[SwitchWatch]:
    """Watch a real port: `PORT` for the serial output, or `PORT?line=cts` for a contact."""
    name, _, line = text.partition("?")
    choices = [f"line={each}" for each in MODEM_LINES]
    if line and line not in choices:
        raise InputError(f"{text}: {line!r} is no status line. {suggestion(line, choices)}")
    line = line.removeprefix("line=")
    with open_port(name) as port:
        try:
            getattr(port, line, None)
        except OSError as error:
            raise InputError(f"{name} has no status lines. Use a USB serial adapter.") from error
        watch = watch_contact(port, line) if line else watch_lines(port.fileno())
        with contextlib.closing(watch):
            yield watch


@contextlib.contextmanager
def watching_terminal() -> Iterator[tuple[SwitchWatch, str]]:
    """A watch on a new pseudo-terminal, and the port that the device should write to."""
    near, far = os.openpty()
    try:
        tty.setraw(far)
        with contextlib.closing(watch_lines(near)) as watch:
            yield watch, os.ttyname(far)
    finally:
        os.close(near)
        os.close(far)
