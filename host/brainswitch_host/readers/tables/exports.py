"""The tables that particular programs write. Each is a row that says what its columns mean."""

import re
from typing import Literal, NamedTuple

from brainswitch_host.readers.tables.table import Table
from brainswitch_host.readers.tables.unicorn import is_unicorn


class Export(NamedTuple):
    """What the columns of one program's tables mean.

    Columns are given as patterns for their `column_key`. A blank leaves it to the usual rule.
    """

    sign: str = ""
    """A column that only this program writes."""
    signals: str = ""
    clock: str = ""
    counter: str = ""
    labels: str = ""
    """Of several columns of codes, the first in the pattern that has any is taken."""
    form: Literal["codes", "lists", "rows", "analogue"] = "codes"
    """The form of its labels: a code a sample; lists with times and lengths; rows of their own; or
    voltages.
    """
    rate_hz: float | None = None


OPENBCI = Export(r"exg_channel_\d+", "exg_.*", "timestamp", "sample_index", "marker_channel")
EXPORTS = {
    "OpenBCI": OPENBCI,
    "OpenViBE": Export(r"time_\d+hz", clock=r"time_\d+hz", labels="event_id", form="lists"),
    "Unicorn": Export("validation_indicator", counter="counter|cnt", rate_hz=250.0),
    "Emotiv": Export("eeg_counter", "eeg_.*", labels="markervalueint|eeg_markerhardware"),
    "Emotiv TestBench": Export("interpolated", clock="none", counter="counter"),
    "Mind Monitor": Export("raw_tp9", "raw_.*", "", "", "elements|marker", "rows", 256.0),
    "DWL": Export(".*probe_env.*", ".*probe_env.*", "none", "sample", "analog.*", "analogue"),
}
# By a board's electrodes: BrainFlow's time column, the rate, and a column whose cells give it away.
_STOP_BYTE, _UNIX_TIME = r"19[2-8]([.,]0*)?", r"1[.,]\d+[eE].*|1\d{9}\b.*"
_BRAINFLOW = {
    4: (13, 200.0, 13, _UNIX_TIME),
    8: (22, 250.0, 12, _STOP_BYTE),
    16: (30, 125.0, 20, _STOP_BYTE),
}
_MUSE_MARKER_COLUMNS = 4  # One for each channel of the marker stream, which seldom has two.


def recognise(table: Table, *, naming: bool) -> Export:
    """Which program wrote the table.

    With `naming`, OpenBCI's and BrainFlow's bare columns get the names of today's GUI.
    """
    if not any(table.names) and (listed := re.search(r"\blabels:([^,]+)", table.preamble)):
        table.name_columns(dict(enumerate(listed[1].split())))  # as Emotiv's TestBench has them
    rate_hz = _name_openbci_columns(table) if naming else None
    if (naming or any(table.names)) and is_unicorn(table):
        return EXPORTS["Unicorn"]
    if table.keys[0] == "timestamps" and table.matching("tp9") and not table.matching("marker0"):
        # muse-lsl writes its header before the first marker, and longer rows from then on.
        table.add_columns([f"Marker{number}" for number in range(_MUSE_MARKER_COLUMNS)])
    export = next((each for each in EXPORTS.values() if table.matching(each.sign)), Export())
    for after in (clock + 1 for clock in table.matching("timestamp") if export is OPENBCI):
        if after in table.matching("other|") and table.numeric[after]:  # as in version 5.0
            table.name_columns({after: "Marker Channel"})
    return export._replace(rate_hz=rate_hz or export.rate_hz)


def _name_openbci_columns(table: Table) -> float | None:
    """Name an OpenBCI or BrainFlow table's bare columns, and return its rate if known.

    They are a counter, the electrodes, other inputs, and perhaps a time.
    """
    first = int(table.keys[0] in ("", "unnamed_0") and any(table.keys))  # pandas' own index
    row, numbers = table.first_row[first:], [*table.numeric[first:], False].index(False)
    if any(key not in ("", str(number)) for number, key in enumerate(table.keys[first:])):
        return None
    count, clock, rate_hz = 0, -1, None
    for electrodes, (column, board_hz, sign_column, sign) in _BRAINFLOW.items():
        if len(row) - column in (1, 2) and re.fullmatch(sign, row[sign_column]):
            count, clock, rate_hz = electrodes, column, board_hz
    if re.search("openbci raw e|obci sd", table.preamble, re.IGNORECASE):
        stated = re.search(r"number of channels\W*(\d{1,3})", table.preamble, re.IGNORECASE)
        count = int(stated[1]) if stated else max(n * (n < numbers) for n in _BRAINFLOW)
        if (clock := _BRAINFLOW.get(count, [numbers])[0]) >= numbers:  # before version 5
            clock = len(row) - 1 if numbers < len(row) else -1
    elif (table.usual_cells, len(row)) in ((9, 12), (17, 20)):  # from an SD card
        count, rate_hz = table.usual_cells - 1, 250.0
    if not 0 < count < len(row):
        return None
    names = ["Sample Index", *(f"EXG Channel {number}" for number in range(count))]
    names += [f"Accel Channel {number}" for number in range(3)] + [""] * len(row)
    names[clock] = "Timestamp"  # -1 is past the last column
    table.name_columns(dict(enumerate(names, first)))
    return rate_hz
