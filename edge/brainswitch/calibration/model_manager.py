"""What a carer can do about the model: train it again, go back, or have the lab do the training."""

import contextlib
import datetime
import logging
import math
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from flask import request

from brainswitch.calibration.consent import delete_withdrawn_rounds, usable_rounds, withdrawn_rounds
from brainswitch.calibration.unfinished import TRAINING, UnfinishedWork
from brainswitch.decoder.events import Event
from brainswitch.model import Model, load_model
from brainswitch.model.store import ModelStore
from brainswitch.runtime.models.fit import load_fitting
from brainswitch.runtime.models.running_engine import RunningEngine
from brainswitch.runtime.settings import Settings
from brainswitch.runtime.worker import Worker
from brainswitch.support.errors import InputError
from brainswitch.support.problems import Problem
from brainswitch.support.storage import disk_trouble
from brainswitch.web.plugin import PageContext, PagePlugin
from brainswitch.web.routes import Download, Routes, Upload

if TYPE_CHECKING:
    from brainswitch.calibration.retrain_process import RetrainProcess

logger = logging.getLogger("brainswitch")

MAX_MODEL_BYTES = 20 * 10**6
_LONGEST_NAME = 60


class ModelManager(Worker, PagePlugin):
    """Retrains, rolls back, imports and exports.

    Its own thread waits for the trainer, and requests come on the server's threads.
    """

    def __init__(self, context: PageContext) -> None:
        super().__init__(max_bytes=1)
        self._context = context
        state_dir = self._settings.state_dir
        self._models = ModelStore(self._settings.model, state_dir)
        self.unfinished = UnfinishedWork(state_dir)
        self._changed_s = -math.inf  # When the model last changed, on the monotonic clock.
        self._temp_recording = state_dir and state_dir / "calibration.xdf"
        self._busy = threading.Lock()
        self._trainer: RetrainProcess | None = None
        self._leaving = self._taking_over = False
        self._status: dict[str, Any] = {}
        self._outcome: dict[str, str] | None = None

    def __enter__(self) -> Self:
        self.submit(self._delete_temp_recording)  # A power cut may have left one.
        self._context.live.subscribe(self._follow_settings)
        return super().__enter__()

    def __exit__(self, *_: object) -> None:
        self._leaving = True
        if self._trainer:
            self._trainer.stop()
        super().__exit__()

    def _follow_settings(self, _before: Settings, _after: Settings) -> None:
        self.submit(self._refresh_status)

    @property
    def _settings(self) -> Settings:
        return self._context.settings

    @property
    def problem(self) -> Problem | None:
        return self.unfinished.problem

    def routes(self) -> Routes:
        return Routes(
            downloads={"/rounds.zip": self._export},
            uploads={"/model": Upload(MAX_MODEL_BYTES, self._import)},
        )

    def requests(self) -> Mapping[str, Callable[[Any], None]]:
        return {"model": self._handle_request}

    def view(self) -> dict[str, Any]:
        """The models' share of /state: nothing until a page has asked, since it needs the disk."""
        if not self._status:
            return {"upkeep": None}
        now = {"training": self._busy.locked(), "taking_over": self._taking_over}
        news = {"outcome": self._outcome, "cut_short": self.problem and self.problem.subject}
        return {"upkeep": self._status | now | news}

    def on_start(self, running: RunningEngine) -> None:
        self._taking_over = running.start_s > 0

    def on_event(self, event: Event) -> None:
        if event.event == "engine":
            self._taking_over, self._changed_s = False, time.monotonic()

    def temp_recording_path(self) -> Path | None:
        """Where to record a calibration that may not be kept. It is deleted after training."""
        if self._busy.locked():
            raise InputError("The device is still training. Wait until it has finished.")
        self._delete_temp_recording()
        return self._temp_recording

    def recorded(self, recording: Path, *, train: bool) -> None:
        self._outcome = None
        self._refresh_status()
        if train and self._status["can_train"]:
            self._start([recording] if recording == self._temp_recording else [])

    def passed_check(self, since_s: float) -> None:
        """A round that began at this monotonic time has shown that the model works."""
        if self._changed_s < since_s and not self._taking_over:
            with contextlib.suppress(OSError, InputError):  # The next check will do instead.
                self._models.note_passed_check()
            self._refresh_status()

    def _handle_request(self, action: Any) -> None:
        if isinstance(action, dict) and action.keys() == {"use"} and isinstance(action["use"], str):
            self._use(action["use"])
        elif action == "back":
            if not (earlier := self._models.earlier()):
                raise InputError("There is no earlier model to go back to.")
            self._use(earlier)
        elif action == "refresh":
            self._refresh_status()
            if not (self._status["can_train"] and self._status["rounds"]):
                raise InputError("There is no round to learn from, or no trainer on this device.")
            self._start([])
        elif action == "delete_rounds":
            self._delete_rounds()
        elif action == "dismiss":
            self.unfinished.dismiss()
        elif action != "look":
            raise InputError(
                "the request: model must be look, refresh, back, delete_rounds, dismiss, "
                'or {"use": KEY}.'
            )
        self._refresh_status()

    def _use(self, key: str) -> None:
        """Take the model that a request names into use. A repeated request changes nothing."""
        if key == self._models.key_in_use():
            return
        which = "earlier" if key == self._models.earlier() else "later"
        with self._changing():
            try:
                model = self._models.use(key)
            except InputError as error:
                logger.warning("The model was not changed: %s", error)
                raise InputError(
                    "That model is damaged or gone, so nothing was changed. Tell the lab."
                ) from error
        self._report_change(f"The {which} model is back.", model)

    def _delete_rounds(self) -> None:
        if self._settings.keep_rounds:
            raise InputError("The person has agreed to keep the rounds, so none was deleted.")
        try:
            delete_withdrawn_rounds(self._settings)
        except OSError as error:
            logger.warning("The rounds were not deleted: %s", error)
            raise InputError("Some rounds could not be deleted. Tell the lab.") from error
        self._outcome = {"change": "deleted", "reason": "The old rounds are deleted.", "detail": ""}

    def _start(self, recordings: Sequence[Path]) -> None:
        if self._busy.acquire(blocking=False):
            self.submit(partial(self._train, recordings))

    def _refresh_status(self) -> None:
        from brainswitch.calibration.retrain_process import can_train

        models = self._models
        earlier, later = (
            key and {"key": key, "name": str(models.origin(key))}
            for key in (models.earlier(), models.later())
        )
        origin = models.origin()
        self._status = {
            "has_folder": bool(self._settings.state_dir),
            "keeps": self._settings.keep_rounds,
            "rounds": len(usable_rounds(self._settings)),
            "withdrawn_rounds": len(withdrawn_rounds(self._settings)),
            "can_train": can_train(),
            "can_go_back": bool(earlier),
            "in_use": str(origin),
            "needs_check": origin.needs_check,
            "earlier": earlier,
            "later": later,
        }

    def _train(self, recordings: Sequence[Path]) -> None:
        from brainswitch.calibration.retrain_process import RetrainProcess, RetrainResult

        self.unfinished.begin(TRAINING)
        try:
            self._trainer = RetrainProcess(self._settings, recordings)
            if self._leaving:
                self._trainer.stop()
            outcome = self._trainer.wait()
        except OSError as error:
            logger.warning("The refresh could not start: %s", error)
            outcome = RetrainResult(
                "failed", "The training could not start. Try again, or tell the lab."
            )
        try:
            if not self._leaving:
                self.unfinished.end(TRAINING)
            if recordings:
                self._delete_temp_recording()
            if outcome.change in ("kept", "failed"):
                reason = f"{outcome.reason} {outcome.detail}".strip()
                self._context.inbox.announce("model", change=outcome.change, reason=reason)
            self._refresh_status()
        finally:
            self._trainer, self._outcome = None, outcome._asdict()
            self._busy.release()

    def _delete_temp_recording(self) -> None:
        with contextlib.suppress(OSError):
            if self._temp_recording:
                self._temp_recording.unlink()

    def _export(self) -> Download:
        from brainswitch.calibration.export_zip import pack

        if not (rounds := usable_rounds(self._settings)):
            raise InputError("No round is kept that the person has agreed to share.")
        return Download("rounds.zip", pack(rounds, self._models.in_use()))

    def _import(self, content: bytes) -> None:
        if not self._settings.state_dir:
            raise InputError("This device has no place to keep a model. Tell the lab.")
        if not (layout := self._context.acquisition.layout):
            raise InputError("A model is checked against the sensors. Switch them on first.")
        with self._changing(), tempfile.NamedTemporaryFile() as file:
            file.write(content)
            file.flush()
            try:
                model = load_fitting(partial(load_model, file.name), layout)
            except InputError as error:
                raise InputError(f"That file cannot be used: {error}. Tell the lab.") from error
            name, file_date = _name_and_date(request.args)
            self._models.put(content, "imported", name=name, file_date=file_date)
        self._report_change("The lab's model is loaded. Do a check now.", model)
        self._refresh_status()

    @contextlib.contextmanager
    def _changing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            folder = self._settings.state_dir or Path(tempfile.gettempdir())
            raise InputError(f"The model was not changed: {disk_trouble(error, folder)}") from error
        self._changed_s = time.monotonic()

    def _report_change(self, reason: str, model: Model) -> None:
        from brainswitch.calibration.retrain_process import RetrainResult, answer_warning

        warning = answer_warning(model)
        self._outcome = RetrainResult(self._models.last_change(), reason, "", warning)._asdict()


def _name_and_date(query: Mapping[str, str]) -> tuple[str, str]:
    """The name and date of an uploaded file, as far as its request gives them."""
    name = "".join(filter(str.isprintable, query.get("name", "")))[:_LONGEST_NAME]
    try:
        return name, datetime.date.fromisoformat(query.get("date", "")).isoformat()
    except ValueError:
        return name, ""
