"""Loading a file with MNE: within the limits, and as far as it is intact."""

import re
from bisect import bisect_left
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from brainswitch.lab.signals import trigger_columns
from brainswitch.support.deferred_imports import NUMPY_TOOLS, deferring_imports
from brainswitch.support.errors import import_extra
from brainswitch_host.readers.checks import check_duration, check_size, quiet, warn
from brainswitch_host.readers.edf import Edf

mne = import_extra("mne", "host")

_CUT_SHORT = ("does not match the file size", "Invalid tag with only")
_BRAINVISION_BYTES = {"short": 2, "int": 4, "single": 4}


def load(path: Path, edf: Edf | None, encoding: str | None) -> tuple[Any, str]:
    """MNE's object, and the encoding of its labels."""
    with quiet("mne") as caught:
        raw, encoding = _open_edf(path, edf, encoding) if edf else (_open(path), "utf-8")
        check_size(raw.n_times, len(raw.ch_names))
        check_duration(raw.n_times / raw.info["sfreq"])
        cut = _fails_at(raw, raw.n_times - 1)
        if cut:
            intact = bisect_left(range(raw.n_times), True, key=lambda row: _fails_at(raw, row))
            if not intact:
                raise ValueError("no samples")
            raw.crop(tmax=(intact - 1) / raw.info["sfreq"])
        raw.load_data(verbose="warning")
    said = " ".join(str(warning.message) for warning in caught)
    if path.suffix.lower() == ".vhdr":
        cut |= "outside data range" in said or _ends_within_a_sample(raw)
    if cut or any(sign in said for sign in _CUT_SHORT):
        warn(path, f"it was cut short. Using the {raw.duration:.1f} s that it holds.")
    if (omitted := re.search(r"Omitted (\d+) annot", said)) and not (edf and edf.may_pause):
        cause = "It ended early, or they are on another clock."
        warn(path, f"leaving out {omitted[1]} of its labels, outside the signal. {cause}")
    return raw, encoding


def _open(path: Path) -> Any:
    if path.suffix.lower() == ".cnt":
        return _open_cnt(path)
    try:
        return mne.io.read_raw(path, verbose="warning")
    except FileNotFoundError:  # A BrainVision header names its data file as it was first called.
        if path.suffix.lower() != ".vhdr" or not path.with_suffix(".eeg").is_file():
            raise
    overrides = {"data_fname": path.with_suffix(".eeg").name}
    return mne.io.read_raw(path, overrides=overrides, verbose="warning")


def _open_edf(path: Path, edf: Edf, encoding: str | None) -> tuple[Any, str]:
    # MNE rounds a trigger's codes down, but is needed to hold those stored at a lower rate.
    slow = [c for c in trigger_columns(edf.channels) if edf.lengths[c] < max(edf.lengths)]
    stim = "auto" if path.suffix.lower() == ".bdf" else slow or None
    used = encoding or "utf-8"
    # Named outright, since `read_raw` first imports the readers of every other format.
    with deferring_imports("scipy.linalg", *NUMPY_TOOLS):
        read = mne.io.read_raw_bdf if path.suffix.lower() == ".bdf" else mne.io.read_raw_edf
    try:
        return read(path, stim_channel=stim, encoding=used, verbose="warning"), used
    except Exception as error:  # MNE raises a bare Exception for labels that are not UTF-8
        if encoding or not isinstance(error.__cause__, UnicodeError):
            raise
        warn(path, "its labels are not UTF-8. Taking Latin-1; else give --encoding.")
        return _open_edf(path, edf, "latin-1")


def _open_cnt(path: Path) -> Any:
    """Open an ANT or a Neuroscan `.cnt` file.

    Neuroscan's header may not tell 16 bits from 32, but the wrong one makes a ragged signal.
    """
    with path.open("rb") as file:
        if file.read(4) in (b"RIFF", b"RF64"):
            return mne.io.read_raw_ant(path, verbose="warning")
    with suppress(RuntimeError):
        return _open_neuroscan(path, verbose="warning")
    found = []
    for form, handicap in (("int16", 1.0), ("int32", 1.4)):
        raw = _open_neuroscan(path, data_format=form, verbose="error")
        start = raw.get_data(stop=min(raw.n_times // 2, 5000))
        found.append((handicap * np.nanmedian(np.diff(start).std(1) / start.std(1)), raw))
    return min(found, key=lambda each: each[0])[1]


def _open_neuroscan(path: Path, **settings: str) -> Any:
    raw = mne.io.read_raw_cnt(path, **settings)
    # MNE also looks for an old header's mark of a bad channel, where a name has its fifth letter.
    if any(len(name) > 4 for name in raw.info["bads"]):
        return mne.io.read_raw_cnt(path, header="new", **settings)
    return raw


def _fails_at(raw: Any, row: int) -> bool:
    try:
        raw.get_data(start=row, stop=row + 1, verbose="error")
    except (ValueError, RuntimeError, OSError, AssertionError, IndexError, AttributeError):
        return True
    return False


def _ends_within_a_sample(raw: Any) -> bool:
    """Whether a BrainVision data file ends part of the way through a sample.

    A BrainVision header gives no length, so only this or a label past the end shows a cut.
    """
    width = _BRAINVISION_BYTES.get(str(raw._raw_extras[0]["fmt"]))
    return bool(width and Path(raw.filenames[0]).stat().st_size % (width * len(raw.ch_names)))
