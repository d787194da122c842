"""What a carer can do about the model: train it again, go back, or have the lab do the training."""

import contextlib
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from brainswitch.calibration.round_store import RoundStore
from brainswitch.decoder.events import Event
from brainswitch.model import load_model
from brainswitch.model.store import ModelStore
from brainswitch.runtime.models.running_engine import RunningEngine
from brainswitch.runtime.models.watch import check_fit
from brainswitch.runtime.worker import Worker
from brainswitch.support.errors import InputError
from brainswitch.support.storage import disk_trouble
from brainswitch.web.plugin import PageContext, PagePlugin
from brainswitch.web.routes import Download, Routes, Upload

if TYPE_CHECKING:
    from brainswitch.calibration.retrain_process import RetrainProcess

MAX_MODEL_BYTES = 20 * 10**6


class ModelManager(Worker, PagePlugin):
    """Retrains, rolls back, imports and exports.

    Its own thread waits for the trainer, and requests come on the server's threads.
    """

    def __init__(self, context: PageContext) -> None:
        super().__init__(max_bytes=1)
        self._context, self._settings = context, context.settings
        state_dir = self._settings.state_dir
        self._models = ModelStore(self._settings.model, state_dir)
        self._store = state_dir and RoundStore(state_dir, self._settings.rounds_mb)
        self._temp_recording = state_dir and state_dir / "calibration.xdf"
        self._busy = threading.Lock()
        self._trainer: RetrainProcess | None = None
        self._leaving = self._taking_over = False
        self._status: dict[str, Any] = {}
        self._outcome: dict[str, str] | None = None

    def __enter__(self) -> Self:
        self.submit(self._delete_temp_recording)  # A power cut may have left one.
        return super().__enter__()

    def __exit__(self, *_: object) -> None:
        self._leaving = True
        if self._trainer:
            self._trainer.stop()
        super().__exit__()

    def routes(self) -> Routes:
        return Routes(
            downloads={"/rounds.zip": self._export},
            uploads={"/model": Upload(MAX_MODEL_BYTES, self._import)},
        )

    def requests(self) -> Mapping[str, Callable[[Any], None]]:
        return {"model": self._obey}

    def view(self) -> dict[str, Any]:
        """The models' share of /state: nothing until a page has asked, since it needs the disk."""
        if not self._status:
            return {"upkeep": None}
        now = {"training": self._busy.locked(), "taking_over": self._taking_over}
        return {"upkeep": self._status | now | {"outcome": self._outcome}}

    def on_start(self, running: RunningEngine) -> None:
        self._taking_over = running.start_s > 0

    def on_event(self, event: Event) -> None:
        self._taking_over &= event.event != "engine"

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

    def _obey(self, action: Any) -> None:
        if action not in ("look", "refresh", "back"):
            raise InputError("the request: model must be look, refresh or back.")
        if action == "back":
            with self._changing("The earlier model is back."):
                self._models.roll_back()
        self._refresh_status()
        if action == "refresh":
            if not (self._status["can_train"] and self._status["rounds"]):
                raise InputError("There is no round to learn from, or no trainer on this device.")
            self._start([])

    def _start(self, recordings: Sequence[Path]) -> None:
        if self._busy.acquire(blocking=False):
            self.submit(partial(self._train, recordings))

    def _refresh_status(self) -> None:
        from brainswitch.calibration.retrain_process import can_train

        self._status = {
            "has_folder": bool(self._store),
            "keeps": self._settings.keep_rounds,
            "rounds": len(self._store.paths()) if self._store else 0,
            "can_train": can_train(),
            "can_go_back": bool(self._models.previous()),
        }

    def _train(self, recordings: Sequence[Path]) -> None:
        from brainswitch.calibration.retrain_process import RetrainProcess, RetrainResult

        try:
            self._trainer = RetrainProcess(self._settings, recordings)
            if self._leaving:
                self._trainer.stop()
            outcome = self._trainer.wait()
        except OSError as error:
            outcome = RetrainResult(
                "failed", "The training could not start. Try again.", str(error)
            )
        try:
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

        if not (rounds := self._store.paths() if self._store else []):
            raise InputError("No round has been kept.")
        return Download("rounds.zip", pack(rounds, self._models.in_use()))

    def _import(self, content: bytes) -> None:
        if not (layout := self._context.acquisition.layout):
            raise InputError("A model is checked against the sensors. Switch them on first.")
        with self._changing("The lab's model is in use."), tempfile.NamedTemporaryFile() as file:
            file.write(content)
            file.flush()
            try:
                check_fit(load_model(file.name), layout)
            except InputError as error:
                cause = str(error).replace(file.name, "it")
                raise InputError(f"That file cannot be used. Tell the lab: {cause}") from error
            self._models.put(content, "imported")
        self._refresh_status()

    @contextlib.contextmanager
    def _changing(self, reason: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            folder = self._settings.state_dir or Path(tempfile.gettempdir())
            raise InputError(f"The model was not changed: {disk_trouble(error, folder)}") from error
        self._outcome = {"change": self._models.last_change(), "reason": reason, "detail": ""}
