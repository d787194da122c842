"""Every event as a line of JSON, with the date, in two files that take turns."""

import contextlib
import json
import os
import threading
import time
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any, Self

from brainswitch.decoder.events import Event
from brainswitch.decoder.hops import Hop
from brainswitch.runtime.logs.privacy import Redactor
from brainswitch.runtime.worker import Worker
from brainswitch.support.errors import InputError
from brainswitch.support.problems import Code, Problem
from brainswitch.support.storage import disk_trouble, private, write_private

FILES = ("events.1.jsonl", "events.jsonl")
"""The log's two files, oldest first."""
WRITING = threading.Lock()
"""Held by whatever changes those files."""
HEARTBEAT_S = 300.0
"""The time between two `alive` lines.

A power cut leaves no line, so this bounds the time for which the state is unknown.
"""

# Unlike the monotonic clock, this one counts a laptop's sleep.
_CLOCK = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)
_LINE_BYTES = 256


class EventLog(Worker):
    """Writes the log. `name_model` gives the digest of the model in use, and may read the disk.

    Events that the redactor holds back wait in a file without their times, so that the next run
    can log them after a power cut.
    """

    def __init__(
        self,
        folder: Path,
        max_bytes: int,
        name_model: Callable[[], str] = str,
        *,
        keep_words: bool = False,
    ) -> None:
        super().__init__(max_bytes=2**18)
        self._older, self._path = (folder / name for name in FILES)
        self._held_path = folder / "events.held.json"
        self._held: list[Event] = []
        self._file_bytes = max_bytes // 2
        self._redactor, self._name_model = Redactor(self._log, keep_words=keep_words), name_model
        self._run, self._began_s = os.urandom(4).hex(), time.clock_gettime(_CLOCK)
        self._beat_s = time.monotonic()
        self._status: Mapping[str, Any] = {"state": "starting", "reason": ""}
        self._time_s = 0.0
        self._failure = ""

    def __enter__(self) -> Self:
        super().__enter__()
        self._log(Event("start", 0.0))
        self._log_left_over()
        return self

    def __exit__(self, _kind: object = None, error: object = None, *_: object) -> None:
        reason = f"failed: {error}" if error else "stopped"
        self._redactor.advance(self._time_s)
        self._redactor.finish()
        self._follow_held()
        self._log(Event("stop", self._time_s, {"reason": reason}))
        super().__exit__()

    @property
    def problem(self) -> Problem | None:
        return Problem(Code.LOG_FAILED, detail=self._failure) if self._failure else None

    def on_hop(self, hop: Hop) -> None:
        self._time_s = hop.time_s

    def on_tick(self) -> None:
        if time.monotonic() >= self._redactor.next_due_s:
            self._redactor.advance(self._time_s)
            self._follow_held()
        if time.monotonic() - self._beat_s >= HEARTBEAT_S:
            self._beat_s = time.monotonic()
            self._log(Event("alive", self._time_s, self._status))

    def on_event(self, event: Event) -> None:
        self._redactor.take(event)
        self._follow_held()

    def _log_left_over(self) -> None:
        """Log what the last run still held back when it was cut short."""
        with contextlib.suppress(OSError, ValueError, TypeError):
            for name, details in json.loads(self._held_path.read_bytes()):
                self._log(Event(name, 0.0, dict(details)))
        self.submit(partial(self._save_held, []))

    def _follow_held(self) -> None:
        if (held := self._redactor.held) != self._held:
            self._held = held
            self.submit(partial(self._save_held, held))

    def _log(self, event: Event) -> None:
        if event.event == "status":
            self._status = event.details
        fields = {
            "at": datetime.fromtimestamp(time.time(), UTC).isoformat(timespec="milliseconds"),
            "run": self._run,
            "up_s": round(time.clock_gettime(_CLOCK) - self._began_s, 2),
            "event": event.event,
            "time_s": event.time_s,
            **event.details,
        }
        if event.event == "answer" and "option" in event.details:
            fields["answered"] = event.details["option"] is not None
        if not self.submit(partial(self._write, fields), _LINE_BYTES):
            self._failure = f"the disk is too slow. Check {self._path.parent}."

    def _write(self, fields: dict[str, Any]) -> None:
        if fields["event"] in ("start", "engine"):
            fields["model"] = self._name_model()
        try:
            with WRITING:
                self._append(f"{json.dumps(fields)}\n".encode())
        except OSError as error:
            self._failure = disk_trouble(error, self._path.parent)
        else:
            self._failure = ""

    def _save_held(self, held: list[Event]) -> None:
        try:
            if held:
                write_private(self._held_path, json.dumps([[e.event, e.details] for e in held]))
                os.utime(self._held_path, (0, 0))  # Its date would be that of the last answer.
            elif self._held_path.exists():
                self._held_path.unlink()
                # The mode's files are dated by the true end of a question or of a call.
                for path in self._held_path.parent.glob("standing.json*"):
                    os.utime(path)
        except (OSError, InputError) as error:
            self._failure = disk_trouble(error, self._path.parent)

    def _append(self, line: bytes) -> None:
        if self._path.exists() and self._path.stat().st_size + len(line) >= self._file_bytes:
            self._path.replace(self._older)
        with open(self._path, "ab+", opener=private) as file:
            # A power cut or a full disk may have left half a line.
            torn = file.tell() and os.pread(file.fileno(), 1, file.tell() - 1) != b"\n"
            file.write(b"\n" + line if torn else line)
            file.flush()
            os.fsync(file.fileno())
