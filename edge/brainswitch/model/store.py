"""The store keeps the models that were made at home or brought there, and knows which is in use.

The settings' own model is never written, as its folder may be read-only. A copy of it stands in if
it is damaged. The others are named by their content. A model is on the disk before the history
names it, and each file is replaced whole, so a power cut leaves either the old or the new in use.
Damage never costs a file.
"""

import contextlib
import fcntl
import logging
import os
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Literal

from brainswitch.model import Model, load_model
from brainswitch.model.history import (
    HISTORY,
    INSTALLED,
    Change,
    History,
    ModelOrigin,
    read_history,
    write_history,
)
from brainswitch.support.errors import InputError
from brainswitch.support.files import replacing
from brainswitch.support.storage import make_private, private

logger = logging.getLogger("brainswitch")

MAX_KEPT = 10
"""The store keeps this many of the latest models. Chosen by judgement."""
LAST_GOOD = "model.last-good.bsw"


class ModelStore:
    """This holds the versions of a person's model, of which one is in use.

    A model's key is its digest, or `INSTALLED` for the settings' own.
    """

    def __init__(self, installed: Path | None, state_dir: Path | None) -> None:
        self._installed = installed
        self._folder = state_dir / "models" if state_dir else None
        self._last_good = state_dir / LAST_GOOD if state_dir else None

    def in_use(self) -> Path | None:
        """Return the last good model, or else the settings' path, even if that is no good."""
        return self._path(self.key_in_use())

    def installed_is_damaged(self) -> bool:
        """Whether the settings' model is there, but cannot be loaded."""
        return _is_damaged(self._installed)

    def has_only_damage(self) -> bool:
        """Whether the model that should be in use is damaged, and no other can stand in."""
        return _is_damaged(self.in_use())

    def keep_good_copy(self) -> None:
        """Copy the settings' model, if it is sound, to stand in for it after any damage."""
        if self._last_good and self._installed and _is_sound(self._installed):
            content = self._installed.read_bytes()
            if _digest(content) != digest_of(self._last_good):
                _write_model(self._last_good, content)

    def key_in_use(self) -> str:
        return self._usable(self._history()).in_use

    def origin(self, key: str | None = None) -> ModelOrigin:
        """Return where a model came from; without `key`, the one in use."""
        history = self._usable(self._history())
        return history.origin(key or history.in_use)

    def earlier(self) -> str | None:
        """Return the key of the model that the one in use replaced, if there is one."""
        history = self._usable(self._history())
        key = history.origin(history.in_use).replaced
        path = self._path(key)
        return key if key != history.in_use and path and path.is_file() else None

    def later(self) -> str | None:
        """Return the key of the model that undoes going back, if there is one."""
        history = self._usable(self._history())
        keys = [key for key in history.models if history.origin(key).replaced == history.in_use]
        return keys[-1] if keys else None

    def last_change(self) -> Change:
        return self._history().change

    def damage(self) -> Literal["history", "model"] | None:
        """Return what the disk has damaged, until the next change or passed check mends it."""
        _, is_damaged = self._read()
        if is_damaged:
            return "history"
        history = self._history()
        return None if self._usable(history).in_use == history.in_use else "model"

    def stamp(self) -> tuple[tuple[int, ...], ...]:
        """Return cheap values that change with the installed model, and with the history."""
        return _stamp(self._installed), _stamp(self._folder and self._folder / HISTORY)

    def put(
        self,
        content: bytes,
        change: Change,
        *,
        instead_of: str | None = None,
        name: str = "",
        file_date: str = "",
    ) -> None:
        """Store a model that has passed its self-test, and take it into use.

        With `instead_of`, it is refused unless the model in use still has that digest. `name` and
        `file_date` are those of an imported file.
        """
        with self._locked() as folder:
            if instead_of is not None and digest_of(self.in_use()) != instead_of:
                raise InputError("the model in use was changed meanwhile. Try again.")
            key = _digest(content)
            _write_model(folder / f"{key}.bsw", content)
            history = self._usable(self._history()).without(key)
            today, needs_check = time.strftime("%Y-%m-%d"), change == "imported"
            origin = ModelOrigin(history.in_use, change, today, name, file_date, needs_check)
            spare = [each for each in history.models if each != history.in_use]
            for oldest in spare[: max(len(history.models) + 1 - MAX_KEPT, 0)]:
                history = history.without(oldest)
            models, origins = (*history.models, key), {**history.origins, key: origin}
            self._write(replace(history, models=models, origins=origins, in_use=key, change=change))

    def use(self, key: str) -> Model:
        """Take a model into use, once it has passed its self-test. To repeat it changes nothing."""
        with self._locked():
            history = self._usable(self._history())
            if key not in (INSTALLED, *history.models) or not (path := self._path(key)):
                raise InputError("that model is no longer on the device. Choose another.")
            model = load_model(path)
            if key != history.in_use:
                self._write(replace(history, in_use=key, change="restored"))
            return model

    def roll_back(self) -> Model:
        """Return to the earlier model."""
        if not (key := self.earlier()):
            raise InputError("there is no earlier model to go back to.")
        return self.use(key)

    def note_passed_check(self) -> None:
        """Record that the model in use has worked for the person, which ends any doubt of it."""
        if not (self.damage() or self.origin().needs_check):
            return
        with self._locked():
            history = self._usable(self._history())
            origins = dict(history.origins)
            if history.in_use in origins:
                origins[history.in_use] = replace(origins[history.in_use], needs_check=False)
            self._write(replace(history, origins=origins))

    def _path(self, key: str) -> Path | None:
        if key != INSTALLED:
            return self._folder and self._folder / f"{key}.bsw"
        is_replaced = self._last_good and self.installed_is_damaged() and _is_sound(self._last_good)
        return self._last_good if is_replaced else self._installed

    def _installed_digest(self) -> str:
        """Return the digest of the settings' model or its stand-in; empty if neither is sound."""
        return digest_of(path) if _is_sound(path := self._path(INSTALLED)) else ""

    def _read(self) -> tuple[History, bool]:
        if not self._folder:
            return History(), False
        return read_history(self._folder, None if self.installed_is_damaged() else self._installed)

    def _history(self) -> History:
        """Return the history, or an empty one if another installed model has superseded it."""
        history, _ = self._read()
        if history.installed is None or not history.models:
            return history
        return history if self._installed_digest() in ("", history.installed) else History()

    def _usable(self, history: History) -> History:
        """Leave out the models that the disk has damaged."""
        for key in history.models:
            if digest_of(self._path(key)) != key:
                logger.warning("%s is damaged or missing, and is passed over.", self._path(key))
                history = history.without(key)
        return history

    def _write(self, history: History) -> None:
        assert self._folder
        before, was_damaged = self._read()
        # Neither mending the settings' model nor falling back on its copy may supersede this.
        installed = self._installed_digest() or digest_of(self._last_good) or before.installed
        write_history(self._folder, replace(history, installed=installed or ""))
        # Only a sound model that a sound history has let go of is deleted.
        dropped = () if was_damaged else {*before.models} - {*history.models}
        paths = [self._folder / f"{key}.bsw" for key in dropped]
        paths = [path for path in paths if digest_of(path) == path.stem]
        for path in (*paths, *self._folder.glob(".*.part")):
            if not (self._installed and path.resolve() == self._installed.resolve()):
                path.unlink()

    @contextlib.contextmanager
    def _locked(self) -> Iterator[Path]:
        if not self._folder:
            raise InputError("models are kept in the state folder. Give --state-dir, or state_dir.")
        with open(self._folder / "lock", "wb", opener=private) as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield self._folder


