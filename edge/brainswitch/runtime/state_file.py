"""A small dataclass, kept on the disk as JSON so that a restart does not undo it."""

import contextlib
import json
import math
import shutil
import time
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any, Generic, TypeVar

from brainswitch.runtime.worker import Worker
from brainswitch.support.errors import InputError
from brainswitch.support.problems import Code, Problem
from brainswitch.support.storage import disk_trouble, write_even_if_full
from brainswitch.support.toml_file import build

T = TypeVar("T")

_DAMAGE = OSError, ValueError, RecursionError
RETRY_S = 30.0
DAMAGE_SHOWN_S = 3600.0
"""For how long the status tells of a damaged file, unless a carer acts on it sooner."""


class StateFile(Worker, Generic[T]):
    """A value that is read once, and written from a thread of its own whenever it changes.

    It is written twice, so that a damaged file has a good copy beside it. A damaged file is set
    aside as NAME.damaged, never deleted.
    """

    def __init__(self, path: Path | None, default: T) -> None:
        super().__init__(max_bytes=1)
        self.reopen(path, default)

    def reopen(self, path: Path | None, default: T) -> None:
        """Read another file, or with None keep the value in memory alone."""
        self.value = default
        self.is_lost = False
        """The file was damaged and had no good copy, so `value` is the default."""
        self._path = path
        self._is_written = False
        self._damage: Problem | None = None
        self._failure: Problem | None = None
        self._retry_s, self._damage_ends_s = math.inf, time.monotonic() + DAMAGE_SHOWN_S
        if path:
            self._load(path)

    @property
    def problem(self) -> Problem | None:
        damage = self._damage if time.monotonic() < self._damage_ends_s else None
        return self.internal_error or self._failure or damage

    def forget_damage(self) -> None:
        self._damage = None

    def save(self, value: T) -> None:
        if self._path and (value != self.value or not self._is_written):
            self.submit(partial(self._write, self._path, value))
        self.value, self._is_written = value, True

    def retry_if_due(self) -> None:
        """Write again, some time after a write has failed."""
        if self._path and time.monotonic() >= self._retry_s:
            self._retry_s = math.inf
            self.submit(partial(self._write, self._path, self.value))

    def _load(self, path: Path) -> None:
        try:
            self.value = self._read(path)
            return
        except (FileNotFoundError, NotADirectoryError):
            return
        except _DAMAGE:
            with contextlib.suppress(OSError):
                shutil.copy(path, path.with_name(f"{path.name}.damaged"))
        try:
            self.value = self._read(_copy_of(path))
        except _DAMAGE:
            self.is_lost = True
        outcome = "what it held is lost" if self.is_lost else "its last good copy is in use"
        self._damage = Problem(Code.STATE_UNREADABLE, path.name, outcome)

    def _read(self, path: Path) -> T:
        return build(type(self.value), json.loads(path.read_bytes()), path)

    def _write(self, path: Path, value: Any) -> None:
        try:
            for each in (path, _copy_of(path)):
                write_even_if_full(each, json.dumps(asdict(value)))
        except (OSError, InputError) as error:
            self._retry_s = time.monotonic() + RETRY_S
            self._failure = Problem(Code.STATE_NOT_SAVED, detail=disk_trouble(error, path.parent))
        else:
            self._failure = None


def _copy_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.copy")
