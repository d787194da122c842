"""Tables too large for a small computer's memory, kept in a temporary file."""

import math
import mmap
import os
import tempfile

import numpy as np
from numpy.typing import DTypeLike

from brainswitch.lab.signals import Floats
from brainswitch.support.errors import InputError

MAX_BYTES_IN_MEMORY = 48 * 2**20
DISK_FOLDER = "/var/tmp"
"""Where the temporary files go. Unlike /tmp, it is never held in memory."""


def zeros(shape: tuple[int, ...], dtype: DTypeLike) -> Floats:
    """An array of zeros, backed by a temporary file if it is large. Call `release_pages` after
    using a part of it.
    """
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size <= MAX_BYTES_IN_MEMORY or not hasattr(os, "posix_fallocate"):
        return np.zeros(shape, dtype)
    on_disk = "TMPDIR" not in os.environ and os.access(DISK_FOLDER, os.W_OK)
    folder = DISK_FOLDER if on_disk else tempfile.gettempdir()
    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            # Reserved now: a full disk would otherwise kill the process in the middle of a write.
            os.posix_fallocate(file.fileno(), 0, size)
            return np.ndarray(shape, dtype, mmap.mmap(file.fileno(), size))
    except OSError as error:
        raise InputError(
            f"training on this much signal needs {size / 1e6:.0f} MB in {folder} "
            f"({error.strerror}). Make room, name another folder in TMPDIR, or give fewer files."
        ) from error


def release_pages(table: Floats) -> None:
    """Give back the memory that reading or writing the table took. Its values are kept."""
    if isinstance(table.base, mmap.mmap):
        table.base.madvise(mmap.MADV_DONTNEED)