def load_once(path: Path) -> Model:
    """Load a model, unless that very file was loaded lately and has not changed since."""
    return _loaded(path, _stamp(path))


@lru_cache(maxsize=3)  # The settings' model, its copy, and a stored one.
def _loaded(path: Path, _: tuple[int, ...]) -> Model:
    return load_model(path)


def _is_sound(path: Path | None) -> bool:
    try:
        return bool(path and load_once(path))
    except (InputError, OSError):
        return False


def _is_damaged(path: Path | None) -> bool:
    return bool(path and os.path.lexists(path) and not _is_sound(path))


def _write_model(path: Path, content: bytes) -> None:
    make_private(path.parent)
    with replacing(path) as draft, open(draft, "wb", opener=private) as file:
        file.write(content)


def digest_of(path: Path | None) -> str:
    """Return a short hash of a file's content, or an empty text if it cannot be read."""
    try:
        return _digest(path.read_bytes()) if path else ""
    except OSError:
        return ""


def _digest(content: bytes) -> str:
    import hashlib  # It brings OpenSSL, which a device with one model can do without.

    return hashlib.sha256(content).hexdigest()[:16]


def _stamp(path: Path | None) -> tuple[int, ...]:
    with contextlib.suppress(OSError):
        if path:
            found = path.stat()
            return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns
    return ()
