"""Events on standard output."""

import os
import select
import sys
from collections.abc import Callable
from functools import partial

from brainswitch.decoder.events import Event
from brainswitch.runtime.logs.privacy import Redactor, no_redaction
from brainswitch.runtime.worker import Worker
from brainswitch.support.problems import Code, Problem


class Printer(Worker):
    """Prints each event. A reader that stalls loses lines; if it leaves, `on_gone` is called."""

    def __init__(
        self, *, as_json: bool, on_gone: Callable[[], None], redact: Redactor = no_redaction
    ) -> None:
        super().__init__(max_bytes=2**18)
        self._format = Event.to_json if as_json else Event.__str__
        self._on_gone, self._redact = on_gone, redact
        self._keeping_up = True

    @property
    def problem(self) -> Problem | None:
        return None if self._keeping_up else Problem(Code.STDOUT_STALLED)

    def on_event(self, event: Event) -> None:
        if not (kept := self._redact(event)):
            return
        line = f"{self._format(kept)}\n".encode(errors="replace")
        self._keeping_up = self.submit(partial(self._print, line), len(line))

    def _print(self, line: bytes) -> None:
        # Not through the buffer, whose lock a stalled thread would hold as Python shuts down.
        try:
            while line and sys.stdout:
                select.select([], [sys.stdout], [])
                line = line[os.write(sys.stdout.fileno(), line) :]
        except OSError:
            self._on_gone()
