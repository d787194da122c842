"""The live loop: hops from the sensors go through the engine, to the outputs and observers."""

import math
import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from brainswitch.decoder.events import ControlEvent, Controls, Decision, Event
from brainswitch.decoder.hops import Hop
from brainswitch.decoder.selection.command import EngineCommand
from brainswitch.decoder.streams import HOP_S, MODALITY_NAMES, Modality, StreamInfo
from brainswitch.model import Model
from brainswitch.outputs import Driver, OutputGroup
from brainswitch.runtime.holds import Holds
from brainswitch.runtime.models.swapper import ModelSwapper
from brainswitch.runtime.observer import Hold, Inbox, Message, Observer
from brainswitch.runtime.press_gate import PressGate
from brainswitch.sources.acquisition import Acquisition
from brainswitch.sources.aligner import PATIENCE_S

NO_MODEL = "no model yet"
HEARING = ("ready", "degraded", "asking", "standby")
"""The states in which an effort can lead to something."""
STALE_S = 2.0
"""With a long patience, the last decision stands long after the signal has stopped."""

Status = Mapping[str, Any]
"""The details of a `status` event."""


class Loop:
    """Runs until it is stopped. Without a model it only passes the hops on, until one comes."""

    def __init__(
        self,
        model: Model | None,
        acquisition: Acquisition,
        observers: Sequence[Observer],
        *,
        outputs: Sequence[Driver] = (),
        inbox: Inbox | None = None,
        patience_s: float = PATIENCE_S,
    ) -> None:
        self._acquisition, self._observers, self._panel = (
            acquisition,
            observers,
            OutputGroup(outputs),
        )
        self._inbox, self._patience_s = inbox or Inbox(), patience_s
        self._engines = ModelSwapper(model, observers, self._act)
        self._presses = PressGate(self._panel, patience_s, self._announce)
        self._layout: Mapping[Modality, StreamInfo] | None = None
        # What was asked for, which a hold overrules.
        self._wished, self._standby, self._listening = Controls(), False, False
        self._controls = Controls()
        self._holds = Holds(observers)
        self._hold: Hold | None = None
        self._engine_status: Status = {"state": "starting", "reason": ""}
        self._status: Status = self._engine_status
        self._time_s, self._decided_s = 0.0, -math.inf

    def run(self, stop: threading.Event, duration_s: float = math.inf) -> None:
        """Go on until `stop`, the duration or the inputs' end. Any way out releases the switch."""
        try:
            while not stop.is_set() and not self._acquisition.ended:
                self._attend()
                # Taken before the samples are read, so that a stop at any later point shows.
                deadline_s = time.monotonic() + self._patience_s
                for hop in self._acquisition.poll():
                    self._decide(hop, deadline_s)
                    if hop.time_s + HOP_S > duration_s or stop.is_set():
                        return
        finally:
            self._presses.end_test(self._time_s)
            self._engines.finish()

    def _attend(self) -> None:
        if not self._acquisition.started:
            self._prepare()
            waiting = self._acquisition.problems.items()
            if reason := " ".join(f"waiting for {MODALITY_NAMES[m]}: {why}" for m, why in waiting):
                self._engine_status = {"state": "starting", "reason": reason}
        now_s = time.monotonic()
        self._presses.end_test(self._time_s, by_s=now_s)
        self._obey()
        self._report_status()
        for observer in self._observers:
            observer.on_tick()
        hearing = self._status["state"] in HEARING and now_s - self._decided_s < STALE_S
        if hearing and not any(observer.cuts_off for observer in self._observers):
            self._panel.vouch()

    def _prepare(self) -> None:
        if self._layout is None and (layout := self._acquisition.layout):
            self._layout = layout
            for observer in self._observers:
                observer.on_layout(layout)
        if self._layout and self._engines.model and not self._engines.incumbent:
            self._engines.prepare(self._layout, self._time_s)
            self._obey()  # A standby must be in force from the first hop.

    def _obey(self) -> None:
        for message in self._inbox.take():
            self._take(message)
        hold = self._holds.step(self._time_s, paused=self._wished.paused, standby=self._standby)
        incumbent = self._engines.incumbent
        if hold and not self._hold and incumbent and incumbent.engine.busy:
            self._engines.request(EngineCommand("cancel"))
        self._hold = hold
        if hold and not hold.outputs:
            self._presses.release(Event("release", self._time_s))
        controls = replace(self._wished, paused=False) if hold else self._wished
        if controls != self._controls:
            self._controls = controls
            self._announce(ControlEvent.of(self._time_s, controls))
        self._stand()

    def _stand(self) -> None:
        free = self._hold is None
        self._engines.stand(standby=self._standby and free, listening=self._listening and free)

    def _take(self, message: Message) -> None:
        if isinstance(message, Model):
            self._engines.swap(message)
        elif isinstance(message, Controls):
            self._wished = message
        elif isinstance(message, EngineCommand):
            self._request(message)
        elif isinstance(message, Event):
            self._announce(replace(message, time_s=self._time_s))
        elif message == "test press":
            model = self._engines.model
            self._presses.test(self._time_s, model.contact.hold_s if model else HOP_S)
        elif message == "call":
            self._panel.call()
        elif message == "end call":
            self._panel.end_call()
        else:
            message()

    def _request(self, request: EngineCommand) -> None:
        if request.action in ("standby", "resume"):
            self._standby = request.action == "standby"
            self._stand()
        elif request.action in ("listen", "ignore"):
            self._listening = request.action == "listen"
        elif self._engines.incumbent and not self._hold:
            self._engines.request(request)
        elif request.action == "ask":
            reason = f"paused for {self._hold.purpose}" if self._hold else NO_MODEL
            details = {"option": None, "index": None, "reason": reason}
            self._announce(Event("answer", self._time_s, details))

    def _decide(self, hop: Hop, deadline_s: float) -> None:
        self._prepare()
        self._time_s, self._decided_s = hop.time_s, time.monotonic()
        if decision := self._engines.decide(hop, self._controls):
            self._publish(decision, deadline_s)
        else:
            self._engine_status = {"state": "blocked", "reason": NO_MODEL}
        for observer in self._observers:
            observer.on_hop(hop)
        self._engines.follow(hop, self._controls)
        self._obey()  # Hops can come in a burst, and an offer must be struck out before it ends.

    def _publish(self, decision: Decision, deadline_s: float) -> None:
        assert self._engines.incumbent
        self._engine_status = self._engines.incumbent.status
        self._standby &= not any(event.event == "awake" for event in decision.events)
        self._report_status()
        for event in decision.events:
            if event.event != "status":
                self._act(event, deadline_s)
        status = self._with_problems(self._engine_status)
        decision = replace(decision, state=status["state"], reason=status["reason"])
        for observer in self._observers:
            observer.on_decision(decision)

    def _act(self, event: Event, deadline_s: float = math.inf) -> None:
        if event.event == "release":
            self._presses.release(event)
        elif event.event != "press":
            self._announce(event)
        elif self._is_talking():
            self._announce(Event("dropped", event.time_s, {"reason": "a question is coming"}))
        elif not self._hold or self._hold.outputs:
            self._presses.press(event, deadline_s)

    def _is_talking(self) -> bool:
        return any(observer.talking for observer in self._observers)

    def _with_problems(self, status: Status) -> Status:
        told = (text for each in self._observers for text in (each.problem, each.defect))
        problems = [*self._panel.problems, *filter(None, told)]
        if not problems:
            return status
        state = "degraded" if status["state"] == "ready" else status["state"]
        reason = "; ".join(text.rstrip(".") for text in [status["reason"], *problems] if text)
        return {**status, "state": state, "reason": reason}

    def _report_status(self) -> None:
        status = self._engine_status
        if self._hold and not self._hold.outputs:
            status = {**status, "state": "paused", "reason": f"paused for {self._hold.purpose}"}
        elif status["state"] in ("ready", "degraded", "standby") and self._is_talking():
            status = {**status, "state": "asking"}
        elif status["state"] in ("ready", "degraded") and self._standby and not self._hold:
            status = {**status, "state": "standby"}  # As the engine will be from the next hop.
        if (whole := self._with_problems(status)) != self._status:
            self._status = whole
            self._announce(Event("status", self._time_s, whole))

    def _announce(self, event: Event) -> None:
        for observer in self._observers:
            observer.on_event(event)
