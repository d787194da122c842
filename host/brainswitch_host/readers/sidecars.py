"""Sidecar files, which belong to a recording by their names: other signals, and its events."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from brainswitch.lab.signals import Modality
from brainswitch.support.errors import InputError, errors_prefixed
from brainswitch_host.quality_marks import quality_marks
from brainswitch_host.readers.checks import note, warn
from brainswitch_host.readers.options import ReadOptions
from brainswitch_host.readers.tables import events
from brainswitch_host.readers.tables.signals import SignalTable
from brainswitch_host.readers.tables.table import Table
from brainswitch_host.recording import Marker, Recording

_ENDINGS: dict[Modality, tuple[str, ...]] = {
    "doppler": (".wav", ".flac", ".exp", "_envelope.csv", ".csv", ".tsv"),
    "fnirs": (".snirf", "_nirs.snirf", ".nirs"),
}


def sidecar_signal(path: Path, modality: Modality, options: ReadOptions) -> Path | None:
    """The sidecar file that holds this modality, if there is one.

    For `s1_raw.fif`, `s1_raw.wav` or else `s1.wav`, and likewise for the other formats.
    """
    for sidecar in _named_after(path, _ENDINGS[modality]):
        if sidecar.suffix.lower() not in (".csv", ".tsv") or _holds_blood_flow(sidecar, options):
            return sidecar
    return None


def sidecar_events(path: Path) -> Path | None:
    """The sidecar table of events, if there is one.

    As in BIDS: `x_events.tsv` for `x_eeg.edf`. A run with no events may have a bare header.
    """
    tables = _named_after(path, ("_events.tsv", "_events.csv"))
    with suppress(OSError):
        tables = iter([each for each in tables if len(each.read_bytes().strip().splitlines()) != 1])
    return next(tables, None)


def mention_marker_table(path: Path) -> None:
    """Point to EmotivPRO's table of markers, which names what the recording only numbers."""
    for table in _named_after(path, ("_intervalmarker.csv",)):
        note(path, f"to take the labels of {table.name}, give it to --events.")


def with_events(recording: Recording, path: Path, options: ReadOptions) -> Recording:
    """The recording with an events table's labels in place of its own, which they often repeat.

    Its own quality marks stay.
    """
    with errors_prefixed(path):
        if not path.is_file() or not os.access(path, os.R_OK):
            raise InputError("no such file can be read. Check the name given to --events.")
        table = Table(path, options.encoding)
        markers = events.read(table, options.label_channel)
        if not _fit(markers, recording) and (latency := events.latency_column(table)) is not None:
            markers = events.read(table, options.label_channel, latency)
        markers = _from_first_sample(markers, recording)
    listed = {(each.label, round(each.onset_s, 1)) for each in markers}
    marks = [m for m in quality_marks(recording) if (m.label, round(m.onset_s, 1)) not in listed]
    if not options.events:
        note(recording.path, f"taking labels from {path.name}.")
    return replace(recording, markers=(*markers, *marks))


def _named_after(path: Path, endings: Sequence[str]) -> Iterator[Path]:
    stem, present = Path(path.name.removesuffix(".gz")).stem, []
    with suppress(OSError):
        present = sorted(each for each in path.parent.iterdir() if each.name != path.name)
    for name in dict.fromkeys((stem, re.sub(r"[-_](raw|eeg|nirs)$", "", stem))):
        alike = [each for each in present if each.name.startswith(name)]
        for ending in endings:
            yield from (p for p in alike if p.name[len(name) :].lower() == ending and p.is_file())


def _holds_blood_flow(path: Path, options: ReadOptions) -> bool:
    """Whether a table holds only Doppler or fNIRS.

    A table with the recording's name may as well be its notes, or the EEG over again.
    """
    try:
        return "eeg" not in SignalTable(Table(path, options.encoding), ReadOptions()).kinds
    except (InputError, OSError):
        return False


def _inside(markers: Sequence[Marker], recording: Recording, zero_s: float) -> int:
    return sum(0 <= marker.onset_s - zero_s <= recording.duration_s for marker in markers)


def _fit(markers: Sequence[Marker], recording: Recording) -> bool:
    """Whether at least half the onsets fall within the signal, on either of its clocks."""
    zeros_s = (0.0, recording.clock_zero_s)
    return any(2 * _inside(markers, recording, zero_s) >= len(markers) for zero_s in zeros_s)


def _from_first_sample(markers: Sequence[Marker], recording: Recording) -> tuple[Marker, ...]:
    """The markers with onsets in seconds from the first sample.

    Onsets count from the first sample, unless more of them fit the signal's own clock.
    """
    inside = partial(_inside, markers, recording)
    zero_s = max((0.0, recording.clock_zero_s), key=inside)
    if not _fit(markers, recording):
        raise InputError(
            f"only {inside(zero_s)} of its {len(markers)} onsets fall within the "
            f"{recording.duration_s:.1f} s of {recording.path.name}. Give seconds from the first "
            "sample, or head milliseconds onset_ms."
        )
    if abs(recording.clock_zero_s) > 0.5 and inside(recording.clock_zero_s) == inside(0.0):
        doubt = f"its clock starts at {recording.clock_zero_s:g} s"
        warn(recording.path, f"{doubt}. Events are taken to count from its first sample.")
    return tuple(replace(marker, onset_s=marker.onset_s - zero_s) for marker in markers)
