"""The live loop: hops go through the engine, and its events to the mode, outputs and observers.

It holds no rules. It steps the two pure machines, and carries out what they return.
"""

import math
import threading
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from brainswitch.decoder.effort import all_are_lights
from brainswitch.decoder.events import Decision, Event, NoAnswer
from brainswitch.decoder.hops import Hop
from brainswitch.decoder.selection.command import QUESTIONS, EngineCommand
from brainswitch.decoder.selection.defaults import question_settings
from brainswitch.decoder.selection.waking import wakes_reliably
from brainswitch.decoder.streams import HOP_S, MODALITY_NAMES, Modality, StreamInfo
from brainswitch.decoder.switch.status import Status
from brainswitch.decoder.tuning.day import DayTuning
from brainswitch.model import Model
from brainswitch.outputs import Driver, OutputGroup
from brainswitch.runtime.clock import clock_is_trusted
from brainswitch.runtime.mode import effects, inputs
from brainswitch.runtime.mode.runner import ModeRunner
from brainswitch.runtime.models.running_engine import RunningEngine
from brainswitch.runtime.models.swapper import ModelSwapper
from brainswitch.runtime.observer import Inbox, Message, Observer, TestPress
from brainswitch.runtime.press_gate import PressGate
from brainswitch.runtime.settings import Settings
from brainswitch.runtime.status import device_status, with_problems
from brainswitch.sources.acquisition import Acquisition
from brainswitch.sources.aligner import PATIENCE_S
from brainswitch.support.problems import Code, Problem

