"""A folder of recordings that keeps within its cap, and within what the disk has left."""

import errno
import re
import time
from collections.abc import Collection
from pathlib import Path

from brainswitch.support.storage import check_free, make_private, spare_bytes

_OURS = re.compile(r"\.?flight-(\d+)-\d{8}T\d{6}Z\.(xdf|bsw)(\.\d+\.part)?")
_HEADERS_BYTES = 2**16


class Retention:
    """Names new recordings, and deletes the oldest to make room for them.

    Recordings are numbered, since a Pi without a network does not know the time.
    """

    def __init__(self, folder: Path, max_bytes: int) -> None:
        self.folder, self._max_bytes = folder, max_bytes
        self._room_bytes = 0
        self.capacity_bytes = max_bytes
        """The cap, or less on a disk that has not that much."""

    @property
    def used_bytes(self) -> int:
        return sum(map(_size_bytes, self._recordings().values())) if self.folder.is_dir() else 0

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
        self.clear_disk(size_bytes, sparing)
        if size_bytes > self._room_bytes:
            self._keep_to_cap(size_bytes, sparing)
        self._room_bytes -= size_bytes

    def clear_disk(self, size_bytes: int, sparing: Collection[Path] = ()) -> None:
        """Delete the oldest recordings until the disk has room, or raise `OSError`.

        Nothing is deleted if that could not free enough, as when another program filled it.
        """
        make_private(self.folder)
        if (short_bytes := size_bytes - spare_bytes(self.folder)) > 0:
            self._delete_oldest(short_bytes, sparing)
            self.recount()
            check_free(self.folder, size_bytes)

    def _keep_to_cap(self, size_bytes: int, sparing: Collection[Path]) -> None:
        used_bytes = self.used_bytes
        self.capacity_bytes = min(self._max_bytes, used_bytes + spare_bytes(self.folder))
        unwritten_bytes = _HEADERS_BYTES + 8 * size_bytes  # Writers hold back a few hops.
        self._room_bytes = self._max_bytes - used_bytes - unwritten_bytes
        self._room_bytes += self._delete_oldest(size_bytes - self._room_bytes, sparing)
        if self._room_bytes < size_bytes:
            raise OSError(errno.EFBIG, "record_mb is too small for one recording")

    def _delete_oldest(self, wanted_bytes: int, sparing: Collection[Path]) -> int:
        """Delete enough recordings to free `wanted_bytes`, or none, and return the bytes freed."""
        chosen, freed_bytes = [], 0
        for _, paths in sorted(self._recordings().items()):
            if freed_bytes < wanted_bytes and not any(path in sparing for path in paths):
                chosen += paths
                freed_bytes += _size_bytes(paths)
        if freed_bytes < wanted_bytes:
            return 0
        for path in chosen:
            path.unlink(missing_ok=True)
        return freed_bytes

    def _recordings(self) -> dict[int, list[Path]]:
        found: dict[int, list[Path]] = {}
        for path in self.folder.iterdir():
            if match := _OURS.fullmatch(path.name):
                found.setdefault(int(match[1]), []).append(path)
        return found


def _size_bytes(paths: Collection[Path]) -> int:
    return sum(path.stat().st_size for path in paths)
