"""Keeps what the person says out of whatever is stored. docs/installer/privacy.md has the rules.

Leaving out the words is not enough. A likely message takes few offers and a long one is spoken for
longer, so any time or count from inside a conversation helps to tell which message it was.
"""

import contextlib
import math
import os
import sys
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from brainswitch.decoder.events import Event
from brainswitch.decoder.selection.command import without_words
from brainswitch.runtime.mode.state import RESPONSIVE_STATES
from brainswitch.runtime.settings import Settings

PERIOD_S = 900.0
"""A conversation is stored as lasting a whole number of these, counted from its first question.

It was chosen by judgement, to be several times as long as a message from the board takes.
"""
QUIET_S = 120.0
"""The least time from a conversation's real end to its stored one, in which the scores settle."""

CALL_ENDS = ("acknowledged", "call withdrawn", "call handed over")
_PROMPT = ("battery", "can call", "check", "consent", "control", "lights", "model", "round")
"""Events whose time the person's choice does not set, so they are stored at once."""
_HELD = ("question", "answer", "press", "dropped", "standby", "engine")
"""Events that are stored when the conversation ends, in this order. All others are left out."""


def is_conversation(event: Event) -> bool:
    """Whether the event is a step of a question or of a message."""
    is_offer = event.event == "offer" and event.details.get("purpose") == "question"
    return is_offer or event.event in ("question", "answer", "said")


def names_effort(event: Event) -> bool:
    """Whether it tells which effort the person made. Step scanning could be read back from that."""
    return "effort" in event.details and not event.details.get("test")


def numbered(event: Event) -> Event | None:
    """The event with numbers in place of words, which is enough to replay a raw recording."""
    return None if event.event in ("question", "said") else without_words(_bare_call(event))


def prints_words(settings: Settings) -> bool:
    """Whether standard output is a terminal or a reader of JSON, and not the journal."""
    if sys.stdout:
        with contextlib.suppress(OSError):
            stream = os.fstat(sys.stdout.fileno())
            is_journal = os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
            return not is_journal and (settings.json or sys.stdout.isatty())
    return False


class Redactor:
    """Takes a run's events, and gives `store` those that may be kept, when they may be.

    Without `keep_words`, a conversation is stored as a start, any faults, and a summary at an end
    that falls on a fixed grid. A `consent` event changes `keep_words`.
    """

    def __init__(
        self,
        store: Callable[[Event], None],
        *,
        keep_words: bool,
        clock: Callable[[], float] | None = None,
    ) -> None:
        self.keep_words = keep_words
        self._store, self._clock = store, clock or time.monotonic
        self._time_s = 0.0
        self._ends_s: float | None = None  # The next point of the grid, in a conversation.
        self._quiet_s = -math.inf  # When the real conversation will have been over for long enough.
        self._asker = "carer"
        self._status: Event | None = None
        self._stored_status: Event | None = None
        self._held: list[Event] = []
        self._board_visit: dict[str, Event] = {}
        self._calls = _CallQueue()

    @property
    def held(self) -> list[Event]:
        """The events that are still to be stored. They have no time."""
        return [*self._summary(), *self._calls.waiting]

    @property
    def next_due_s(self) -> float:
        """The time on the clock before which `advance` has nothing to do."""
        return self._calls.next_due_s if self._ends_s is None else self._ends_s

    def take(self, event: Event) -> None:
        self.advance(event.time_s)
        now_s = self._clock()
        self._follow(event, now_s)
        if self._ends_s is None and not self.keep_words and now_s < self._quiet_s:
            self._ends_s = now_s + PERIOD_S
            self._store(Event("conversation", event.time_s, {"on": True, "reason": "began"}))
        if not self.keep_words and names_effort(event):
            event = replace(
                event, details={k: v for k, v in event.details.items() if k != "effort"}
            )
        is_hidden = self._ends_s is not None
        if event.event == "call" or event.event in CALL_ENDS:
            timed = self._calls.timed(event, now_s)
            if is_hidden or self._calls.is_shifted:
                self._calls.hold(timed)
                self.advance(event.time_s)
            else:
                self._store(event if self.keep_words else _bare_call(event))
        elif event.event == "status":
            self._store_status(_masked(event) if is_hidden else event)
        elif is_hidden and event.event not in _PROMPT:
            self._hold(event)
        elif self.keep_words or not _is_selection_detail(event):
            self._store(event)

    def advance(self, time_s: float) -> None:
        """Store whatever has come due. `time_s` is the signal's time."""
        self._time_s, now_s = max(self._time_s, time_s), self._clock()
        while self._ends_s is not None and now_s >= self._ends_s:
            if self._ends_s < self._quiet_s:
                self._ends_s += PERIOD_S
            else:
                self._end_conversation()
        if self._ends_s is None:
            self._release(self._calls.take_due(now_s))

    def finish(self) -> None:
        """Store all that is held, as the run is ending."""
        if self._ends_s is not None:
            self._end_conversation()
        self._release(self._calls.take_all())

    def _follow(self, event: Event, now_s: float) -> None:
        if event.event == "consent":
            self.keep_words = bool(event.details.get("keep_words", self.keep_words))
        elif event.event == "status":
            self._status = event
        elif event.event == "question":
            self._asker = event.details.get("by", "carer")
        if is_conversation(event):
            is_open = event.event in ("question", "offer")
            if is_open or event.event == "answer" or self._quiet_s < math.inf:
                self._quiet_s = math.inf if is_open else now_s + QUIET_S

    def _hold(self, event: Event) -> None:
        name, details = event.event, event.details
        if name == "question":
            details = {"by": self._asker}
        elif name == "answer":
            answered = details.get("answered", details.get("option") is not None)
            details = {"answered": answered, "reason": details.get("reason", "")}
        kept = _held(replace(event, details=details))
        if name in ("question", "answer") and self._asker == "board":
            # However many questions the board put, they count as one.
            if not self._board_visit.get(name, Event(name, 0)).details.get("answered"):
                self._board_visit[name] = kept
        elif name == "dropped" and self._status and self._status.details["state"] == "asking":
            return  # It fell between two questions, so it would count them.
        elif name in _HELD:
            self._held.append(kept)

    def _summary(self) -> list[Event]:
        events = [*self._held, *self._board_visit.values()]
        return sorted(events, key=lambda event: _HELD.index(event.event))

    def _end_conversation(self) -> None:
        summary, self._held, self._board_visit, self._ends_s = self._summary(), [], {}, None
        self._release(summary)
        self._store(Event("conversation", self._time_s, {"on": False, "reason": "over"}))
        if self._status:
            self._store_status(replace(self._status, time_s=self._time_s))

    def _release(self, events: list[Event]) -> None:
        for event in events:
            self._store(replace(event, time_s=self._time_s))

    def _store_status(self, status: Event) -> None:
        if not self._stored_status or status.details != self._stored_status.details:
            self._stored_status = status
            self._store(status)