_NO_MODEL = Status("blocked", (Problem(Code.NO_MODEL),))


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
        mode: ModeRunner | None = None,
        patience_s: float = PATIENCE_S,
    ) -> None:
        self._acquisition, self._observers = acquisition, observers
        self._outputs, self._inbox = OutputGroup(outputs), inbox or Inbox()
        self._mode, self._patience_s = mode or ModeRunner(Settings()), patience_s
        self._swapper = ModelSwapper(model, observers, self._dispatch)
        self._gate = PressGate(self._outputs, patience_s, self._announce)
        self._streams: Mapping[Modality, StreamInfo] | None = None
        self._known_engine: RunningEngine | None = None
        self._engine_status = self._status = Status("starting")
        self._time_s = 0.0

    def run(self, stop: threading.Event, duration_s: float = math.inf) -> None:
        """Go on until `stop`, the duration or the inputs' end. Any way out releases the switch."""
        try:
            self._send(inputs.Started())
            while not stop.is_set() and not self._acquisition.ended:
                self._tick()
                # Taken before the samples are read, so that a stop at any later point shows.
                deadline_s = time.monotonic() + self._patience_s
                for hop in self._acquisition.poll():
                    self._decide(hop, deadline_s)
                    if hop.time_s + HOP_S > duration_s or stop.is_set():
                        return
        finally:
            self._gate.end_test(self._time_s)
            self._swapper.finish()

    def _tick(self) -> None:
        """The work between hops, which goes on when there are none."""
        if not self._acquisition.started:
            self._prepare()
            if waiting := tuple(
                Problem(Code.WAITING_FOR_SENSOR, MODALITY_NAMES[modality], cause)
                for modality, cause in self._acquisition.problems.items()
            ):
                self._engine_status = Status("starting", waiting)
        self._gate.end_test(self._time_s, by_s=time.monotonic())
        self._drain_inbox()
        self._send(inputs.Tick(self._outputs.works, self._clock_is_trusted()))
        self._report_status()
        for observer in self._observers:
            observer.on_tick()

    def _clock_is_trusted(self) -> bool:
        return not self._mode.current.home.night or clock_is_trusted()

    def _prepare(self) -> None:
        """Start the first engine, once the streams and a model are known."""
        if self._streams is None and (streams := self._acquisition.layout):
            self._streams = streams
            for observer in self._observers:
                observer.on_layout(streams)
        if self._streams and self._swapper.model and not self._swapper.active:
            self._swapper.prepare(self._streams, self._time_s)
            self._note_engine()
            self._drain_inbox()  # A standby must be in force from the first hop.

    def _note_engine(self) -> None:
        if (active := self._swapper.active) and active is not self._known_engine:
            self._known_engine = active
            unreachable = self._outputs.expect(active.model.efforts)
            settings = question_settings(active.model)
            lights = active.model.needs_lights, all_are_lights(active.model.efforts)
            branches, wakes = frozenset(settings.responses), wakes_reliably(settings)
            self._send(inputs.ModelInUse(branches, wakes, *lights, unreachable))

    # Hops

    def _decide(self, hop: Hop, deadline_s: float) -> None:
        self._prepare()
        self._time_s = hop.time_s
        if decision := self._swapper.decide(hop):
            pending = self._publish(decision, deadline_s)
        else:
            self._engine_status = _NO_MODEL
            pending = self._mode.step(inputs.Decided(_NO_MODEL.state))
        for observer in self._observers:
            observer.on_hop(hop)
        self._swapper.follow(hop)
        # These are for the next hop, so they wait until a pending engine has had this one.
        self._carry_out(pending)
        self._note_engine()
        # Hops can come in a burst, and an offer must be made void before it ends.
        self._drain_inbox()

    def _publish(self, decision: Decision, deadline_s: float) -> list[effects.Effect]:
        """Pass a decision to the mode, the outputs and the observers. Return the mode's effects."""
        assert self._swapper.active
        self._engine_status = self._swapper.active.status
        pending = self._mode.step(_decided(decision))
        problems = self._report_status()
        for event in decision.events:
            if event.event != "status":
                self._dispatch(event, deadline_s)
        status = with_problems(self._engine_status, problems)
        decision = replace(decision, state=status.state, reason=status.reason)
        for observer in self._observers:
            observer.on_decision(decision)
        return pending

    def _dispatch(self, event: Event, deadline_s: float = math.inf) -> None:
        if event.event == "release":
            self._gate.release(event)
        elif event.event != "press":
            self._announce(event)
        elif not self._mode.current.holds_presses:
            self._gate.press(event, deadline_s)
        elif self._mode.current.question_pending and not self._mode.current.cued_round:
            self._announce(Event("dropped", event.time_s, {"reason": "a question is coming"}))

    # The inbox and the mode

    def _drain_inbox(self) -> None:
        for message in self._inbox.take():
            self._take(message)

    def _take(self, message: Message) -> None:
        match message:
            case inputs.Input():
                self._send(message)
            case Model():
                self._swapper.swap(message)
            case DayTuning():
                self._swapper.tune(message)
            case EngineCommand():
                self._command_engine(message)
            case Event():
                self._announce(replace(message, time_s=self._time_s))
            case TestPress(effort):
                model = self._swapper.model
                self._gate.test(self._time_s, model.contact.hold_s if model else HOP_S, effort)
            case _:
                message()

    def _command_engine(self, command: EngineCommand) -> None:
        if self._swapper.active and not self._mode.current.cued_round:
            self._swapper.command(command)
        elif command.action in QUESTIONS:
            reason = self._mode.current.paused_for_round or NoAnswer.NO_MODEL
            details = {"option": None, "index": None, "reason": str(reason)}
            details |= {"draft": command.text} if command.action == "spell" else {}
            self._announce(Event("answer", self._time_s, details))

    def _send(self, happened: inputs.Input) -> None:
        self._carry_out(self._mode.step(happened))

    def _carry_out(self, pending: Iterable[effects.Effect]) -> None:
        for effect in pending:
            match effect:
                case effects.Heartbeat():
                    self._outputs.heartbeat()
                case effects.TellEngine(wanted):
                    self._swapper.set_mode(wanted)
                case effects.CancelSelection():
                    self._swapper.cancel_selection()
                case effects.HoldPresses():
                    self._swapper.hold_presses()
                case effects.ReleaseSwitch():
                    self._gate.release(Event("release", self._time_s))
                case effects.WorkCallOutputs(closed=True):
                    self._outputs.call()
                case effects.WorkCallOutputs(closed=False):
                    self._outputs.end_call()
                case effects.Announce(name, details):
                    self._announce(Event(name, self._time_s, details))
                case _:
                    for observer in self._observers:
                        observer.on_effect(effect)

    # Telling the observers

    def _report_status(self) -> list[Problem]:
        """Announce the status if it has changed. Return the problems that are not the engine's."""
        mode = self._mode.current
        found = (each for part in self._observers for each in (part.problem, part.internal_error))
        problems = [*self._outputs.problems, *filter(None, (mode.problem, self._mode.problem))]
        problems += filter(None, found)
        if (status := device_status(mode, self._engine_status, problems)) != self._status:
            self._status = status
            for observer in self._observers:
                observer.on_status(status)
            self._announce(Event("status", self._time_s, status.details()))
        return problems

    def _announce(self, event: Event) -> None:
        for observer in self._observers:
            observer.on_event(event)


def _decided(decision: Decision) -> inputs.Decided:
    """What the mode needs to know of a decision."""
    events = {event.event: event for event in decision.events}
    return inputs.Decided(
        decision.state,
        frozenset(decision.branch_scores),
        woke="awake" in events,
        opened_board="summoned" in events,
        offered_waking="offer" in events and events["offer"].details["purpose"] == "wake",
        answered="answer" in events and events["answer"].details["option"] is not None,
    )
