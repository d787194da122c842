"""The store keeps the models that were made at home or brought there, and knows which is in use.

The settings' own model is never written, as its folder may be read-only. The others are named by
their content, and `history.json` stacks them on it. A model is on the disk before the history
names it, and each file is replaced whole, so a power cut leaves either the old or the new in use.
"""

import contextlib
import fcntl
import json
import logging
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal

from brainswitch.model import load_model
from brainswitch.support.errors import InputError
from brainswitch.support.files import replacing
from brainswitch.support.storage import private, write_private
from brainswitch.support.toml_file import build

logger = logging.getLogger("brainswitch")

Change = Literal["installed", "calibrated", "refreshed", "imported", "restored"]
MAX_KEPT = 10
"""The store keeps this many of the latest models. Chosen by judgement."""


@dataclass(frozen=True)
class _History:
    """This is the content of `history.json`."""

    version: int = 1
    installed: str = ""
    """This is the digest of the settings' model. Another in its place supersedes `models`."""
    models: tuple[str, ...] = ()
    """These are the stored models' digests, oldest first."""
    change: Change = "installed"


class ModelStore:
    """This is a stack of model versions on top of the installed one. The top one is in use."""

    def __init__(self, installed: Path | None, state_dir: Path | None) -> None:
        self._installed = installed
        self._folder = state_dir / "models" if state_dir else None

    def in_use(self) -> Path | None:
        """Return the newest stored model, or else the settings' path, even if that is missing."""
        return [self._installed, *self._stack()][-1]

    def previous(self) -> Path | None:
        """Return the model that `roll_back` would return to, if there is one."""
        below = [self._installed, *self._stack()][-2:-1]
        return below[0] if below and below[0] and below[0].is_file() else None

    def last_change(self) -> Change:
        return self._history().change

    def stamp(self) -> tuple[tuple[int, ...], ...]:
        """Return a cheap value that changes whenever the model in use may have changed."""
        return _stamp(self._installed), _stamp(self._folder and self._folder / "history.json")

    def put(self, content: bytes, change: Change, *, instead_of: str | None = None) -> None:
        """Store a checked model, and take it into use.

        With `instead_of`, it is refused unless the model in use still has that digest.
        """
        with self._locked() as folder:
            if instead_of is not None and digest_of(self.in_use()) != instead_of:
                raise InputError("the model in use was changed meanwhile. Try again.")
            path = folder / f"{_digest(content)}.bsw"
            with replacing(path) as draft, open(draft, "wb", opener=private) as file:
                file.write(content)
            self._write([*(each for each in self._stack() if each != path), path], change)

    def roll_back(self) -> None:
        """Return to the previous model, once that has passed its checks."""
        with self._locked():
            if not (previous := self.previous()):
                raise InputError("there is no earlier model to go back to.")
            load_model(previous)
            self._write(self._stack()[:-1], "restored")

    def _history(self) -> _History:
        if not self._folder:
            return _History()
        path = self._folder / "history.json"
        try:
            history = build(_History, json.loads(path.read_bytes()), path)
        except (FileNotFoundError, NotADirectoryError):
            return _History()
        except (OSError, ValueError, RecursionError) as error:
            logger.warning("The models made at home are passed over: %s", error)
            return _History()
        return history if digest_of(self._installed) in ("", history.installed) else _History()

    def _stack(self) -> list[Path]:
        """List the stored models, oldest first, without any that the disk has damaged."""
        if not (folder := self._folder):
            return []
        paths = [folder / f"{digest}.bsw" for digest in self._history().models]
        if damaged := [path for path in paths if digest_of(path) != path.stem]:
            logger.warning("%s is damaged or missing, and is passed over.", damaged[-1])
        return [path for path in paths if path not in damaged]

    def _write(self, stack: list[Path], change: Change) -> None:
        assert self._folder
        stack = stack[-MAX_KEPT:]
        history = _History(1, digest_of(self._installed), tuple(p.stem for p in stack), change)
        write_private(self._folder / "history.json", json.dumps(asdict(history)))
        for path in {*self._folder.glob("*.bsw"), *self._folder.glob(".*.part")} - {*stack}:
            if not (self._installed and path.resolve() == self._installed.resolve()):
                path.unlink()

    @contextlib.contextmanager
    def _locked(self) -> Iterator[Path]:
        if not self._folder:
            raise InputError("models are kept in the state folder. Give --state-dir, or state_dir.")
        with open(self._folder / "lock", "wb", opener=private) as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield self._folder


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
