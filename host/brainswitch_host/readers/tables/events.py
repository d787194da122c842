"""Tables of onsets, durations and labels, as in BIDS."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brainswitch.support.errors import InputError
from brainswitch_host.quality_marks import REJECTED_TRIAL
from brainswitch_host.readers.checks import check_label_count, warn
from brainswitch_host.readers.tables.table import LABELS, Table
from brainswitch_host.recording import Marker

_LABELS = ("trial_type", *LABELS, "description", "type", "name", "value", "code")
_ONSETS = ("onset", "start", "time", "timestamp", "t")
_REJECTED_IF_TRUE = r"(is_)?(bad|reject(ed)?|excluded?|art[ei]fact)(_trial)?"
_SAME_TIMES_S = 0.5  # Two clocks that drift no further apart than this time the same events.


def is_events(table: Table) -> bool:
    emotiv = all(map(table.matching, ("latency", "duration", "type")))
    return emotiv or _timed(table, "onset") is not None


def latency_column(table: Table) -> int | None:
    """A column that has the onsets again from another zero, as Emotiv's has beside Unix time."""
    if (onset := _timed(table, *_ONSETS)) is None:
        return None
    for column in range(len(table.names)):
        if column != onset and table.numeric[column]:
            times = table.read([onset], optional=[column])[0]
            shifts_s = times @ [
                table.seconds_per(onset) or 1.0,
                -(table.seconds_per(column) or 1.0),
            ]
            shifts_s = shifts_s[np.isfinite(shifts_s)]
            timed = re.search("latency|time|onset|elapsed|sec", table.keys[column])
            if timed and len(shifts_s) and np.ptp(shifts_s) < _SAME_TIMES_S < abs(shifts_s[0]):
                return column
    return None


def read(
    table: Table, label_column: str | None = None, onset: int | None = None
) -> tuple[Marker, ...]:
    """The table's rows as markers, with times on the table's own clock."""
    onset = _timed(table, *_ONSETS) if onset is None else onset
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
    rejected_s = times_s[_rejected(table, len(times), label) & np.isfinite(times_s[:, 0]), 0]
    return (*markers, *(Marker(REJECTED_TRIAL, onset_s) for onset_s in rejected_s.tolist()))


def _rejected(table: Table, rows: int, label: int | None) -> NDArray[np.bool_]:
    """The rows that a column such as `rejected` or `status` marks as bad."""
    rejected = np.zeros(rows, dtype=bool)
    flags = table.matching(_REJECTED_IF_TRUE)
    for column in {*flags, *table.matching("(trial_)?(status|quality)")} - {label}:
        words = ("bad", "rejected", *(("1", "true", "yes") if column in flags else ()))
        rejected |= [cell.casefold() in words for cell in table.read([], [column])[1][:rows, 0]]
    return rejected


def _tells_more(values: NDArray[Any], labels: NDArray[Any]) -> bool:
    """Whether the `value` column gives better labels than the label column does.

    A column with a new value in every row is a count or a measurement, not a class.
    """
    kinds, known = set(values) - {""}, set(labels) - {""}
    return len(known) < min(2, len(kinds)) and (not known or len(kinds) < max(5, len(values) / 2))


def _timed(table: Table, *stems: str) -> int | None:
    patterns = [rf"{stem}(_time)?(_(s|ms|sec|seconds))?" for stem in stems]
    return next((column for pattern in patterns for column in table.matching(pattern)), None)
