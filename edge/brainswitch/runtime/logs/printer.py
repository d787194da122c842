"""Events on standard output."""

import os
import select
import sys
from collections.abc import Callable
from functools import partial

from brainswitch.decoder.events import Event
from brainswitch.decoder.hops import Hop
from brainswitch.runtime.logs.privacy import Redactor
from brainswitch.runtime.worker import Worker
from brainswitch.support.problems import Code, Problem


class Printer(Worker):
    """Prints each event. A reader that stalls loses lines; if it leaves, `on_gone` is called.

    With `is_stored`, as in the journal, what the person says is printed only with `keep_words`.
    """

    def __init__(
        self,
        *,
        as_json: bool,
        on_gone: Callable[[], None],
        is_stored: bool = False,
        keep_words: bool = False,
    ) -> None:
        super().__init__(max_bytes=2**18)
        self._format = Event.to_json if as_json else Event.__str__
        self._on_gone = on_gone
        self._redactor = Redactor(self._queue, keep_words=keep_words) if is_stored else None
        self._keeping_up = True
        self._time_s = 0.0

    def __exit__(self, *_: object) -> None:
        if self._redactor:
            self._redactor.advance(self._time_s)
            self._redactor.finish()
        super().__exit__()

    @property
    def problem(self) -> Problem | None:
        return None if self._keeping_up else Problem(Code.STDOUT_STALLED)

    def on_hop(self, hop: Hop) -> None:
        self._time_s = hop.time_s

    def on_tick(self) -> None:
        if self._redactor:
            self._redactor.advance(self._time_s)

    def on_event(self, event: Event) -> None:
        if self._redactor:
            self._redactor.take(event)
        else:
            self._queue(event)

    def _queue(self, event: Event) -> None:
        # Programs compare this stream with a replay's, and `status` already tells of any trouble.
        if event.event == "can call":
            return
        line = f"{self._format(event)}\n".encode(errors="replace")
        self._keeping_up = self.submit(partial(self._print, line), len(line))

    def _print(self, line: bytes) -> None:
        # Not through the buffer, whose lock a stalled thread would hold as Python shuts down.
        try:
            while line and sys.stdout:
                select.select([], [sys.stdout], [])
                line = line[os.write(sys.stdout.fileno(), line) :]
        except OSError:
            self._on_gone()
