"""The tables of g.tec's Unicorn Recorder, whose columns are optional and may have no header.

The eight electrodes come first. Then come any of: the accelerometer's three axes, the gyroscope's,
a counter, the battery, a flag for valid samples, the time since the last row, and a trigger.
"""

import re

import numpy as np

from brainswitch.lab.signals import Floats
from brainswitch_host.readers.checks import note
from brainswitch_host.readers.tables.table import Table

_ELECTRODES = 8
_ROWS_TO_JUDGE = 200
_OTHER_KEYS = re.compile(r"(acc|gyr)\w*_[xyz]|cnt|counter|bat\w*|valid\w*|dt|status|trig|sat\w*")
_MOTION = [f"{sensor} {axis}" for sensor in ("ACC", "GYR") for axis in "XYZ"]
# The columns after the electrodes, each as the letter that `_letter` gives it.
_BARE_LAYOUT = re.compile(r"(?P<motion>(...){0,2}?)(?P<known>(cb?|bc?)?v?)(?P<dt>[xbt]??)(t?)")
_NAME_OF_LETTER = {"c": "CNT", "b": "BAT", "v": "VALID"}


def is_unicorn(table: Table) -> bool:
    """Whether the Recorder wrote the table. If it did, bare columns get their names."""
    by_name = "unicorn" in table.path.name.casefold()
    if not any(table.names):
        return _name_bare_columns(table, by_name)
    electrodes, others = table.keys[:_ELECTRODES], table.keys[_ELECTRODES:]
    numbered = [re.sub("^e[ex]g_?", "", key) for key in electrodes] == [*"12345678"]
    return numbered and all(map(_OTHER_KEYS.fullmatch, others)) and bool(others or by_name)


def _name_bare_columns(table: Table, by_name: bool) -> bool:
    rows = table.first_numbers(_ROWS_TO_JUDGE)
    if len(rows) < 3 or rows.shape[1] < _ELECTRODES or not np.isfinite(rows).all():
        return False
    letters = "".join(map(_letter, rows.T))
    layout = _BARE_LAYOUT.fullmatch(letters[_ELECTRODES:])
    if not layout or "c" in letters[:_ELECTRODES]:
        return False
    force_g = np.linalg.norm(rows[:, _ELECTRODES : _ELECTRODES + 3], axis=1)
    feels_gravity = bool(layout["motion"]) and bool((np.abs(force_g - 1) < 0.3).mean() > 0.9)
    if not (by_name or feels_gravity or len(layout["known"]) > 1):
        return False
    names = [f"EEG {number + 1}" for number in range(_ELECTRODES)]
    names += _MOTION[: len(layout["motion"])] + [_NAME_OF_LETTER[c] for c in layout["known"]]
    names += ["DT"] * len(layout["dt"]) + ["STATUS"]
    table.name_columns(dict(enumerate(names)))
    note(table.path, "it has no header. Taking it as a Unicorn's; else give --columns.")
    return True


def _letter(cells: Floats) -> str:
    """What a column looks like: a counter, a valid flag, a battery, a trigger, or else x."""
    steps = np.diff(cells)
    if (steps == 1).mean() > 0.8:
        return "c"
    if (steps != 0).mean() > 0.2:
        return "x"
    if np.isin(cells, (0, 1)).all() and cells.mean() > 0.5:
        return "v"
    return "b" if 1 < cells.min() <= cells.max() <= 100 else "t"
