"""The history lists the stored models, says where each came from, and names the one in use.

It is written twice, so that damage to one file costs nothing. Format 1 was a plain stack, with no
origins and with the newest model in use.
"""

import contextlib
import json
import logging
import re
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Literal

from brainswitch.support.storage import write_private
from brainswitch.support.toml_file import build

logger = logging.getLogger("brainswitch")

HISTORY, _COPY, _DAMAGED = "history.json", "history.copy.json", "history.damaged"
INSTALLED = "installed"
"""This is the key of the settings' own model. A stored model's key is its digest."""
_DIGEST = re.compile("[0-9a-f]{16}")
_UNREADABLE = (OSError, ValueError, RecursionError)

Change = Literal["installed", "calibrated", "refreshed", "imported", "restored"]


@dataclass(frozen=True)
class ModelOrigin:
    """This says where a model came from. A date is as 2026-03-01, or empty if it is unknown."""

    replaced: str = INSTALLED
    """This is the key of the model that was in use before it."""
    change: Change = "installed"
    date: str = ""
    """This is the day on which it was stored."""
    name: str = ""
    """This is the name of the file that was imported."""
    file_date: str = ""
    needs_check: bool = False
    """It was made elsewhere, and has not yet passed a check with this person."""

    def __str__(self) -> str:
        """Name the model for a carer, as part of a sentence."""
        if self.change == "imported":
            dated = f" of {self.file_date}" if self.file_date else ""
            name = f" \u201c{self.name}\u201d" if self.name else ""
            return f"the lab's model{name}{dated}, loaded on {self.date}"
        if self.change == "installed":
            return "the model that was installed with the device"
        return f"the model made here on {self.date}" if self.date else "a model of unknown date"


@dataclass(frozen=True)
class History:
    """This is the content of `history.json`."""

    version: int = 2
    installed: str | None = None
    """This is the digest of the settings' model. Another in its place supersedes `models`."""
    models: tuple[str, ...] = ()
    """These are the stored models' digests, oldest first."""
    change: Change = "installed"
    in_use: str = INSTALLED
    origins: Mapping[str, ModelOrigin] = field(default_factory=dict)

    def __post_init__(self) -> None:
        named = {self.in_use, *(origin.replaced for origin in self.origins.values())}
        if not all(map(_DIGEST.fullmatch, self.models)) or named - {INSTALLED, *self.models}:
            raise ValueError("it names a model that it does not list")

    def origin(self, key: str) -> ModelOrigin:
        return self.origins.get(key, ModelOrigin())

    def without(self, key: str) -> "History":
        """Leave a model out. The one that it replaced takes its place."""
        earlier = self.origin(key).replaced
        return replace(
            self,
            models=tuple(each for each in self.models if each != key),
            in_use=earlier if self.in_use == key else self.in_use,
            origins={
                each: replace(origin, replaced=earlier) if origin.replaced == key else origin
                for each, origin in self.origins.items()
                if each != key
            },
        )


def read_history(folder: Path, installed: Path | None) -> tuple[History, bool]:
    """Return the last good history, and whether `history.json` itself is damaged."""
    try:
        return _parse(folder / HISTORY), False
    except _UNREADABLE as error:
        is_absent = isinstance(error, FileNotFoundError | NotADirectoryError)
        if is_absent and not (folder / _COPY).is_file():
            return History(), False
        logger.warning("%s is damaged, so the last good one is used: %s", folder / HISTORY, error)
    with contextlib.suppress(*_UNREADABLE):
        return _parse(folder / _COPY), True
    with contextlib.suppress(OSError):
        return _from_file_times(folder, installed), True
    return History(), True


def write_history(folder: Path, history: History) -> None:
    """Replace the history and its copy. A damaged one is kept, for whoever looks into it."""
    try:
        _parse(folder / HISTORY)
    except _UNREADABLE:
        with contextlib.suppress(OSError):
            shutil.copy(folder / HISTORY, folder / _DAMAGED)
    text = json.dumps(asdict(history))
    write_private(folder / HISTORY, text)
    with contextlib.suppress(OSError):  # The change has been made, and must not be called failed.
        write_private(folder / _COPY, text)


def _parse(path: Path) -> History:
    history = build(History, json.loads(path.read_bytes()), path)
    if history.installed is None:
        raise ValueError("it does not name the installed model")
    if history.version == 1:
        return replace(_stack(history.models), installed=history.installed, change=history.change)
    return history


def _stack(keys: Sequence[str]) -> History:
    """Make the history in which each model replaced the one before, and the last is in use."""
    chain = [INSTALLED, *keys]
    origins = {key: ModelOrigin(chain[at], "restored") for at, key in enumerate(keys)}
    return History(models=tuple(keys), in_use=chain[-1], origins=origins)


def _from_file_times(folder: Path, installed: Path | None) -> History:
    """Rebuild a history: the newest file is in use, be it a stored model or the installed one."""
    stored = [path for path in folder.glob("*.bsw") if _DIGEST.fullmatch(path.stem)]
    stored.sort(key=_modified_ns)
    history = _stack([path.stem for path in stored])
    if stored and installed and installed.is_file():
        is_superseded = _modified_ns(installed) > _modified_ns(stored[-1])
        return replace(history, in_use=INSTALLED) if is_superseded else history
    return history


def _modified_ns(path: Path) -> int:
    return path.stat().st_mtime_ns
