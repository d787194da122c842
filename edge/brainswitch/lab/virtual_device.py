"""A whole `run` on virtual time, with stand-ins for its amplifier, sound card, relays and disk.

Everything else is the device's own code. It replaces the process's clocks, so it needs a process
to itself.
"""

import errno
import math
import os
import shutil
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, Protocol
from unittest.mock import patch

from brainswitch import app
from brainswitch.decoder.events import Event
from brainswitch.decoder.hops import Hop
from brainswitch.decoder.streams import HOP_S, Block, Modality, StreamInfo
from brainswitch.runtime import clock
from brainswitch.runtime.observer import Observer
from brainswitch.runtime.settings import Settings
from brainswitch.runtime.worker import Worker
from brainswitch.sound import speaker
from brainswitch.sound.clips import Phrase, duration_s, guess_s, silence
from brainswitch.sound.errors import SoundError
from brainswitch.sound.player import Played
from brainswitch.web.server import PageServer

SpeakerState = Literal["working", "unplugged", "late", "muted"]

_HEALTHY_S = 3.0
"""A healthy output opens this long after it was last renewed, as by default."""
_LATE_S = 1.5


@dataclass
class Hardware:
    """The state of what the device runs on. It outlasts the device's process."""

    now_s: float = 0.0
    """The monotonic clock."""
    wall_offset_s: float = 0.0
    has_time_server: bool = True
    disk_is_full: bool = False
    speaker: SpeakerState = "working"
    healthy_until_s: float = -math.inf
    call_pulses: int = 0
    page_link: str = ""
    """Empty while no page is served."""

    @property
    def healthy_is_closed(self) -> bool:
        return self.now_s < self.healthy_until_s


class Surroundings(Protocol):
    """What lies outside the device. It is called on one thread at a time."""

    hardware: Hardware
    layout: Mapping[Modality, StreamInfo]

    def next_hop(self) -> Mapping[Modality, Block] | None:
        """Move the clock on by one hop, and give its samples. None ends the run."""

    def on_event(self, event: Event) -> None:
        """Take an event, as a reader of `run --json` would."""

    def on_speech(self) -> None:
        """The speaker has begun to say something, audibly and on time."""


def run_virtual(settings: Settings, surroundings: Surroundings) -> None:
    """Run the device until its surroundings end it. It has one output of each role."""
    hardware = surroundings.hardware
    card = _SoundCard(surroundings)
    enter_server, submit = PageServer.__enter__, Worker.submit

    def serve(server: PageServer) -> PageServer:
        hardware.page_link = enter_server(server).link
        return server

    def submit_in_step(worker: Worker, job: Callable[[], None], size_bytes: int = 0) -> bool:
        """Only the speaker's jobs take virtual time. The others are done at once."""
        if isinstance(worker, speaker.Speaker):
            return card.submit(lambda counted: submit(worker, counted, size_bytes), job)
        job()
        return True

    stand_ins: Sequence[tuple[object, str, object]] = [
        (time, "monotonic", lambda: hardware.now_s),
        (time, "clock_gettime", lambda _: hardware.now_s),
        (time, "time", lambda: hardware.now_s + hardware.wall_offset_s),
        (clock, "clock_source", lambda: "time server" if hardware.has_time_server else None),
        (app, "Acquisition", lambda *_, **__: nullcontext(_Amplifier(surroundings, card))),
        (app, "Printer", lambda **_: nullcontext(_Reader(surroundings))),
        (app, "make_output", lambda role: _Relay(role, hardware)),
        (app, "Driver", nullcontext),
        (app, "remember_outputs", lambda _: None),
        (speaker, "Player", lambda *_: card),
        (speaker, "speech", _speech),
        (Worker, "submit", submit_in_step),
        (PageServer, "__enter__", serve),
        *_disk(hardware, settings.state_dir),
    ]
    with ExitStack() as stack:
        for owner, name, stand_in in stand_ins:
            patching: AbstractContextManager[object] = patch.object(owner, name, stand_in)
            stack.enter_context(patching)
        os.environ.pop("NOTIFY_SOCKET", None)
        app.run_switch(replace(settings, outputs=("switch", "call", "healthy")))


