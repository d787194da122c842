"""The two ways to join the live loop: listen as an `Observer`, and ask through its `Inbox`."""

import contextlib
import queue
import threading
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Literal, NamedTuple

from brainswitch.decoder.events import Controls, Decision, Event
from brainswitch.decoder.hops import Hop
from brainswitch.decoder.selection.command import EngineCommand
from brainswitch.decoder.streams import Modality, StreamInfo
from brainswitch.model import Model
from brainswitch.runtime.models.running_engine import RunningEngine

_Command = Literal["test press", "call", "end call"]
Message = Controls | Model | Event | EngineCommand | _Command | Callable[[], None]


class Hold(NamedTuple):
    """The engine decides, even in a pause or standby, and the outputs work only if asked."""

    purpose: str
    """Ends the sentence "paused for ...", as "the morning check" does."""
    outputs: bool = False


class Observer:
    """Follows the loop, on the loop's thread, so it must never block."""

    defect = ""
    """An error on its own thread that nothing expected. Like a `problem`, it joins the status."""

    @property
    def problem(self) -> str:
        """Any trouble of its own, which becomes part of the status."""
        return ""

    @property
    def hold(self) -> Hold | None:
        """Not None for as long as it needs the switch to itself."""
        return None

    @property
    def talking(self) -> bool:
        """A question is on its way to the engine, so efforts are not for the switch."""
        return False

    @property
    def cuts_off(self) -> bool:
        """Its `problem` leaves the person unable to be heard, however good the signal is."""
        return False

    def on_layout(self, layout: Mapping[Modality, StreamInfo]) -> None:
        """The streams are known. Called once, before any engine or hop, even without a model."""

    def on_start(self, decoder: RunningEngine) -> None:
        """An engine starts with the next hop: the first, or one that is to take over."""

    def on_retire(self, decoder: RunningEngine) -> None:
        """That engine has had its last hop."""

    def on_event(self, event: Event) -> None:
        """Every event, including those outside a decision: waiting, and the last release."""

    def on_decision(self, decision: Decision) -> None:
        """Called after the decision's events. Its state and reason are the whole device's.

        During a hold they are as if there were none, and its events have the presses held back.
        """

    def on_hop(self, hop: Hop) -> None:
        """The samples that the engine was given, after the decisions they led to, if any."""

    def on_tick(self) -> None:
        """The loop is alive. Called many times a second, with or without signal."""


class Inbox:
    """Requests from any thread, even before the loop runs. They take effect between two hops."""

    def __init__(self) -> None:
        self._messages: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._drafts: dict[int, list[Message]] = {}  # By thread.

    @contextlib.contextmanager
    def all_or_none(self) -> Iterator[None]:
        """What this thread asks for within it is dropped if it ends in an error."""
        draft = self._drafts[threading.get_ident()] = []
        try:
            yield
        finally:
            del self._drafts[threading.get_ident()]
        for message in draft:
            self._put(message)

    def set_controls(self, controls: Controls) -> None:
        """A change is announced as a `control` event."""
        self._put(controls)

    def test_press(self) -> None:
        """Pulse the outputs, even when paused or without signal, unless already pressed."""
        self._put("test press")

    def request(self, request: EngineCommand) -> None:
        """Standby and listening also hold for every later engine."""
        self._put(request)

    def call(self) -> None:
        self._put("call")

    def end_call(self) -> None:
        self._put("end call")

    def do(self, job: Callable[[], None]) -> None:
        """Run a quick job on the loop's thread."""
        self._put(job)

    def swap_model(self, model: Model) -> None:
        """The caller has checked that it fits the live layout."""
        self._put(model)

    def announce(self, name: str, **details: Any) -> None:
        """An event for the log, the recording and standard output. The loop adds the time."""
        self._put(Event(name, 0.0, details))

    def take(self) -> Iterator[Message]:
        while not self._messages.empty():
            yield self._messages.get()

    def _put(self, message: Message) -> None:
        if (draft := self._drafts.get(threading.get_ident())) is None:
            self._messages.put(message)
        else:
            draft.append(message)
