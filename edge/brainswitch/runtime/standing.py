"""What stands until somebody changes it, power cuts included: pause, standby and the call."""

import math
import time
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, Literal, Self

from brainswitch.decoder.events import Controls, Decision, Event
from brainswitch.decoder.selection.command import EngineCommand
from brainswitch.decoder.selection.defaults import question_settings
from brainswitch.decoder.streams import HOPS_PER_S
from brainswitch.runtime.models.running_engine import RunningEngine
from brainswitch.runtime.night import Night
from brainswitch.runtime.observer import Inbox, Observer
from brainswitch.runtime.settings import Settings
from brainswitch.runtime.state_file import StateFile

By = Literal["", "person", "carer", "clock", "restart"]

AWAKE_AT_NIGHT_S = 1800.0
"""A waking may be false, and must not leave the switch pressing until the morning."""
PAGELESS_CALL_S = 600.0
"""With no page to acknowledge it, a call stands for this long."""
CANNOT_WAKE = "the person cannot wake it"
TOO_WEAK = "the model cannot tell an effort from rest. Calibrate again"
_LOOK_S = 1.0
_MAX_DEAF_HOPS = 10 * HOPS_PER_S


@dataclass(frozen=True)
class _Kept:
    """Times are of the wall clock, and 0 is none."""

    version: int = 1
    standby_by: By = ""
    night: str = ""
    """The latest that the clock has acted on, so that a carer's waking holds."""
    pause_s: float = 0.0
    pause_ends_s: float = 0.0
    called_s: float = 0.0


