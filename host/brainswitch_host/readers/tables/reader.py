"""Reads a text table, of signals or of events."""

from pathlib import Path

from brainswitch_host.readers.options import ReadOptions
from brainswitch_host.readers.tables import events
from brainswitch_host.readers.tables.signals import SignalTable
from brainswitch_host.readers.tables.table import Table
from brainswitch_host.recording import Recording


def read(path: Path, options: ReadOptions) -> Recording:
    table = Table(path, options.encoding)
    if events.is_events(table) and not options.columns:
        return Recording(path, {}, events.read(table, options.label_channel))
    return SignalTable(table, options).read()
