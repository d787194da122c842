"""Tables of onsets, durations and labels, as in BIDS."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from brainswitch.support.errors import InputError
from brainswitch_host.readers.checks import check_label_count, warn
from brainswitch_host.readers.tables.table import LABELS, Table
from brainswitch_host.recording import Marker

_LABELS = ("trial_type", *LABELS, "description", "type", "name", "value", "code")


def is_events(table: Table) -> bool:
    return _timed(table, "onset") is not None


def read(table: Table, label_column: str | None = None) -> tuple[Marker, ...]:
    """The table's rows as markers, with times on the table's own clock."""
    onset = _timed(table, "onset", "start", "time", "timestamp", "t")
    if onset is None:
        remedy = "Head the columns onset, duration and trial_type, with times in seconds."
        raise InputError(f"no column is called onset. {remedy}")
    duration, end = _timed(table, "duration"), _timed(table, "end", "stop", "offset")
    timed = [c for c in (onset, end if duration is None else duration) if c is not None]
    label = next((column for key in _LABELS for column in table.matching(key)), None)
    label = table.column(label_column, "--label-channel") if label_column else label
    others = [column for column in range(len(table.names)) if column not in timed]
    if label is None and len(others) > 1:
        raise InputError("no column is called trial_type. Name the labels' with --label-channel.")
    value = [] if label_column else [c for c in table.matching("value") if c != label]
    times, labels = table.read(timed, others if label is None else [label, *value])
    if labels.shape[1] == 2 and _tells_more(labels[:, 1], labels[:, 0]):
        cause = f"{table.names[label or 0]!r} is the same or blank in every row"
        warn(table.path, f"{cause}, so the labels are taken from 'value'. See --label-channel.")
        labels = labels[:, 1:]
    check_label_count(len(times))
    times_s = times * [table.seconds_per(column) or 1.0 for column in timed]
    lengths_s = times_s[:, 1] if len(timed) > 1 else np.zeros(len(times))
    if duration is None and end is not None:
        lengths_s = lengths_s - times_s[:, 0]
    names = labels[:, 0].tolist() if labels.size else ["event"] * len(times)
    rows = map(Marker, names, times_s[:, 0].tolist(), np.fmax(lengths_s, 0).tolist())
    markers = tuple(each for each in rows if each.label and np.isfinite(each.onset_s))
    if blank := len(times) - len(markers):
        warn(table.path, f"leaving out {blank} rows with no onset or no label.")
    return markers


def _tells_more(values: NDArray[Any], labels: NDArray[Any]) -> bool:
    """Whether the `value` column gives better labels than the label column does.

    A column with a new value in every row is a count or a measurement, not a class.
    """
    kinds, known = set(values) - {""}, set(labels) - {""}
    return len(known) < min(2, len(kinds)) and (not known or len(kinds) < max(5, len(values) / 2))


def _timed(table: Table, *stems: str) -> int | None:
    patterns = [rf"{stem}(_time)?(_(s|ms|sec|seconds))?" for stem in stems]
    return next((column for pattern in patterns for column in table.matching(pattern)), None)
