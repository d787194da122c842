"""Works one output from a thread of its own, so that neither it nor the loop holds the other up."""

import contextlib
import math
import queue
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Self

from brainswitch.outputs.base import Output
from brainswitch.support.problems import Code, Problem

_CHECK_S = 0.5
_STUCK_S = 0.75
_NOTICE_S = 5.0
_LAST_WAIT_S = 2.0


class Driver:
    """Connects, reconnects, drops stale presses, and opens an output that is closed too long."""

    def __init__(self, output: Output) -> None:
        self.name, self.role, self.effort = output.name, output.role, output.effort
        self._output = output
        self._commands: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._connected = False
        self._maybe_pressed = False
        self._owes_call = False
        self._changed_s = self._renewed_s = -math.inf
        self._busy_since_s = math.inf
        self._failure = ""
        self._notice = ("", -math.inf)  # (text, until when)
        self._thread = threading.Thread(target=self._serve, name=output.name, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.release()
        self._commands.put(None)
        self._thread.join(_LAST_WAIT_S)

    def press(self, deadline_s: float) -> None:
        """Press, unless that cannot be done by `deadline_s` on the monotonic clock."""
        self._commands.put(partial(self._press, deadline_s))

    def call(self) -> None:
        """Press as soon as the output can, however late, unless `release` comes first."""
        self._owes_call = True
        self._commands.put(self._call)

    def renew(self) -> None:
        """Be closed from the next check until the output's limit has passed with no renewal."""
        self._renewed_s = time.monotonic()

    def release(self) -> None:
        self._owes_call, self._renewed_s = False, -math.inf
        self._commands.put(self._release)

    @property
    def works(self) -> bool:
        return self._connected and not self._failure and not self._is_stuck()

    @property
    def problem(self) -> Problem | None:
        """What a carer should know, or nothing."""
        notice, until_s = self._notice
        if self._is_stuck():
            notice = "it is not responding. Check its cable."
        elif time.monotonic() > until_s:
            notice = ""
        text = self._failure or notice
        return Problem(Code.OUTPUT_FAILED, self._output.name, text) if text else None

    def _is_stuck(self) -> bool:
        return time.monotonic() - self._busy_since_s > _STUCK_S

    def _serve(self) -> None:
        command: Callable[[], None] | None = self._check
        while command:
            self._attempt(command)
            left_s = self._left_s() if self._connected else math.inf
            try:
                command = self._commands.get(timeout=min(max(left_s, 0), _CHECK_S))
            except queue.Empty:
                command = self._check
        self._disconnect()

    def _attempt(self, command: Callable[[], None]) -> None:
        self._busy_since_s = time.monotonic()
        try:
            if not self._connected:
                self._output.connect()
                self._connected = True
                self._release()  # It may have failed in mid-press.
            if self._left_s() <= 0:
                self._release()
                if self.role == "switch":  # The other roles are meant to end in this way.
                    self._note(f"released at its limit of {self._output.longest_s} s")
            command()
            self._failure = ""
        except Exception as error:  # Whatever a driver library raises, this thread must go on.
            self._failure = self._output.explain(error)
            self._disconnect()
        self._busy_since_s = math.inf

    def _left_s(self) -> float:
        if not self._maybe_pressed:
            return math.inf
        since_s = self._renewed_s if self.role == "healthy" else self._changed_s
        return since_s + self._output.longest_s - time.monotonic()

    def _press(self, deadline_s: float = math.inf) -> None:
        if self._maybe_pressed:
            return
        self._let_settle()
        if time.monotonic() > deadline_s:
            self._note("a press was dropped, as it would have come late")
            return
        self._maybe_pressed, self._changed_s = True, time.monotonic()
        self._output.set(True)
        self._changed_s = time.monotonic()  # However slow that was, the pulse has its full length.

    def _call(self) -> None:
        self._press()
        self._owes_call = False

    def _release(self) -> None:
        if self._maybe_pressed:
            self._let_settle()
            self._output.set(False)
            self._maybe_pressed, self._changed_s = False, time.monotonic()

    def _check(self) -> None:
        if self._owes_call:
            self._call()
        elif time.monotonic() < self._renewed_s + self._output.longest_s:
            self._press()
        elif not self._maybe_pressed:
            self._output.check()

    def _let_settle(self) -> None:
        if (wait_s := self._changed_s + self._output.shortest_s - time.monotonic()) > 0:
            time.sleep(wait_s)

    def _note(self, text: str) -> None:
        self._notice = text, time.monotonic() + _NOTICE_S

    def _disconnect(self) -> None:
        self._connected = False
        with contextlib.suppress(Exception):
            self._output.disconnect()
