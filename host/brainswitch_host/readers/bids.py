"""The channel types and bad channels that a BIDS data set declares beside a recording."""

from collections.abc import Sequence
from pathlib import Path

from brainswitch.lab.signals import Channel, channel_key
from brainswitch.support.errors import InputError, errors_prefixed
from brainswitch_host.readers.tables.lines import TextFile, split


def with_declared_types(path: Path, channels: Sequence[Channel]) -> Sequence[Channel]:
    """The channels with the types, units and status that BIDS declares for them.

    They come from the nearest `channels.tsv` whose name holds only parts of the recording's.
    """
    parts = set(path.name.split(".")[0].split("_"))
    folders = path.absolute().parents[: 4 if path.name.startswith("sub-") else 1]
    for folder in folders:
        tables = folder.glob("*_channels.[tT][sS][vV]")
        if fitting := [each for each in tables if set(each.name.split("_")[:-1]) <= parts]:
            table = max(fitting, key=lambda each: len(each.name))
            break
    else:
        return channels
    with errors_prefixed(table):
        rows = [[c.strip() for c in split(line, "\t")] for _, line in TextFile(table, None).lines()]
        header = [cell.casefold() for row in rows[:1] for cell in row]
        if not {"name", "type"} <= set(header):
            raise InputError("it needs the columns name and type, between tabs. Mend or move it.")
    described = [dict(zip(header, row, strict=False)) for row in rows[1:]]
    declared = {channel_key(each.get("name", "")): each for each in described}
    typed = []
    for name, kind, unit, bad in channels:
        said = declared.get(channel_key(name), {})
        unit = said.get("units", unit) if unit in ("", "none") else unit
        bad |= said.get("status", "").casefold() == "bad"
        typed.append(Channel(name, said.get("type", kind), unit, bad))
    return typed
