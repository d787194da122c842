"""The live loop: hops from the sensors go through the engine, and observers hear of both."""

import contextlib
import math
import signal
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence

from brainswitch.engine import Engine
from brainswitch.events import Decision, Event
from brainswitch.live.acquisition import Acquisition
from brainswitch.live.aligner import Hop
from brainswitch.model import Model
from brainswitch.streams import HOP_S, MODALITY_NAMES, Modality, StreamInfo


class Observer:
    """Something that follows the loop, such as an output or a recorder. It must never block."""

    def on_start(self, engine: Engine, layout: Mapping[Modality, StreamInfo]) -> None:
        """The sensors' layout is known; the first hop is yet to come."""

    def on_event(self, event: Event) -> None:
        """Every event, including those outside a decision: waiting, and the last release."""

    def on_decision(self, decision: Decision) -> None:
        """Called after the decision's events."""

    def on_hop(self, hop: Hop) -> None:
        """The samples that the engine was given, after the decisions they led to."""

    def on_wake(self) -> None:
        """The loop is alive. Called many times a second, with or without signal."""


class EventCallback(Observer):
    def __init__(self, callback: Callable[[Event], None]) -> None:
        self._callback = callback

    def on_event(self, event: Event) -> None:
        self._callback(event)


class Loop:
    def __init__(
        self, model: Model, acquisition: Acquisition, observers: Sequence[Observer]
    ) -> None:
        self._model, self._acquisition, self._observers = model, acquisition, observers
        self._engine: Engine | None = None
        self._waiting_for = ""

    def run(self, stop: threading.Event, duration_s: float = math.inf) -> None:
        """Go on until `stop`, the duration or the inputs' end. Any way out releases the switch."""
        try:
            while not stop.is_set() and not self._acquisition.ended:
                if not self._acquisition.started:
                    self._prepare()
                for hop in self._acquisition.poll():
                    self._decide(hop)
                    if hop.time_s + HOP_S > duration_s or stop.is_set():
                        return
                for observer in self._observers:
                    observer.on_wake()
        finally:
            if self._engine:
                self._announce(self._engine.finish())

    def _prepare(self) -> None:
        """Build the engine as soon as the layout is known, and say what is being waited for."""
        if self._engine is None and (layout := self._acquisition.layout):
            self._engine = Engine(self._model, layout)
            for observer in self._observers:
                observer.on_start(self._engine, layout)
        reason = " ".join(
            f"waiting for {MODALITY_NAMES[modality]}: {problem}"
            for modality, problem in self._acquisition.problems.items()
        )
        if reason and reason != self._waiting_for and not self._acquisition.started:
            self._announce([Event("status", 0.0, {"state": "starting", "reason": reason})])
        self._waiting_for = reason

    def _decide(self, hop: Hop) -> None:
        if self._engine is None:
            self._prepare()
        assert self._engine
        for modality, block in hop.blocks.items():
            for decision in self._engine.push(modality, block):
                self._announce(decision.events)
                for observer in self._observers:
                    observer.on_decision(decision)
        for observer in self._observers:
            observer.on_hop(hop)

    def _announce(self, events: Sequence[Event]) -> None:
        for event in events:
            for observer in self._observers:
                observer.on_event(event)


@contextlib.contextmanager
def stop_on_signals() -> Iterator[threading.Event]:
    """An event that SIGINT, SIGTERM and SIGHUP set, so that a loop ends between two steps."""
    stop = threading.Event()
    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # As it is under nohup.
        numbers.append(signal.SIGHUP)
    before = {number: signal.signal(number, lambda *_: stop.set()) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
