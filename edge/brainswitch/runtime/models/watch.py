"""Notices a new model file, and hands it to the loop only once it is known to work."""

import logging
import math
import threading
import time
from collections.abc import Mapping

from brainswitch.decoder.engine import Engine
from brainswitch.decoder.streams import Modality, StreamInfo
from brainswitch.model import Model
from brainswitch.model.store import Change, ModelStore
from brainswitch.runtime.models.running_engine import RunningEngine
from brainswitch.runtime.observer import Inbox
from brainswitch.runtime.settings import Settings
from brainswitch.runtime.setup import check_modalities, load_adjusted, model_path
from brainswitch.runtime.worker import Worker
from brainswitch.support.errors import InputError, errors_prefixed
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


def check_fit(model: Model, layout: Mapping[Modality, StreamInfo]) -> None:
    """Raise `InputError` unless it can run on these sensors."""
    check_modalities(model, layout)
    Engine(model, layout)


class ModelWatch(Worker):
    """Watches the model in use for a change.

    A refusal stays in the status until the file is good, as a restart would meet it too.
    """

    def __init__(self, settings: Settings, inbox: Inbox, reload: threading.Event) -> None:
        super().__init__(max_bytes=1)
        self._settings, self._inbox, self._reload = settings, inbox, reload
        self._store = ModelStore(settings.model, settings.state_dir)
        self._tried = self._seen = self._taken = self._store.stamp()
        self._layout: Mapping[Modality, StreamInfo] = {}
        self._looked_s = -math.inf
        self._refusal: Problem | None = None
        self._news: tuple[Model, Change] | None = None

    @property
    def problem(self) -> Problem | None:
        return self._refusal

    def on_layout(self, layout: Mapping[Modality, StreamInfo]) -> None:
        self._layout = layout

    def on_start(self, running: RunningEngine) -> None:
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
            self._reload.clear()
            self._tried = self._seen
            self._try_model()

    def _try_model(self) -> None:
        path = model_path(self._settings)
        try:
            model = load_adjusted(self._settings)
            with errors_prefixed(path):
                check_fit(model, self._layout)
        except (InputError, OSError) as error:
            self._refusal = Problem(Code.MODEL_REFUSED, detail=str(error))
            logger.warning("Keeping the old model, since %s", error)
        else:
            self._refusal = None
            logger.info("%s passed its checks, and takes over once it has signal.", path)
            if self._taken != self._tried or self._news:  # Else it is the same, loaded again.
                self._taken, self._news = self._tried, (model, self._store.last_change())
            self._inbox.swap_model(model)
