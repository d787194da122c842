"""Owner-only files, and a folder of recordings that keeps within its cap."""

import errno
import os
import re
import shutil
import tempfile
import time
from collections.abc import Collection
from pathlib import Path

from brainswitch.files import replacing

KEPT_FREE_BYTES = 50 * 10**6
"""Left on the disk for the system and the event log."""

_OURS = re.compile(r"\.?flight-(\d+)-\d{8}T\d{6}Z\.(xdf|bsw)(\.\d+\.part)?")
_HEADERS_BYTES = 2**16


def make_private(folder: Path) -> None:
    """Make whatever is missing of a folder's path, for its owner alone."""
    for each in reversed([folder, *folder.parents]):
        if not each.is_dir():
            each.mkdir(mode=0o700, exist_ok=True)


def private(path: str, flags: int) -> int:
    """An `opener` for `open`, which makes the file and its folder for their owner alone."""
    make_private(Path(path).parent)
    return os.open(path, flags, 0o600)


def write_private(path: Path, line: str) -> None:
    """Replace a small file, whole or not at all."""
    make_private(path.parent)
    with replacing(path) as draft, open(draft, "w", opener=private) as file:
        file.write(f"{line}\n")


def check_disk(folder: Path) -> None:
    """Raise `OSError` unless a file can be written in `folder`, with room to spare."""
    make_private(folder)
    _check_free(folder, KEPT_FREE_BYTES // 5)
    with tempfile.TemporaryFile(dir=folder, buffering=0) as trial:
        trial.write(b"trial")
        os.fsync(trial.fileno())


def _check_free(folder: Path, size_bytes: int) -> None:
    if shutil.disk_usage(folder).free < KEPT_FREE_BYTES + size_bytes:
        raise OSError(errno.ENOSPC, "the disk is full")


def disk_trouble(error: Exception, folder: Path) -> str:
    if not isinstance(error, OSError):
        return str(error)
    remedy = "Free some space in" if error.errno == errno.ENOSPC else "Check"
    return f"{error.strerror or error}. {remedy} {folder}."


class Shelf:
    """Recordings are numbered, since a Pi without a network does not know the time."""

    def __init__(self, folder: Path, most_bytes: int) -> None:
        self.folder, self._most_bytes = folder, most_bytes
        self._room_bytes = 0

    def next_path(self) -> Path:
        make_private(self.folder)
        self.recount()
        number = max(self._recordings(), default=0) + 1
        return self.folder / time.strftime(f"flight-{number:06}-%Y%m%dT%H%M%SZ.xdf", time.gmtime())

    def recount(self) -> None:
        """Have the next claim look at the files, as something unclaimed may have been written."""
        self._room_bytes = 0

    def claim(self, size_bytes: int, sparing: Collection[Path] = ()) -> None:
        """Make room by deleting the oldest recordings, or raise `OSError`."""
        _check_free(self.folder, size_bytes)
        if size_bytes > self._room_bytes:
            self._clear(size_bytes, sparing)
        self._room_bytes -= size_bytes

    def _clear(self, size_bytes: int, sparing: Collection[Path]) -> None:
        recordings = self._recordings()
        sizes = {path: path.stat().st_size for paths in recordings.values() for path in paths}
        unwritten_bytes = _HEADERS_BYTES + 8 * size_bytes  # Writers hold back a few hops.
        self._room_bytes = self._most_bytes - sum(sizes.values()) - unwritten_bytes
        for _, paths in sorted(recordings.items()):
            if self._room_bytes < size_bytes and not any(path in sparing for path in paths):
                for path in paths:
                    path.unlink(missing_ok=True)
                    self._room_bytes += sizes[path]
        if self._room_bytes < size_bytes:
            raise OSError(errno.EFBIG, "record_mb is too small for one recording")

    def _recordings(self) -> dict[int, list[Path]]:
        found: dict[int, list[Path]] = {}
        for path in self.folder.iterdir():
            if match := _OURS.fullmatch(path.name):
                found.setdefault(int(match[1]), []).append(path)
        return found
