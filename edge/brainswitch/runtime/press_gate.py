"""Passes the engine's presses to the outputs: none late, and no release without its press."""

import math
import time
from collections.abc import Callable

from brainswitch.decoder.events import Event
from brainswitch.outputs import OutputGroup

_TEST = {"test": True, "reason": "test"}


class PressGate:
    """Drops a press that took longer than `patience_s` from the reading of its samples to here."""

    def __init__(
        self, outputs: OutputGroup, patience_s: float, announce: Callable[[Event], None]
    ) -> None:
        self._outputs, self._patience_s, self._announce = outputs, patience_s, announce
        self._pressed = False
        self._test = _TEST
        self._test_ends_s: float | None = None

    def press(self, event: Event, deadline_s: float = math.inf) -> None:
        self.end_test(event.time_s)
        deadline_s = min(deadline_s, time.monotonic() + self._patience_s)
        if time.monotonic() > deadline_s:
            self._announce(
                Event("dropped", event.time_s, {"reason": "a press would have come late"})
            )
            return
        self._pressed = True
        effort = event.details.get("effort")
        if event.details.get("test") and effort is None:
            self._outputs.press_all(deadline_s)
        else:
            self._outputs.press(deadline_s, effort)
        self._announce(event)

    def release(self, event: Event) -> None:
        """Open the switch, unless its press was dropped, held back or an earlier engine's."""
        if self._pressed and self._test_ends_s is None:
            self._pressed = False
            self._outputs.release()
            self._announce(event)

    def test(self, time_s: float, hold_s: float, effort: str | None = None) -> None:
        """Press as this effort would, or with None every switch output."""
        if not self._pressed:
            self._test = _TEST | ({"effort": effort} if effort else {})
            self.press(Event("press", time_s, self._test))
            self._test_ends_s = time.monotonic() + hold_s

    def end_test(self, time_s: float, by_s: float = math.inf) -> None:
        """End a test press, if it is due to end by `by_s` on the monotonic clock."""
        if self._test_ends_s is not None and self._test_ends_s <= by_s:
            self._test_ends_s = None
            self.release(Event("release", time_s, self._test))
