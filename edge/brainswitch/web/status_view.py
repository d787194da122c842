"""The state of the switch as the carer's page shows it, gathered from the live loop."""

import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

from brainswitch.decoder.events import SENSITIVITY_STEPS, Decision, Event
from brainswitch.decoder.hops import Hop
from brainswitch.decoder.sensors.reading import Quality
from brainswitch.decoder.streams import HOPS_PER_S, Modality
from brainswitch.decoder.switch.status import Status
from brainswitch.runtime.battery import Battery
from brainswitch.runtime.mode.runner import ModeRunner
from brainswitch.runtime.models.running_engine import RunningEngine
from brainswitch.runtime.status import status_without_signal
from brainswitch.support.errors import InputError
from brainswitch.support.problems import Code
from brainswitch.web.near_miss import NearMiss
from brainswitch.web.plugin import PageContext, PagePlugin
from brainswitch.web.problem_text import remedy
from brainswitch.web.status_text import StatusContext, headline, sensor_view

TRACE_S = 60
MAX_PRESSES_LISTED = 5


class StatusView(PagePlugin):
    """Builds the switch's share of /state."""

    def __init__(
        self, context: PageContext, mode: ModeRunner, battery: Battery, has_output: bool
    ) -> None:
        self._live, self._acquisition = context.live, context.acquisition
        self._inbox = context.inbox
        self._mode, self._battery, self._has_output = mode, battery, has_output
        self._model = self._next_model = context.model
        self._status = Status("starting")
        self._decision: Decision | None = None
        self._trace: deque[tuple[float | None, bool]] = deque(maxlen=TRACE_S * HOPS_PER_S)
        self._presses: deque[tuple[int, float, str, str | None]] = deque(maxlen=MAX_PRESSES_LISTED)
        self._press_count = 0
        self._time_s = 0.0
        self._contact = "open"
        self._near_miss = NearMiss()

    def requests(self) -> Mapping[str, Callable[[Any], None]]:
        return {"test_effort": self._test_effort}

    def on_start(self, running: RunningEngine) -> None:
        self._next_model = running.model

    def on_status(self, status: Status) -> None:
        self._status = status

    def on_event(self, event: Event) -> None:
        if event.event == "engine":
            self._model = self._next_model
        elif event.event in ("release", "disarmed", "armed"):
            self._contact = "armed" if event.event == "armed" else "open"
            if event.event == "release" and self._model and self._model.contact.mode == "latched":
                self._near_miss.on_release(event.time_s)
        elif event.event in ("press", "dropped") and self._status.state != "asking":
            self._contact = "closed" if event.event == "press" else "open"
            self._press_count += 1
            kind = "test" if event.details.get("test") else event.event
            effort = event.details.get("effort")
            self._presses.appendleft((self._press_count, time.monotonic(), kind, effort))

    def on_decision(self, decision: Decision) -> None:
        self._decision = decision
        margin = None
        if decision.score is not None and decision.threshold is not None:
            margin = round(decision.score - decision.threshold, 2)
        meant = any(event.event == "press" for event in decision.events)
        self._trace.append((margin, meant and self._contact == "closed"))  # Unless it was dropped.
        if self._model:
            self._near_miss.step(decision, self._status.state, self._model.trigger)

    def on_hop(self, hop: Hop) -> None:
        self._time_s = hop.time_s

    def view(self) -> dict[str, Any]:
        now_s, mode, model = time.monotonic(), self._mode.current, self._model
        overdue = self._decision is not None and not mode.signal_is_current(now_s)
        decision = None if overdue else self._decision
        status = self._status if decision else status_without_signal(mode, self._status)
        is_unsaid = self._live.current.open_board is None and not mode.home.person_opens_board
        given = StatusContext(
            self._has_output,
            bool(mode.standby_by),
            mode.pause_left_s(now_s),
            opens_board=None if is_unsaid else mode.home.person_opens_board,
            cannot_confirm=mode.confirmation_problem,
            only_lights=mode.only_lights,
        )
        cannot_call = mode.cannot_call
        charge = self._battery.charge
        return {
            "state": status.state,
            "headline": headline(status, given)._asdict(),
            "time_s": self._time_s,
            "score": decision and decision.score,
            "threshold": decision and decision.threshold,
            "trace": list(self._trace),
            "contact": self._contact,
            "not_pressed": self._near_miss.why,
            "sensors": self._sensors(decision, overdue),
            "presses": [
                {"number": number, "age_s": now_s - at_s, "kind": kind, "effort": effort}
                for number, at_s, kind, effort in self._presses
            ],
            "pressing_efforts": self._pressing_efforts(),
            "controls": asdict(mode.controls),
            "standby_by": mode.standby_by,
            "can_wake": mode.model_can_answer,
            "night": self._live.current.night,
            "opens_board": mode.home.person_opens_board,
            "call_age_s": mode.call_age_s(time.time()),
            "urgent_messages": list(mode.urgent_messages),
            "call_was_restored": mode.call_was_restored,
            "can_call": cannot_call is None,
            "cannot_call_remedy": remedy(cannot_call) if cannot_call else "",
            "unable_s": round(mode.unable_s(now_s), 1),
            "battery": charge and {**charge._asdict(), "low": self._battery.low},
            "sensitivity_steps": SENSITIVITY_STEPS,
            "false_per_min": self._false_per_min(),
            "has_model": model is not None,
            "model_is_lost": any(each.code == Code.NO_GOOD_MODEL for each in status.problems),
            "simulated": model is not None and model.training.get("simulated") is True,
        }

    def _pressing_efforts(self) -> list[str]:
        """The names that presses can bear."""
        return [*filter(None, self._model.press_names)] if self._model else []

    def _test_effort(self, name: Any) -> None:
        if name not in (names := self._pressing_efforts()):
            known = ", ".join(names) or "it has none with a name"
            raise InputError(f"the request: test_effort must be an effort of the model: {known}.")
        self._inbox.test_press(name)

    def _sensors(self, decision: Decision | None, overdue: bool) -> list[dict[str, Any]]:
        layout, problems = self._acquisition.layout or {}, dict(self._acquisition.problems)
        streams = {key: layout.get(key) for key in self._live.current.sources}
        if self._model:
            streams = {key: sensor.trained for key, sensor in self._model.sensors.items()}
        for modality in streams.keys() - self._live.current.sources.keys():
            problems[modality] = (
                "the settings name no such sensor. Ask whoever installed the device"
            )
        if overdue:
            problems = dict.fromkeys(streams, "the signal has stopped") | problems
        return [
            sensor_view(key, info, self._steady(key) if decision else None, problems.get(key, ""))
            for key, info in streams.items()
        ]

    def _steady(self, modality: Modality) -> Quality:
        """A sensor's quality by the debounced status, since a hop's own faults come and go."""
        listed = [each for each in self._status.faults if each.modality == modality]
        faults = {each.channel: each.fault for each in listed}
        lost = faults.pop(None, None)
        return Quality(lost=lost, faults={name: fault for name, fault in faults.items() if name})

    def _false_per_min(self) -> float | None:
        if self._model and (budget := self._model.false_per_min):
            return budget * 2.0**self._mode.current.controls.sensitivity
        return None
