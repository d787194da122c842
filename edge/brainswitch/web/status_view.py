"""The state of the switch as the carer's page shows it, gathered from the live loop."""

import math
import time
from collections import deque
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from brainswitch.decoder.events import SENSITIVITY_STEPS, Decision, Event, State
from brainswitch.decoder.hops import Hop
from brainswitch.decoder.sensors.reading import Quality
from brainswitch.decoder.streams import HOPS_PER_S, Modality
from brainswitch.runtime.battery import Battery
from brainswitch.runtime.loop import HEARING, STALE_S
from brainswitch.runtime.models.running_engine import RunningEngine
from brainswitch.runtime.standing import CANNOT_WAKE, Standing
from brainswitch.web.near_miss import NearMiss
from brainswitch.web.plugin import PageContext, PagePlugin
from brainswitch.web.status_text import StatusContext, has_failed_output, headline, sensor_view

TRACE_S = 60
MAX_PRESSES_LISTED = 5
_RECOVERY_S = 10.0
"""A moment of good signal does not end an outage."""


class StatusView(PagePlugin):
    def __init__(
        self, service: PageContext, standing: Standing, battery: Battery, has_output: bool
    ) -> None:
        self._settings, self._acquisition = service.settings, service.acquisition
        self._standing, self._battery, self._has_output = standing, battery, has_output
        self._model = self._next_model = service.model
        self._status: Mapping[str, Any] = {"state": "starting", "reason": ""}
        self._decision: Decision | None = None
        self._trace: deque[tuple[float | None, bool]] = deque(maxlen=TRACE_S * HOPS_PER_S)
        self._presses: deque[tuple[int, float, str]] = deque(maxlen=MAX_PRESSES_LISTED)
        self._press_count = 0
        self._time_s = 0.0
        self._contact = "open"
        self._near_miss = NearMiss()
        self._decided_s = self._failed_s = -math.inf
        self._outage_began_s = time.monotonic()

    def on_start(self, decoder: RunningEngine) -> None:
        self._next_model = decoder.model

    def on_event(self, event: Event) -> None:
        if event.event == "status":
            self._status = event.details
        elif event.event == "engine":
            self._model = self._next_model
        elif event.event in ("release", "disarmed", "armed"):
            self._contact = "armed" if event.event == "armed" else "open"
            if event.event == "release" and self._model and self._model.contact.mode == "latched":
                self._near_miss.on_release(event.time_s)
        elif event.event in ("press", "dropped") and self._status["state"] != "asking":
            self._contact = "closed" if event.event == "press" else "open"
            self._press_count += 1
            kind = "test" if event.details.get("test") else event.event
            self._presses.appendleft((self._press_count, time.monotonic(), kind))

    def on_decision(self, decision: Decision) -> None:
        self._decision, self._decided_s = decision, time.monotonic()
        margin = None
        if decision.score is not None and decision.threshold is not None:
            margin = round(decision.score - decision.threshold, 2)
        meant = any(event.event == "press" for event in decision.events)
        self._trace.append((margin, meant and self._contact == "closed"))  # Unless it was dropped.
        if self._model:
            self._near_miss.step(decision, self._status["state"], self._model.trigger)

    def on_hop(self, hop: Hop) -> None:
        self._time_s = hop.time_s

    def view(self) -> dict[str, Any]:
        now_s, standing, model = time.monotonic(), self._standing, self._model
        overdue = self._decision is not None and now_s - self._decided_s > STALE_S
        decision = None if overdue else self._decision
        state, reason = self._shown_status(overdue)
        faults = self._status.get("faults", ())
        given = StatusContext(self._has_output, bool(standing.standby_by), standing.pause_left_s)
        charge = self._battery.charge
        return {
            "state": state,
            "headline": headline(state, reason, faults, given)._asdict(),
            "time_s": self._time_s,
            "score": decision and decision.score,
            "threshold": decision and decision.threshold,
            "trace": list(self._trace),
            "contact": self._contact,
            "not_pressed": self._near_miss.why,
            "sensors": self._sensors(decision, overdue),
            "presses": [
                {"number": number, "age_s": now_s - at_s, "kind": kind}
                for number, at_s, kind in self._presses
            ],
            "controls": asdict(standing.controls),
            "standby_by": standing.standby_by,
            "can_wake": standing.can_wake,
            "night": self._settings.night,
            "opens_board": self._settings.person_opens_board,
            "call_age_s": standing.call_age_s,
            "unable_s": self._unable_s(now_s, state, reason),
            "battery": charge and {**charge._asdict(), "low": self._battery.low},
            "sensitivity_steps": SENSITIVITY_STEPS,
            "false_per_min": self._false_per_min(),
            "has_model": model is not None,
            "simulated": model is not None and model.training.get("simulated") is True,
        }

    def _shown_status(self, overdue: bool) -> tuple[State, str]:
        """Without hops, the engine has yet to hear of a pause, or of the end of one."""
        state, reason = self._status["state"], self._status["reason"]
        if self._decision is None or overdue:
            if self._standing.controls.paused:
                return "paused", reason if state == "paused" else ""
            if overdue:
                return "blocked", "the signal has stopped"
        return state, reason

    def _sensors(self, decision: Decision | None, overdue: bool) -> list[dict[str, Any]]:
        layout, problems = self._acquisition.layout or {}, dict(self._acquisition.problems)
        streams = {key: layout.get(key) for key in self._settings.sources}
        if self._model:
            streams = {key: sensor.trained for key, sensor in self._model.sensors.items()}
        for modality in streams.keys() - self._settings.sources.keys():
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
        """By the status's faults, since a hop's own come and go."""
        listed = [each for each in self._status.get("faults", ()) if each["modality"] == modality]
        faults = {each["channel"]: each["fault"] for each in listed}
        return Quality(lost=faults.pop(None, None), faults=faults)

    def _unable_s(self, now_s: float, state: State, reason: str) -> float:
        """For how long the person has been cut off, other than by a pause that ends by itself."""
        planned = self._standing.pause_left_s is not None or reason.startswith("paused for")
        if planned or (
            state in HEARING and not (has_failed_output(reason) or CANNOT_WAKE in reason)
        ):
            if planned or now_s - self._failed_s > _RECOVERY_S:
                self._outage_began_s = now_s
            return 0.0
        self._failed_s = now_s
        return round(now_s - self._outage_began_s, 1)

    def _false_per_min(self) -> float | None:
        budget = self._model and self._model.training.get("false_per_min")
        if isinstance(budget, int | float) and 0 < budget < math.inf:
            return budget * 2.0**self._standing.controls.sensitivity
        return None
