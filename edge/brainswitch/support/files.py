"""These helpers write results so that a failure loses nothing and a spreadsheet runs nothing."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from brainswitch.support.errors import InputError


def check_writable(path: Path, sparing: Iterable[Path] = ()) -> None:
    """Raise `InputError` if `path` cannot be written, or is one of the inputs in `sparing`.

    Call it before long work, so that the work is not lost.
    """
    if path.resolve() in {each.resolve() for each in sparing}:
        raise InputError(f"{path} is also an input, and would be lost. Give another name.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give a file name.")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist. Create it first.")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"{path}: the folder is not writable. Choose another.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft's path; the draft takes the place of `path` only if the block succeeds."""
    check_writable(path)
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        yield draft
        with draft.open("rb") as written:
            os.fsync(written.fileno())
        draft.replace(path)
        sync_folder(path.parent)
    finally:
        draft.unlink(missing_ok=True)


def sync_folder(folder: Path) -> None:
    """Flush a folder, so that a new name outlasts a power cut, where the file system allows."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def csv_text(text: str) -> str:
    """Escape users' text as a CSV cell, so that no spreadsheet takes it for a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
