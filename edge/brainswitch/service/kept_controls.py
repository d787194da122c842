"""The carer's settings, kept on the disk so that a restart does not undo them."""

import json
from dataclasses import asdict
from functools import partial
from pathlib import Path

from brainswitch.errors import InputError
from brainswitch.events import Controls, Event
from brainswitch.service.worker import Worker
from brainswitch.storage import disk_trouble, write_private
from brainswitch.toml_file import build


class KeptControls(Worker):
    """`restored` is what the last run left. If that cannot be read, it is a pause."""

    def __init__(self, folder: Path) -> None:
        super().__init__(most_bytes=1)
        self._path = folder / "controls.json"
        self._failure = ""
        try:
            self.restored = build(Controls, json.loads(self._path.read_bytes()), self._path)
        except (FileNotFoundError, NotADirectoryError):
            self.restored = Controls()
        except (OSError, ValueError, RecursionError):
            self.restored = Controls(paused=True)
            self._failure = "the saved settings could not be read: check them, then resume"
        self._saved = self.restored

    @property
    def problem(self) -> str:
        return self._failure

    def on_event(self, event: Event) -> None:
        if event.event == "control":
            controls = Controls(event.details["paused"], event.details["sensitivity"])
            if controls != self._saved:
                self._saved = controls
                self.submit(partial(self._save, controls))

    def _save(self, controls: Controls) -> None:
        try:
            write_private(self._path, json.dumps(asdict(controls)))
        except (OSError, InputError) as error:
            self._failure = f"settings not saved: {disk_trouble(error, self._path.parent)}"
        else:
            self._failure = ""