class _Amplifier:
    """Takes the place of the acquisition, and gives one hop at each poll."""

    started = True

    def __init__(self, surroundings: Surroundings, card: "_SoundCard") -> None:
        self.layout, self.ended = surroundings.layout, False
        self.problems: dict[Modality, str] = {}
        self._surroundings, self._card = surroundings, card
        self._time_s = 0.0

    def poll(self) -> Iterator[Hop]:
        self._card.catch_up()
        if (blocks := self._surroundings.next_hop()) is None:
            self.ended = True
            return
        self._card.catch_up()
        self._time_s += HOP_S
        yield Hop(self._time_s, blocks)


class _Reader(Observer):
    def __init__(self, surroundings: Surroundings) -> None:
        self._surroundings = surroundings

    def on_event(self, event: Event) -> None:
        self._surroundings.on_event(event)


class _Relay:
    """Takes the place of an output and its driver."""

    works, problem, effort = True, None, None

    def __init__(self, role: str, hardware: Hardware) -> None:
        self.role, self._hardware = role, hardware

    def press(self, deadline_s: float) -> None:
        """Nothing is plugged into the switch's jack."""

    def release(self) -> None:
        """Nor does anything depend on when a pulse ends."""

    def call(self) -> None:
        self._hardware.call_pulses += 1

    def renew(self) -> None:
        self._hardware.healthy_until_s = self._hardware.now_s + _HEALTHY_S


class _SoundCard:
    """Takes the place of the player. A clip holds the speaker's thread for its virtual length.

    That thread runs only within `catch_up`, so that a seed always gives the same day.
    """

    output = None

    def __init__(self, surroundings: Surroundings) -> None:
        self._surroundings, self._hardware = surroundings, surroundings.hardware
        self._changed = threading.Condition()
        self._jobs = 0
        self._may_run = False
        self._ends_s = -math.inf
        self._was_stopped = False

    def submit(self, queue: Callable[[Callable[[], None]], bool], job: Callable[[], None]) -> bool:
        """Queue one of the speaker's jobs, and count it until it is done."""

        def counted() -> None:
            with self._changed:
                self._changed.wait_for(lambda: self._may_run)
                try:
                    job()
                finally:
                    self._jobs -= 1
                    self._changed.notify_all()

        with self._changed:
            self._jobs += (is_queued := queue(counted))
        return is_queued

    def catch_up(self) -> None:
        """Let the speaker's thread run until it is idle, or in the middle of a clip."""
        with self._changed:
            if not self._has_caught_up():
                self._may_run = True
                self._changed.notify_all()
                self._changed.wait_for(self._has_caught_up)
                self._may_run = False

    def play(self, clip: bytes) -> Played:
        state = self._hardware.speaker
        if state == "unplugged":
            raise SoundError("the speaker is unplugged. Plug it in again")
        if state == "working" and clip.startswith(_VOICE):
            self._surroundings.on_speech()
        late_s = _LATE_S * (state == "late")
        self._ends_s, self._was_stopped = self._hardware.now_s + duration_s(clip) + late_s, False
        self._changed.notify_all()
        self._changed.wait_for(lambda: self._may_run and self._hardware.now_s >= self._ends_s)
        return Played(not self._was_stopped, 0.0 if self._was_stopped else late_s)

    def stop(self) -> None:
        self._ends_s, self._was_stopped = -math.inf, True

    def keep_awake(self) -> None:
        """It never dozes."""

    def close(self) -> None:
        """It holds nothing."""

    def _has_caught_up(self) -> bool:
        return not self._jobs or self._hardware.now_s < self._ends_s


_VOICE = b"\x00\x40"
"""The first sample of each spoken clip. A tone or a trial begins with silence."""


def _speech(words: Phrase) -> bytes:
    return _VOICE + silence(guess_s(words))


def _disk(hardware: Hardware, folder: Path | None) -> list[tuple[object, str, object]]:
    """A disk that can fill up. It then refuses whatever could make a file in the state folder."""
    real_open, real_usage = os.open, shutil.disk_usage

    def open_unless_full(path: Any, flags: int, *args: Any, **options: Any) -> int:
        if hardware.disk_is_full and flags & os.O_CREAT and str(path).startswith(str(folder)):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return real_open(path, flags, *args, **options)

    def usage(path: Path) -> object:
        return real_usage(path)._replace(free=0) if hardware.disk_is_full else real_usage(path)

    # A kill loses nothing that has been written, so the wait for the real disk is spared.
    return [(os, "open", open_unless_full), (os, "fsync", int), (shutil, "disk_usage", usage)]
