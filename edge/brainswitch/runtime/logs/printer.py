"""Events on standard output."""

import os
import select
import sys
from collections.abc import Callable
from functools import partial

from brainswitch.decoder.events import Event
from brainswitch.runtime.logs.privacy import Redactor, no_redaction
from brainswitch.runtime.worker import Worker


class Printer(Worker):
    """A reader that stalls loses lines, and one that leaves sets off `on_gone`."""

    def __init__(
        self, *, as_json: bool, on_gone: Callable[[], None], censor: Redactor = no_redaction
    ) -> None:
        super().__init__(max_bytes=2**18)
        self._format = Event.to_json if as_json else Event.__str__
        self._on_gone, self._censor = on_gone, censor
        self._keeping_up = True

    @property
    def problem(self) -> str:
        return "" if self._keeping_up else "standard output is not being read, so lines are lost"

    def on_event(self, event: Event) -> None:
        if not (kept := self._censor(event)):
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