class Standing(Observer):
    """Use it on the loop's thread.

    Only a page can end a pause, so without one none is restored.
    """

    def __init__(self, settings: Settings, inbox: Inbox) -> None:
        folder, self._has_page = settings.state_dir, bool(settings.page)
        path = folder / "controls.json" if folder and settings.page else None
        self._controls = StateFile(path, Controls(), Controls(paused=True))
        # Where nothing can begin a standby, nothing may be there to end one.
        has_standby = settings.page or settings.night or settings.person_opens_board
        in_doubt = _Kept(standby_by="restart" if has_standby else "")
        self._kept = StateFile(folder and folder / "standing.json", _Kept(), in_doubt)
        self._night = Night.parse(settings.night) if settings.night else None
        self._inbox = inbox
        # The branches that a waking can be read from, once there is a model.
        self._gauged: set[str] | None = None
        self._next_gauged: set[str] = set()
        self._deaf_hops = 0
        # On the monotonic clock, since a Pi's own jumps when it finds the network.
        self._resume_s = self._doze_s = self._call_ends_s = math.inf
        self._looked_s = -math.inf
        self._asking, self._tonight = False, ""

    def __enter__(self) -> Self:
        self._controls.__enter__()
        self._kept.__enter__()
        kept = self._kept.value
        self._inbox.set_controls(self.controls)
        if self.controls.paused and kept.pause_s:
            left_s = min(kept.pause_ends_s - time.time(), kept.pause_s)
            self._resume_s = time.monotonic() + left_s
        if kept.standby_by:
            self._announce_standby("restart", on=True)
        if (age_s := self.call_age_s) is not None and (self._has_page or age_s < PAGELESS_CALL_S):
            self.call("restart")
        else:
            self._keep(called_s=0.0)
        return self

    def __exit__(self, *_: object) -> None:
        self._kept.__exit__()
        self._controls.__exit__()

    @property
    def problem(self) -> str:
        if self.cuts_off:
            why = "it needs the sensor that has failed" if self.can_wake else TOO_WEAK
            return f"{CANNOT_WAKE}: {why}"
        if self._night and not self.can_wake:
            return f"no standby at night: {TOO_WEAK}"
        return self._controls.problem or self._kept.problem

    @property
    def cuts_off(self) -> bool:
        return bool(self.standby_by) and (not self.can_wake or self._deaf_hops > _MAX_DEAF_HOPS)

    @property
    def can_wake(self) -> bool:
        """False with a model that is too weak for the person to wake it."""
        return self._gauged != set()

    @property
    def controls(self) -> Controls:
        return self._controls.value

    @property
    def standby_by(self) -> By:
        """Empty while awake."""
        return self._kept.value.standby_by

    @property
    def pause_left_s(self) -> float | None:
        """None unless a pause is timed."""
        return max(self._resume_s - time.monotonic(), 0) if self._resume_s < math.inf else None

    @property
    def call_age_s(self) -> float | None:
        """None unless a call awaits a carer."""
        called_s = self._kept.value.called_s
        return max(time.time() - called_s, 0) if called_s else None

    def set_sensitivity(self, sensitivity: int) -> None:
        self._set(replace(self.controls, sensitivity=sensitivity))

    def pause(self, length_s: float = 0.0) -> None:
        """Without a length, until `resume`."""
        self._resume_s = time.monotonic() + length_s if length_s else math.inf
        self._keep(pause_s=length_s, pause_ends_s=length_s and time.time() + length_s)
        self._set(replace(self.controls, paused=True))

    def resume(self) -> None:
        """Back to the switch, or to standby if the pause began there."""
        self._resume_s = math.inf
        self._keep(pause_s=0.0, pause_ends_s=0.0)
        self._set(replace(self.controls, paused=False))

    def standby(self, by: By) -> None:
        """A carer's standby takes the place of their pause."""
        if not self.standby_by:
            self._announce_standby(by, on=True)
        self._keep(standby_by=by)
        if by == "carer":
            self.resume()

    def wake(self, by: By) -> None:
        self._doze_s = time.monotonic() + AWAKE_AT_NIGHT_S if by == "person" else math.inf
        if self.standby_by:
            self._announce_standby(by, on=False)
        if self.standby_by or by == "carer":  # The person may have been just ahead of the carer.
            self._keep(standby_by="", night=self._tonight if by == "carer" else "")

    def call(self, by: By = "person") -> None:
        if self.call_age_s is None or (by == "person" and not self._has_page):
            self._keep(called_s=time.time())
        if not self._has_page:
            self._call_ends_s = time.monotonic() + PAGELESS_CALL_S
        self._inbox.call()
        self._inbox.announce("call", by=by)

    def end_call(self, by: By) -> None:
        """A carer acknowledges it, or the person takes it back."""
        if self.call_age_s is not None:
            self._keep(called_s=0.0)
            self._inbox.end_call()
            self._inbox.announce("acknowledged" if by == "carer" else "call withdrawn")

    def on_start(self, decoder: RunningEngine) -> None:
        self._next_gauged = set(question_settings(decoder.model).gauges)
        if not decoder.start_s:
            self._gauged = self._next_gauged

    def on_decision(self, decision: Decision) -> None:
        """A sensor that is good enough to carry the switch on may be too weak to wake it."""
        if decision.branch_scores:
            is_heard = not decision.branch_scores.keys().isdisjoint(self._gauged or ())
            self._deaf_hops = 0 if is_heard else self._deaf_hops + 1

    def on_event(self, event: Event) -> None:
        if event.event == "engine":
            self._gauged = self._next_gauged
        elif event.event == "awake":
            self.wake("person")
        elif event.event == "status":
            self._asking = event.details["state"] == "asking"
        elif event.event == "answer" and event.details["option"] and self._doze_s < math.inf:
            self._doze_s = time.monotonic() + AWAKE_AT_NIGHT_S

    def on_tick(self) -> None:
        self._controls.on_tick()
        self._kept.on_tick()
        now_s = time.monotonic()
        if now_s >= self._resume_s:
            self.resume()
        if now_s >= self._call_ends_s:
            self._call_ends_s = math.inf
            self._keep(called_s=0.0)
        if now_s - self._looked_s >= _LOOK_S and not self._asking:
            self._looked_s = now_s
            self.follow_clock(datetime.now())

    def follow_clock(self, now: datetime) -> None:
        self._tonight = night = self._night.containing(now) if self._night else ""
        if self.standby_by == "clock" and not (night and self.can_wake):
            self.wake("clock")
        elif night and night != self._kept.value.night and self.can_wake:
            if time.monotonic() < self._doze_s < math.inf:
                return
            self._keep(night=night)
            if not self.standby_by:
                self.standby("clock")

    def _announce_standby(self, by: By, *, on: bool) -> None:
        self._inbox.request(EngineCommand("standby" if on else "resume"))
        self._inbox.announce("standby", on=on, by=by, reason=f"{'on' if on else 'off'} ({by})")

    def _set(self, controls: Controls) -> None:
        self._controls.keep(controls)
        self._inbox.set_controls(controls)

    def _keep(self, **changes: Any) -> None:
        self._kept.keep(replace(self._kept.value, **changes))
