"""A small dataclass, kept on the disk as JSON so that a restart does not undo it."""

import json
import math
import time
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any, Generic, TypeVar

from brainswitch.runtime.worker import Worker
from brainswitch.support.errors import InputError
from brainswitch.support.storage import disk_trouble, write_private
from brainswitch.support.toml_file import build

T = TypeVar("T")

RETRY_S = 30.0


class StateFile(Worker, Generic[T]):
    """`value` begins as the last run left it: `fresh` if none did, `in_doubt` if it is damaged."""

    def __init__(self, path: Path | None, fresh: T, in_doubt: T) -> None:
        super().__init__(max_bytes=1)
        self.value = fresh
        self._path, self._failure = path, ""
        self._retry_s = math.inf
        try:
            if path:
                self.value = build(type(fresh), json.loads(path.read_bytes()), path)
        except (FileNotFoundError, NotADirectoryError):
            pass
        except (OSError, ValueError, RecursionError):
            self.value = in_doubt
            if in_doubt != fresh:
                self._failure = "the saved settings could not be read: check them, then resume"

    @property
    def problem(self) -> str:
        return self._failure

    def keep(self, value: T) -> None:
        if value != self.value and self._path:
            self.submit(partial(self._save, self._path, value))
        self.value = value

    def on_tick(self) -> None:
        if self._path and time.monotonic() >= self._retry_s:
            self._retry_s = math.inf
            self.submit(partial(self._save, self._path, self.value))

    def _save(self, path: Path, value: Any) -> None:
        try:
            write_private(path, json.dumps(asdict(value)))
        except (OSError, InputError) as error:
            self._retry_s = time.monotonic() + RETRY_S
            self._failure = f"settings not saved: {disk_trouble(error, path.parent)}"
        else:
            self._failure = ""
