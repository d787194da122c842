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
from brainswitch.support.problems import Code, Problem
from brainswitch.support.storage import disk_trouble, write_private
from brainswitch.support.toml_file import build

T = TypeVar("T")

RETRY_S = 30.0


class StateFile(Worker, Generic[T]):
    """A value that is read once, and written from a thread of its own whenever it changes.

    `value` begins as the last run left it: `fresh` if none did, `if_corrupt` if it is damaged.
    """

    def __init__(self, path: Path | None, fresh: T, if_corrupt: T) -> None:
        super().__init__(max_bytes=1)
        self.value = fresh
        self._path = path
        self._failure: Problem | None = None
        self._retry_s = math.inf
        try:
            if path:
                self.value = build(type(fresh), json.loads(path.read_bytes()), path)
        except (FileNotFoundError, NotADirectoryError):
            pass
        except (OSError, ValueError, RecursionError):
            self.value = if_corrupt
            if if_corrupt != fresh:
                self._failure = Problem(Code.STATE_UNREADABLE)

    @property
    def problem(self) -> Problem | None:
        return self._failure

    def save(self, value: T) -> None:
        if value != self.value and self._path:
            self.submit(partial(self._write, self._path, value))
        self.value = value

    def retry_if_due(self) -> None:
        """Write again, some time after a write has failed."""
        if self._path and time.monotonic() >= self._retry_s:
            self._retry_s = math.inf
            self.submit(partial(self._write, self._path, self.value))

    def _write(self, path: Path, value: Any) -> None:
        try:
            write_private(path, json.dumps(asdict(value)))
        except (OSError, InputError) as error:
            self._retry_s = time.monotonic() + RETRY_S
            self._failure = Problem(Code.STATE_NOT_SAVED, detail=disk_trouble(error, path.parent))
        else:
            self._failure = None
