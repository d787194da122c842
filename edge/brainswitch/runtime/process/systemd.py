"""Tells systemd that the loop is alive, and what state the switch is in. See sd_notify(3)."""

import contextlib
import math
import os
import socket
import time
from collections.abc import Mapping
from typing import Self

from brainswitch.decoder.events import Event
from brainswitch.runtime.logs.privacy import Redactor
from brainswitch.runtime.observer import Observer

_PINGS_PER_TIMEOUT = 4


class Notifier(Observer):
    """It pings from the loop itself, and goes on while a sensor is missing."""

    def __init__(self, environment: Mapping[str, str], *, keep_words: bool = False) -> None:
        self._redactor = Redactor(self._show, keep_words=keep_words)
        address = environment["NOTIFY_SOCKET"]
        self._address = f"\0{address[1:]}" if address.startswith("@") else address
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
        timeout_us = environment.get("WATCHDOG_USEC", "")
        ours = environment.get("WATCHDOG_PID") in (None, str(os.getpid()))
        watched = ours and timeout_us.isdigit()
        self._period_s = int(timeout_us) / 1e6 / _PINGS_PER_TIMEOUT if watched else math.inf
        self._pinged_s: float | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._send("STOPPING=1")
        self._socket.close()

    def on_tick(self) -> None:
        self._redactor.advance(0.0)  # The status is sent without a time.
        now_s = time.monotonic()
        if self._pinged_s is None or now_s - self._pinged_s >= self._period_s:
            sent = self._send("READY=1" if self._pinged_s is None else "WATCHDOG=1")
            self._pinged_s = now_s if sent else self._pinged_s

    def on_event(self, event: Event) -> None:
        self._redactor.take(event)

    def _show(self, event: Event) -> None:
        if event.event == "status":
            text = ": ".join(filter(None, [event.details["state"], event.details["reason"]]))
            # A line break in a channel's name would start a message of its own.
            self._send(f"STATUS={' '.join(text.split())[:1000]}")

    def _send(self, message: str) -> bool:
        with contextlib.suppress(OSError):
            return bool(self._socket.sendto(message.encode(errors="replace"), self._address))
        return False
