"""Checks, practice and calibration in the running service. The rest loads when one is opened."""

import threading
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, cast

from brainswitch.calibration import PAGE
from brainswitch.calibration.model_manager import ModelManager
from brainswitch.decoder.events import ControlEvent, Decision, Event
from brainswitch.decoder.hops import Hop
from brainswitch.decoder.streams import Modality
from brainswitch.decoder.switch.status import Status
from brainswitch.runtime.mode.inputs import CuesStarted, CuesStopped, SpeakerHeard
from brainswitch.runtime.mode.runner import ModeRunner
from brainswitch.runtime.mode.state import ROUND_NAMES, RoundKind
from brainswitch.runtime.models.running_engine import RunningEngine
from brainswitch.runtime.worker import Worker
from brainswitch.support.errors import InputError
from brainswitch.web.plugin import PageContext, PagePlugin
from brainswitch.web.routes import Routes

if TYPE_CHECKING:
    from brainswitch.calibration.round import Round

_ENDED = "The round has ended. Open the page again."


class CalibrationController(Worker, PagePlugin):
    """Opens and closes cued rounds for the page.

    The switch is held only while cues are running, so an abandoned round leaves nobody mute.
    """

    def __init__(self, context: PageContext, models: ModelManager, mode: ModeRunner) -> None:
        super().__init__(max_bytes=1)
        self._mode = mode
        self._context, self._models, self._model = context, models, context.model
        self._opening = threading.Lock()
        self._opened: list[Round] = []  # By the server's threads, for the loop's to take.
        self._round: Round | None = None
        self._live: Round | None = None  # The same, until it ends.
        self._cues: CuesStarted | None = None
        self._sensitivity = self._engines = 0
        self._noticed: dict[Modality, dict[str, str]] = {}

    def __exit__(self, *_: object) -> None:
        self._end(cut_short=True)
        super().__exit__()

    def routes(self) -> Routes:
        return Routes({"/check": PAGE, "/practice": PAGE})

    def requests(self) -> Mapping[str, Callable[[Any], None]]:
        return {"round": self._handle_request, "practice": self._practise}

    def view(self) -> dict[str, Any]:
        shown = self._round
        return {"round": shown and shown.view(), "practice": shown and shown.practice_view()}

    def on_start(self, running: RunningEngine) -> None:
        self._model = running.model
        self._engines += 1

    def on_retire(self, running: RunningEngine) -> None:
        self._engines -= 1

    def on_status(self, status: Status) -> None:
        self._noticed = {}
        for each in status.faults:
            if each.channel:
                self._noticed.setdefault(each.modality, {})[each.channel] = each.fault

    def on_event(self, event: Event) -> None:
        if isinstance(event, ControlEvent):
            self._sensitivity = event.controls.sensitivity

    def on_decision(self, decision: Decision) -> None:
        if self._live:
            self._live.hear(decision, model_is_changing=self._engines > 1)

    def on_hop(self, hop: Hop) -> None:
        if self._live:
            self._live.cues.noticed = self._noticed
            self._live.cues.take(hop)
            self._announce_activity(self._live)

    def on_tick(self) -> None:
        while self._opened:
            self._end()
            self._round = self._live = self._opened[0]
            del self._opened[0]
        if self._live:
            self._live.tick(self._model, lights_stopped=self._mode.current.saved.lights_stopped)
            self._announce_activity(self._live)
            if self._live.session.phase == "done":
                self._end()

    def _announce_activity(self, live: "Round") -> None:
        """Tell the mode and the log when the cues have started or stopped."""
        cues = CuesStarted(live.kind, live.cues.works_outputs) if live.session.step else None
        if cues == self._cues:
            return
        inbox, self._cues = self._context.inbox, cues
        reason = f"{ROUND_NAMES[live.kind]} {'is running' if cues else 'has stopped'}"
        inbox.announce("round", active=bool(cues), kind=live.kind, reason=reason)
        inbox.send(cues or CuesStopped())
        if cues:
            self.submit(partial(self._models.unfinished.begin, live.kind))

    def _end(self, *, cut_short: bool = False) -> None:
        if ended := self._live:
            self._live = None
            ended.session.stop()
            self._announce_activity(ended)
            if not ended.session.number:  # It never began, so there is no result to show.
                self._round = None
            elif not cut_short:
                self.submit(partial(self._models.unfinished.end, ended.kind))
            self.submit(partial(self._save, ended))

    def _save(self, ended: "Round") -> None:
        budget = self._model.false_per_min if self._model else None
        ended.save((budget or 1.0) * 2.0**self._sensitivity)
        if ended.scorer and ended.result and ended.scorer.is_telling:
            tone, title, meaning, _, passed = ended.result
            about = {"kind": ended.kind, "verdict": title, "tone": tone, **ended.scorer.figures()}
            self._context.inbox.announce("check", **about, reason=f"{title}. {meaning}")
            if passed:
                self._models.passed_check(ended.scored_since_s)
        if ended.recording:
            self._models.recorded(ended.recording, train=ended.kind == "calibration")

    # The rest runs on the server's threads.

    def _latest(self) -> "Round | None":
        return [self._live, *self._opened][-1]

    def _handle_request(self, fields: Any) -> None:
        if not isinstance(fields, dict):
            raise InputError("the request: round must be an object.")
        if "open" in fields:
            if not (isinstance(fields["open"], str) and fields["open"] in ROUND_NAMES):
                raise InputError(f"the request: open must be one of {', '.join(ROUND_NAMES)}.")
            self._open(cast(RoundKind, fields["open"]))
        elif "speaker" in fields:
            self._try_speaker(fields["speaker"])
        elif latest := self._latest():
            latest.cues.request(fields)
        elif fields.get("action") == "start":
            raise InputError(_ENDED)

    def _try_speaker(self, word: Any) -> None:
        """Play a sample through the device's speaker, or take the carer's answer about it."""
        if word not in ("play", "heard", "unheard"):
            raise InputError("the request: speaker must be play, heard or unheard.")
        if not (latest := self._latest()):
            raise InputError(_ENDED)
        if word == "play":
            self._context.inbox.do(latest.spoken.play_sample)
        else:
            latest.spoken.heard = word == "heard"
            self._context.inbox.send(SpeakerHeard(latest.spoken.heard))

    def _practise(self, start: Any) -> None:
        """Start or stop a round that needs no page, for a program that follows /state."""
        if not isinstance(start, bool):
            raise InputError("the request: practice must be true or false.")
        if start:
            self._open("practice", self_paced=True)
        elif (latest := self._latest()) and latest.kind == "practice":
            latest.cues.request({"action": "stop"})

    def _open(self, kind: RoundKind, *, self_paced: bool = False) -> None:
        from brainswitch.calibration.round import Round

        with self._opening:
            latest = self._latest()
            if latest and latest.session.number and not latest.cues.self_paced:
                raise InputError(f"Finish or stop {ROUND_NAMES[latest.kind]} first.")
            if kind != "calibration" and not self._model:
                raise InputError("There is no model yet. Do a calibration first.")
            if self_paced and self._model and self._model.needs_lights:
                raise InputError("This model needs its lights. Open Practice on a screen.")
            temp_recording = self._models.temp_recording_path() if kind == "calibration" else None
            opened = Round(kind, self._context, self._model, temp_recording)
            opened.cues.self_paced = self_paced
            self._opened.append(opened)
