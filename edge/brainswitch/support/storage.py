"""These helpers write files that only their owner can read, on a disk that may be full."""

import errno
import os
import shutil
import tempfile
from pathlib import Path

from brainswitch.support.files import replacing

# These sizes were chosen by judgement.
KEPT_FREE_BYTES = 50 * 10**6
"""This much of the disk is left free for the system and the event log."""
TRIAL_BYTES = KEPT_FREE_BYTES // 5
"""`check_disk` asks for this much room beyond that."""


def make_private(folder: Path) -> None:
    """Make whatever is missing of a folder's path, for its owner alone."""
    for each in reversed([folder, *folder.parents]):
        if not each.is_dir():
            each.mkdir(mode=0o700, exist_ok=True)


def private(path: str, flags: int) -> int:
    """Open a file, making it and its folder for their owner alone. Pass it as `open`'s `opener`."""
    make_private(Path(path).parent)
    return os.open(path, flags, 0o600)


def write_private(path: Path, line: str) -> None:
    """Replace a small file, whole or not at all."""
    make_private(path.parent)
    with replacing(path) as draft, open(draft, "w", opener=private) as file:
        file.write(f"{line}\n")


def write_even_if_full(path: Path, line: str) -> None:
    """Replace a file. On a full disk, write over it instead, in the block that it already has."""
    try:
        write_private(path, line)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT) or not path.exists():
            raise
        with path.open("r+b", buffering=0) as file:
            file.write(line.encode().ljust(path.stat().st_size))
            os.fsync(file.fileno())


def check_disk(folder: Path, clearable_bytes: int = 0) -> None:
    """Raise `OSError` unless a file can be written in `folder`, with room to spare."""
    make_private(folder)
    check_free(folder, TRIAL_BYTES - clearable_bytes)
    with tempfile.TemporaryFile(dir=folder, buffering=0) as trial:
        trial.write(b"trial")
        os.fsync(trial.fileno())


def spare_bytes(folder: Path) -> int:
    """Return how much may still be written on a folder's disk; below zero inside the reserve."""
    return shutil.disk_usage(folder).free - KEPT_FREE_BYTES


def check_free(folder: Path, size_bytes: int) -> None:
    if spare_bytes(folder) < size_bytes:
        raise OSError(errno.ENOSPC, "the disk is full")


def disk_trouble(error: Exception, folder: Path) -> str:
    """Put a failure to write into words, with its remedy."""
    if not isinstance(error, OSError):
        return str(error)
    remedy = "Free some space in" if error.errno == errno.ENOSPC else "Check"
    return f"{error.strerror or error}. {remedy} {folder}."
