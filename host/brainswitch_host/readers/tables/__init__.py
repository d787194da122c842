"""Text tables. `table` decodes and splits them all; the other modules know what columns mean."""

import re
from pathlib import Path

from brainswitch_host.readers.options import ReadOptions
from brainswitch_host.readers.tables import dwl, events, openbci, plain
from brainswitch_host.readers.tables.table import Table
from brainswitch_host.recording import Recording


def read(path: Path, options: ReadOptions) -> Recording:
    table = Table(path, options.encoding)
    if not options.columns:
        if openbci.wrote(table):
            return openbci.read(table, options)
        if any(re.search(r"probe env", name, re.IGNORECASE) for name in table.names):
            return dwl.read(table, options)
        if events.is_events(table):
            return Recording(path, {}, events.read(table, options.label_channel))
    return plain.read(table, options)
