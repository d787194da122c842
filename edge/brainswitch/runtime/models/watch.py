"""Notices a new model file, and hands it to the loop only once it is known to work."""

import contextlib
import logging
import math
import threading
import time
from collections.abc import Mapping
from functools import partial

from brainswitch.decoder.streams import Modality, StreamInfo
from brainswitch.model import Model
from brainswitch.model.history import Change
from brainswitch.model.store import ModelStore
from brainswitch.runtime.models.fit import load_fitting
from brainswitch.runtime.models.running_engine import RunningEngine
from brainswitch.runtime.observer import Inbox
from brainswitch.runtime.settings import Settings
from brainswitch.runtime.setup import load_adjusted, model_path
from brainswitch.runtime.worker import Worker
from brainswitch.support.errors import InputError
from brainswitch.support.problems import Code, Problem

logger = logging.getLogger("brainswitch")

_LOOK_S = 1.0
_REASONS: Mapping[Change, str] = {
    "installed": "A new model was installed.",
    "calibrated": "The first model was made from a calibration.",
    "refreshed": "The model was trained again on the latest rounds.",
    "imported": "A model was brought from the lab.",
    "restored": "The earlier model was put back.",
}


class ModelWatch(Worker):
    """Watches the model in use for a change.

    A refusal or damage stays in the status until the file is good, as a restart would meet it too.
    """

    def __init__(self, settings: Settings, inbox: Inbox, reload: threading.Event) -> None:
        super().__init__(max_bytes=1)
        self._settings, self._inbox, self._reload = settings, inbox, reload
        self._store = ModelStore(settings.model, settings.state_dir)
        self._tried = self._seen = self._store.stamp()
        self._taken = self._seen[0], self._store.key_in_use()
        self._copied: tuple[int, ...] = ()  # The installed model's stamp when it was last copied.
        self._has_model = False
        self._doubt = self._find_doubt()
        self._layout: Mapping[Modality, StreamInfo] = {}
        self._looked_s = -math.inf
        self._refusal: Problem | None = None
        self._news: tuple[Model, Change] | None = None

    @property
    def problem(self) -> Problem | None:
        # Until a model runs, there is no old one that a refusal could be said to keep.
        return (self._refusal or self._doubt) if self._has_model else (self._doubt or self._refusal)

    def on_layout(self, layout: Mapping[Modality, StreamInfo]) -> None:
        self._layout = layout

    def on_start(self, running: RunningEngine) -> None:
        self._has_model = True
        if (news := self._news) and news[0] is running.model:
            self._news = None
            self._inbox.announce("model", change=news[1], reason=_REASONS[news[1]])

    def on_tick(self) -> None:
        due = self._reload.is_set() or time.monotonic() - self._looked_s >= _LOOK_S
        if due and self._layout and self.submit(self._look, 1):
            self._looked_s = time.monotonic()

    def _look(self) -> None:
        before, self._seen = self._seen, self._store.stamp()
        # A file that is still being copied differs from one look to the next.
        if self._reload.is_set() or before == self._seen != self._tried:
            is_forced = self._reload.is_set()
            self._reload.clear()
            self._tried, self._doubt = self._seen, self._find_doubt()
            # The history also changes when the model in use does not.
            if is_forced or self._refusal or self._version() != self._taken:
                self._try_model()
        if (
            self._has_model
            and not self._refusal
            and self._copied != self._seen[0] == self._tried[0]
        ):
            self._copied = self._seen[0]
            with contextlib.suppress(OSError, InputError):  # The log tells of a failing disk.
                self._store.keep_good_copy()

    def _version(self) -> tuple[tuple[int, ...], str]:
        """A value that changes whenever the model in use does, which a stand-in is not."""
        return (self._taken[0] if self._has_stand_in() else self._seen[0]), self._store.key_in_use()

    def _has_stand_in(self) -> bool:
        """Whether the settings' model is damaged, but a good one is there to be used."""
        return self._store.installed_is_damaged() and not self._store.has_only_damage()

    def _find_doubt(self) -> Problem | None:
        """What is wrong with the models' files, or why the one in use may not suit this person."""
        if not self._has_model and self._store.has_only_damage():
            return Problem(Code.NO_GOOD_MODEL)
        origin = self._store.origin()
        if damage := self._store.damage():
            what = "the list of models" if damage == "history" else "the latest model"
            return Problem(Code.MODEL_STORE_DAMAGED, what, str(origin))
        if origin.needs_check and self._settings.page:  # Without a page, nobody can do a check.
            return Problem(Code.MODEL_UNCHECKED, str(origin))
        return Problem(Code.INSTALLED_MODEL_DAMAGED) if self._has_stand_in() else None

    def _try_model(self) -> None:
        path, version = model_path(self._settings), self._version()
        try:
            model = load_fitting(partial(load_adjusted, self._settings), self._layout)
        except InputError as error:
            cause = error if path.exists() else "its file is missing"
            self._refusal = Problem(
                Code.MODEL_REFUSED, detail=f"the new one cannot be used: {cause}"
            )
            logger.warning("Keeping the old model, since %s cannot be used.", path)
        else:
            self._refusal = None
            logger.info("%s passed its checks, and takes over once it has signal.", path)
            if self._taken != version or self._news:  # Else it is the same, loaded again.
                self._taken, self._news = version, (model, self._store.last_change())
            self._inbox.swap_model(model)
