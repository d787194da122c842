"""Checks, practice and calibration in the running service. The rest loads when one is opened."""

import threading
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from brainswitch.calibration import PAGE
from brainswitch.calibration.model_manager import ModelManager
from brainswitch.decoder.events import ControlEvent, Decision, Event
from brainswitch.decoder.hops import Hop
from brainswitch.decoder.streams import Modality
from brainswitch.runtime.models.running_engine import RunningEngine
from brainswitch.runtime.observer import Hold
from brainswitch.runtime.worker import Worker
from brainswitch.support.errors import InputError
from brainswitch.web.plugin import PageContext, PagePlugin
from brainswitch.web.routes import Routes

if TYPE_CHECKING:
    from brainswitch.calibration.round import Round

_PURPOSES = {"check": "the morning check", "practice": "practice", "calibration": "a calibration"}


class CalibrationController(Worker, PagePlugin):
    """The switch is held only while cues are running, so a forsaken round leaves nobody mute."""

    def __init__(self, service: PageContext, upkeep: ModelManager) -> None:
        super().__init__(max_bytes=1)
        self._service, self._upkeep, self._model = service, upkeep, service.model
        self._opening = threading.Lock()
        self._opened: list[Round] = []  # By the server's threads, for the loop's to take.
        self._round: Round | None = None
        self._live: Round | None = None  # The same, until it ends.
        self._active = False
        self._sensitivity = 0
        self._noticed: dict[Modality, dict[str, str]] = {}

    def __exit__(self, *_: object) -> None:
        self._end()
        super().__exit__()

    def routes(self) -> Routes:
        return Routes({"/check": PAGE, "/practice": PAGE})

    def requests(self) -> Mapping[str, Callable[[Any], None]]:
        return {"round": self._obey, "practice": self._practise}

    def view(self) -> dict[str, Any]:
        shown = self._round
        return {"round": shown and shown.view(), "practice": shown and shown.practice_view()}

    @property
    def hold(self) -> Hold | None:
        if not (self._live and self._live.session.step):
            return None
        return Hold(_PURPOSES[self._live.kind], self._live.conductor.works_outputs)

    def on_start(self, decoder: RunningEngine) -> None:
        self._model = decoder.model

    def on_event(self, event: Event) -> None:
        if isinstance(event, ControlEvent):
            self._sensitivity = event.controls.sensitivity
        elif event.event == "status":
            self._noticed = {}
            for each in event.details.get("faults", ()):
                if each["channel"]:
                    self._noticed.setdefault(each["modality"], {})[each["channel"]] = each["fault"]

    def on_decision(self, decision: Decision) -> None:
        if self._live:
            self._live.hear(decision)

    def on_hop(self, hop: Hop) -> None:
        if self._live:
            self._live.conductor.noticed = self._noticed
            self._live.conductor.take(hop)

    def on_tick(self) -> None:
        while self._opened:
            self._end()
            self._round = self._live = self._opened[0]
            del self._opened[0]
        if self._live:
            self._live.attend(self._model)
            self._announce_activity(self._live)
            if self._live.session.phase == "done":
                self._end()

    def _announce_activity(self, live: "Round") -> None:
        if self._active != bool(live.session.step):
            self._active = not self._active
            reason = f"{_PURPOSES[live.kind]} {'is running' if self._active else 'has stopped'}"
            self._service.inbox.announce(
                "round", active=self._active, kind=live.kind, reason=reason
            )

    def _end(self) -> None:
        if ended := self._live:
            self._live = None
            ended.session.stop()
            self._announce_activity(ended)
            if not ended.session.number:  # It never began, so there is no result to show.
                self._round = None
            self.submit(partial(self._save, ended))

    def _save(self, ended: "Round") -> None:
        budget = self._model.training.get("false_per_min") if self._model else None
        known = isinstance(budget, int | float) and 0 < budget < 1000
        ended.save((budget if budget and known else 1.0) * 2.0**self._sensitivity)
        if ended.tally and ended.result and ended.tally.is_telling:
            tone, title, meaning, _ = ended.result
            about = {"kind": ended.kind, "verdict": title, "tone": tone, **ended.tally.figures()}
            self._service.inbox.announce("check", **about, reason=f"{title}. {meaning}")
        if ended.recording:
            self._upkeep.recorded(ended.recording, train=ended.kind == "calibration")

    # The rest runs on the server's threads.

    def _latest(self) -> "Round | None":
        return [self._live, *self._opened][-1]

    def _obey(self, fields: Any) -> None:
        if not isinstance(fields, dict):
            raise InputError("the request: round must be an object.")
        if "open" in fields:
            if not (isinstance(fields["open"], str) and fields["open"] in _PURPOSES):
                raise InputError(f"the request: open must be one of {', '.join(_PURPOSES)}.")
            self._open(fields["open"])
        elif latest := self._latest():
            latest.conductor.request(fields)
        elif fields.get("action") == "start":
            raise InputError("The round has ended. Open the page again.")

    def _practise(self, start: Any) -> None:
        """A round that needs no page, for a program that follows `practice` in the state."""
        if not isinstance(start, bool):
            raise InputError("the request: practice must be true or false.")
        if start:
            self._open("practice", self_paced=True)
        elif (latest := self._latest()) and latest.kind == "practice":
            latest.conductor.request({"action": "stop"})

    def _open(self, kind: str, *, self_paced: bool = False) -> None:
        from brainswitch.calibration.round import Round

        with self._opening:
            latest = self._latest()
            if latest and latest.session.number and not latest.conductor.self_paced:
                raise InputError(f"Finish or stop {_PURPOSES[latest.kind]} first.")
            if kind != "calibration" and not self._model:
                raise InputError("There is no model yet. Do a calibration first.")
            passing = self._upkeep.passing_place() if kind == "calibration" else None
            opened = Round(kind, self._service, self._model, passing)
            opened.conductor.self_paced = self_paced
            self._opened.append(opened)