class _CallQueue:
    """The calls of a conversation, which are stored as if they had been made at its end.

    A call's end is put off by as much, since its true time less the wait would date the call.
    """

    def __init__(self) -> None:
        self.waiting: deque[Event] = deque()
        self._called_s: float | None = None
        self._stored_s: float | None = None  # When a held call was stored, until its end is too.

    @property
    def is_shifted(self) -> bool:
        return bool(self.waiting) or self._stored_s is not None

    @property
    def next_due_s(self) -> float:
        """When the first event in the queue may be stored, if no conversation is going on."""
        if not self.waiting:
            return math.inf
        if self._stored_s is None or self.waiting[0].event == "call":
            return -math.inf
        return self._stored_s + float(self.waiting[0].details.get("waited_s", 0))

    def timed(self, event: Event, now_s: float) -> Event:
        """The event without words. An end gains `waited_s`, if the call was made in this run."""
        event = _bare_call(event)
        if event.event == "call":
            if self._called_s is None and event.details.get("by") != "restart":
                self._called_s = now_s
            return event
        called_s, self._called_s = self._called_s, None
        if called_s is None:
            return event
        return replace(event, details={**event.details, "waited_s": round(now_s - called_s)})

    def hold(self, event: Event) -> None:
        self.waiting.append(_held(event))

    def take_due(self, now_s: float) -> list[Event]:
        due = []
        while self.next_due_s <= now_s:
            due.append(self.waiting.popleft())
            if due[-1].event != "call":
                self._stored_s = None
            elif self._stored_s is None:
                self._stored_s = now_s
        return due

    def take_all(self) -> list[Event]:
        events = list(self.waiting)
        self.waiting.clear()
        return events


def _held(event: Event) -> Event:
    return Event(event.event, 0.0, {**event.details, "held": True})


def _bare_call(event: Event) -> Event:
    """A call or its end with only who made it, and any other event as it is."""
    if event.event != "call" and event.event not in CALL_ENDS:
        return event
    return replace(
        event, details={key: event.details[key] for key in event.details.keys() & {"by"}}
    )


def _masked(status: Event) -> Event:
    """The status as it would be if the question were still under way."""
    if status.details.get("state") not in RESPONSIVE_STATES:
        return status
    return replace(status, details={**status.details, "state": "asking"})


def _is_selection_detail(event: Event) -> bool:
    return event.event == "request" or event.details.get("purpose") == "question"
