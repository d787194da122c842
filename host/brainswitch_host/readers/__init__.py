"""Reading a recording from any supported file."""

import importlib
import math
import os
from dataclasses import replace
from pathlib import Path

from brainswitch.lab.signals import RATES_HZ, Modality
from brainswitch.support.errors import InputError, errors_prefixed
from brainswitch_host.readers.checks import check_duration, note, warn
from brainswitch_host.readers.eeg import unit_doubt
from brainswitch_host.readers.gaps import report_gaps
from brainswitch_host.readers.labels import deduplicate, with_trials
from brainswitch_host.readers.options import ReadOptions
from brainswitch_host.readers.sidecars import (
    mention_marker_table,
    sidecar_events,
    sidecar_signal,
    with_events,
)
from brainswitch_host.recording import Recording, label_text

__all__ = ["ReadOptions", "open_recording", "read_recording"]


# Each module has `read(path, options) -> Recording`, and is imported only when its file comes.
_READERS = {
    "xdf": (".xdf",),
    "mne_formats": (
        *(".edf", ".bdf", ".gdf", ".fif", ".fif.gz", ".vhdr", ".ahdr", ".set"),
        *(".cnt", ".cdt", ".mff", ".nxe", ".nedf", ".lay", ".eeg", ".dap"),
    ),
    "bci2000": (".dat",),
    "cyton_capture": (".raw", ".bin"),
    "tables.reader": (".csv", ".tsv", ".txt", ".exp"),
    "audio": (".wav", ".flac"),
    "fnirs.snirf": (".snirf",),
    "fnirs.homer": (".nirs",),
    "fnirs.nirx": (".hdr", ".wl1", ".wl2"),
}
# The options that only some readers, or only some signals, have a use for.
_READERS_USING = {
    "label_channel": ("xdf", "mne_formats", "bci2000", "cyton_capture", "tables.reader"),
    "columns": ("tables.reader",),
    "file_rate": ("xdf", "cyton_capture", "tables.reader", "fnirs.snirf", "fnirs.homer"),
    "streams": ("xdf",),
}
_OPTIONS_OF = {
    "eeg": ("eeg_unit", "channel_names"),
    "doppler": ("iq", "probe_hz", "angle_deg"),
    "fnirs": ("length_unit", "hb_unit"),
}
_DEFAULTS = ReadOptions()


def read_recording(path: str | os.PathLike[str], options: ReadOptions = _DEFAULTS) -> Recording:
    """Read a file, and the signals and events beside it. EEG of an implausible size is refused."""
    recording = open_recording(path, options)
    with errors_prefixed(path):
        if recording.log and not recording.streams:
            raise InputError("it is a flight recording with no signal. See it with `inspect`.")
        if not (recording.streams or recording.left_out):
            remedy = "Name an XDF file's EEG with --stream; give a table of events with --events."
            raise InputError(f"it holds no signal of a known type. {remedy}")
        if doubt := unit_doubt(recording):
            raise InputError(doubt)
    return recording


def open_recording(path: str | os.PathLike[str], options: ReadOptions = _DEFAULTS) -> Recording:
    """As `read_recording`, even with no signal or with EEG of any size."""
    path = Path(path)
    for header in (".vhdr", ".dap") if path.suffix in (".eeg", ".dat") else ():
        path = path.with_suffix(header) if path.with_suffix(header).is_file() else path
    events = options.events or sidecar_events(path)
    # With an events table, `label_channel` names one of that table's columns.
    recording = _read(path, replace(options, label_channel=None) if events else options)
    if "eeg" in recording.streams:
        recording = _with_sidecar(recording, "doppler", options)
        recording = _with_sidecar(recording, "fnirs", options)
    with errors_prefixed(path):
        recording = _with_doppler_details(recording, options)
    for modality in sorted(_OPTIONS_OF.keys() - {*recording.streams, recording.left_out and "eeg"}):
        options.report_unused(path, *_OPTIONS_OF[modality])
    if events and recording.duration_s:
        recording = with_events(recording, Path(events), options)
    elif not events:
        mention_marker_table(path)
    report_gaps(recording)
    markers = [
        replace(marker, label=label_text(marker.label))
        for marker in recording.markers
        if math.isfinite(marker.onset_s + marker.duration_s)
    ]
    recording = replace(recording, markers=tuple(deduplicate(markers)), keep_bad=options.keep_bad)
    if repeats := len(markers) - len(recording.markers):
        warn(path, f"a label that repeats another at the same time counts once ({repeats} here).")
    if stray := recording.stray_labels():
        warn(path, stray)
    markers = sorted(with_trials(recording, options).markers, key=lambda marker: marker.onset_s)
    return replace(recording, markers=tuple(markers))


def _read(path: Path, options: ReadOptions) -> Recording:
    with errors_prefixed(path):
        reader = _reader(path)
        unused = [field for field, some in _READERS_USING.items() if reader not in some]
        options.report_unused(path, *unused)
        options = replace(options, columns=()) if "columns" in unused else options
        try:
            recording = importlib.import_module(f"{__name__}.{reader}").read(path, options)
        except MemoryError as error:
            raise InputError("it does not fit in this computer's memory. Split it.") from error
        for stream in recording.streams.values():
            # A stream too slow to use costs nothing to read, and may not be the one wanted.
            if not 0 < stream.info.rate_hz < RATES_HZ[stream.info.kind][0]:
                stream.info.check_limits()
        check_duration(recording.duration_s)
    return recording


def _reader(path: Path) -> str:
    if not path.exists():
        raise InputError("no such file. Check the name and the folder.")
    if not os.access(path, os.R_OK):
        raise InputError("no permission to read it. Ask its owner for access.")
    if not path.is_dir() and path.stat().st_size == 0:
        raise InputError("the file is empty. Copy or record it again.")
    if path.is_dir() and path.suffix.lower() != ".mff":
        if any(path.glob("*.wl1")):
            return "fnirs.nirx"
        raise InputError("this is a folder. Give a recording inside it.")
    for name, suffixes in _READERS.items():
        if path.name.lower().endswith(suffixes):
            return name
    known = " ".join(suffix for suffixes in _READERS.values() for suffix in suffixes)
    raise InputError(f"not a known kind of recording. Give one of: {known}.")


def _with_sidecar(recording: Recording, modality: Modality, options: ReadOptions) -> Recording:
    path = sidecar_signal(recording.path, modality, options)
    if not path or modality in recording.streams:
        return recording
    plain = replace(options, columns=(), streams=(), file_rate=None, label_channel=None)
    other = _read(path, plain)
    note(recording.path, f"reading {path.name} with it.")
    if abs(other.duration_s - recording.duration_s) > 1:
        lengths = f"it lasts {recording.duration_s:.1f} s and {path.name} {other.duration_s:.1f} s"
        warn(recording.path, f"{lengths}. They are taken to start together.")
    added = {name: each for name, each in other.streams.items() if name not in recording.streams}
    streams = {**recording.streams, **added}
    return replace(recording, streams=streams, markers=recording.markers or other.markers)


def _with_doppler_details(recording: Recording, options: ReadOptions) -> Recording:
    stream = recording.streams.get("doppler")
    if stream is None or stream.info.kind != "doppler":
        return recording
    if options.iq and (count := len(stream.info.channels)) != 2:
        raise InputError(f"I/Q audio has 2 channels, and this has {count}. Leave out --iq.")
    info = replace(stream.info, details={**stream.info.details, **options.doppler_details})
    return replace(recording, streams={**recording.streams, "doppler": replace(stream, info=info)})
