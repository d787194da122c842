"""Every event as a line of JSON, with the date, in two files that take turns."""

import json
import os
import time
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any, Self

from brainswitch.decoder.events import Event
from brainswitch.decoder.hops import Hop
from brainswitch.runtime.logs.privacy import Redactor, redact_all
from brainswitch.runtime.worker import Worker
from brainswitch.support.problems import Code, Problem
from brainswitch.support.storage import disk_trouble, private

HEARTBEAT_S = 300.0
"""The time between two `alive` lines.

A power cut leaves no line, so this bounds the time for which the state is unknown.
"""

# Unlike the monotonic clock, this one counts a laptop's sleep.
_CLOCK = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)
_LINE_BYTES = 256


class EventLog(Worker):
    """Writes the log. `name_model` gives the digest of the model in use, and may read the disk."""

    def __init__(
        self,
        folder: Path,
        max_bytes: int,
        redact: Redactor = redact_all,
        name_model: Callable[[], str] = str,
    ) -> None:
        super().__init__(max_bytes=2**18)
        self._path, self._older = folder / "events.jsonl", folder / "events.1.jsonl"
        self._file_bytes = max_bytes // 2
        self._redact, self._name_model = redact, name_model
        self._run, self._began_s = os.urandom(4).hex(), time.clock_gettime(_CLOCK)
        self._beat_s = time.monotonic()
        self._status: Mapping[str, Any] = {"state": "starting", "reason": ""}
        self._time_s = 0.0
        self._failure = ""

    def __enter__(self) -> Self:
        super().__enter__()
        self.on_event(Event("start", 0.0))
        return self

    def __exit__(self, _kind: object = None, error: object = None, *_: object) -> None:
        reason = f"failed: {error}" if error else "stopped"
        self.on_event(Event("stop", self._time_s, {"reason": reason}))
        super().__exit__()

    @property
    def problem(self) -> Problem | None:
        return Problem(Code.LOG_FAILED, detail=self._failure) if self._failure else None

    def on_hop(self, hop: Hop) -> None:
        self._time_s = hop.time_s

    def on_tick(self) -> None:
        if time.monotonic() - self._beat_s >= HEARTBEAT_S:
            self._beat_s = time.monotonic()
            self.on_event(Event("alive", self._time_s, self._status))

    def on_event(self, event: Event) -> None:
        if not (kept := self._redact(event)):
            return
        if event.event == "status":
            self._status = event.details
        fields = {
            "at": datetime.now(UTC).isoformat(timespec="milliseconds"),
            "run": self._run,
            "up_s": round(time.clock_gettime(_CLOCK) - self._began_s, 2),
            "event": event.event,
            "time_s": event.time_s,
            **kept.details,
        }
        if event.event == "answer":
            fields["answered"] = event.details["option"] is not None
        if not self.submit(partial(self._write, fields), _LINE_BYTES):
            self._failure = f"the disk is too slow. Check {self._path.parent}."

    def _write(self, fields: dict[str, Any]) -> None:
        if fields["event"] in ("start", "engine"):
            fields["model"] = self._name_model()
        try:
            self._append(f"{json.dumps(fields)}\n".encode())
        except OSError as error:
            self._failure = disk_trouble(error, self._path.parent)
        else:
            self._failure = ""

    def _append(self, line: bytes) -> None:
        if self._path.exists() and self._path.stat().st_size + len(line) >= self._file_bytes:
            self._path.replace(self._older)
        with open(self._path, "ab+", opener=private) as file:
            # A power cut or a full disk may have left half a line.
            torn = file.tell() and os.pread(file.fileno(), 1, file.tell() - 1) != b"\n"
            file.write(b"\n" + line if torn else line)
            file.flush()
            os.fsync(file.fileno())
