"""What a column's name, and the unit beside or below it, say about it."""

import re

from brainswitch_host.readers.tables.table import Table, column_key

LABELS = (
    *("label", "labels", "marker", "markers", "marker_channel", "trigger", "triggers", "event"),
    *("events", "stim", "stimulus", "class", "condition", "annotation", "status", "sti_014"),
)
_SECONDS_PER = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6}
_TIME = re.compile(r"t|times?|time_?stamps?|(unix|lsl|elapsed)_time(stamp)?|seconds|sec|ms")
_BRACKETED_UNIT = re.compile(r"(.*?) ?[\[(]([^\[\]()]*)[\])]")
_TRAILING_UNIT = re.compile(r"(.+?)[_ ](c?m[_/ ]s|[mun]?v|[mu]?s|sec|k?hz|[mu]m)", re.IGNORECASE)


def name_and_unit(table: Table, column: int) -> tuple[str, str]:
    """`C3 (uV)` and `C3_uV` both give `C3` and `uV`."""
    name = table.names[column]
    plain = re.sub("\N{GREEK SMALL LETTER MU}", "u", name, flags=re.IGNORECASE)
    if match := _BRACKETED_UNIT.fullmatch(plain) or _TRAILING_UNIT.fullmatch(plain):
        return name[: match.end(1)], re.sub("[_ ]", "/", match[2].strip())
    return name, table.units[column].strip("[]()")


def is_time(table: Table, column: int) -> bool:
    return bool(_TIME.fullmatch(column_key(name_and_unit(table, column)[0])))


def seconds_per(table: Table, column: int) -> float | None:
    name, unit = name_and_unit(table, column)
    return _SECONDS_PER.get((unit or name.split("_")[-1]).casefold())


def stated_rate_hz(table: Table) -> float | None:
    """From a line above the header, such as `Sampling Rate: 100Hz`."""
    pattern = r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bsfreq|\bfs)\W*(?:hz\W*)?(\d+(?:[.,]\d+)?) ?(k?)"
    if match := re.search(pattern, table.preamble, re.IGNORECASE):
        return float(match[1].replace(",", ".")) * (1000 if match[2] else 1) or None
    return None
