"""The two ways to join the live loop: listen as an `Observer`, and ask through its `Inbox`."""

import contextlib
import queue
import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from brainswitch.decoder.events import Decision, Event
from brainswitch.decoder.hops import Hop
from brainswitch.decoder.selection.command import EngineCommand
from brainswitch.decoder.streams import Modality, StreamInfo
from brainswitch.decoder.switch.status import Status
from brainswitch.decoder.tuning.day import DayTuning
from brainswitch.model import Model
from brainswitch.runtime.mode.effects import Effect
from brainswitch.runtime.mode.inputs import Input
from brainswitch.runtime.models.running_engine import RunningEngine
from brainswitch.support.problems import Problem


@dataclass(frozen=True)
class TestPress:
    """A request to pulse the switch outputs: those that one effort presses, or else all."""

    effort: str | None = None


Message = Input | EngineCommand | Model | DayTuning | Event | TestPress | Callable[[], None]


class Observer:
    """Follows the loop, on the loop's thread, so it must never block."""

    internal_error: Problem | None = None
    """An error on its own thread that nothing expected. Like a `problem`, it joins the status."""

    @property
    def problem(self) -> Problem | None:
        """Any trouble of its own, which becomes part of the status."""
        return None

    def on_layout(self, layout: Mapping[Modality, StreamInfo]) -> None:
        """The streams are known. Called once, before any engine or hop, even without a model."""

    def on_start(self, running: RunningEngine, /) -> None:
        """An engine starts with the next hop: the first, or one that is to take over."""

    def on_retire(self, running: RunningEngine, /) -> None:
        """That engine has had its last hop."""

    def on_status(self, status: Status) -> None:
        """The device's status has changed. Its `status` event follows."""

    def on_event(self, event: Event) -> None:
        """Any event, including those outside a decision: waiting, and the last release."""

    def on_effect(self, effect: Effect) -> None:
        """The mode wants something done that is not the loop's to do, such as speech."""

    def on_decision(self, decision: Decision) -> None:
        """A decision, after its events. Its state and reason are the whole device's.

        During a cued round they are as if there were none, and its events include the presses
        that were held back.
        """

    def on_hop(self, hop: Hop) -> None:
        """The samples that the engine was given, after the decisions they led to, if any."""

    def on_tick(self) -> None:
        """The loop is alive. Called many times a second, with or without signal."""


class Inbox:
    """Takes requests from any thread, even before the loop runs. They act between two hops."""

    def __init__(self) -> None:
        self._messages: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._drafts: dict[int, list[Message]] = {}  # By thread.

    @contextlib.contextmanager
    def all_or_none(self) -> Iterator[None]:
        """Drop what this thread asks for within the block, if the block ends in an error."""
        draft = self._drafts[threading.get_ident()] = []
        try:
            yield
        finally:
            del self._drafts[threading.get_ident()]
        for message in draft:
            self._put(message)

    def send(self, happened: Input) -> None:
        """Give the mode a command or an event."""
        self._put(happened)

    def request(self, command: EngineCommand) -> None:
        """Give the engine a command about a question. Standby and listening are the mode's."""
        self._put(command)

    def test_press(self, effort: str | None = None) -> None:
        """Pulse the outputs, even when paused or without signal, unless already pressed."""
        self._put(TestPress(effort))

    def do(self, job: Callable[[], None]) -> None:
        """Run a quick job on the loop's thread."""
        self._put(job)

    def swap_model(self, model: Model) -> None:
        """Change to a model that the caller has checked against the live streams."""
        self._put(model)

    def tune(self, tuning: DayTuning) -> None:
        """Tune the model that a check was made with to the day."""
        self._put(tuning)

    def announce(self, name: str, **details: Any) -> None:
        """Give an event to the log, the recording and standard output. The loop adds the time."""
        self._put(Event(name, 0.0, details))

    def take(self) -> Iterator[Message]:
        while not self._messages.empty():
            yield self._messages.get()

    def _put(self, message: Message) -> None:
        if (draft := self._drafts.get(threading.get_ident())) is None:
            self._messages.put(message)
        else:
            draft.append(message)
