"""Reading a recording from any supported file."""

import importlib
import logging
import os
from dataclasses import replace
from pathlib import Path

from brainswitch.errors import InputError
from brainswitch_host.readers.audio import audio_beside
from brainswitch_host.readers.eeg import unit_doubt
from brainswitch_host.readers.options import ReadOptions
from brainswitch_host.recording import Recording

__all__ = ["ReadOptions", "open_recording", "read_recording"]

logger = logging.getLogger("brainswitch")

# Each module has `read(path, options) -> Recording`, and is imported only when its file comes.
_READERS = {
    "xdf": (".xdf",),
    "mne_formats": (
        *(".edf", ".bdf", ".gdf", ".fif", ".fif.gz", ".vhdr", ".ahdr", ".set"),
        *(".cnt", ".cdt", ".mff", ".nxe", ".nedf", ".lay", ".eeg"),
    ),
    "audio": (".wav", ".flac"),
}
_DEFAULTS = ReadOptions()


def read_recording(path: str | os.PathLike[str], options: ReadOptions = _DEFAULTS) -> Recording:
    """Read a file, and the Doppler audio beside it. EEG of an implausible size is refused."""
    recording = open_recording(path, options)
    if not recording.streams:
        raise InputError(f"{path}: no stream's type is EEG or Audio. Name the EEG with --stream.")
    if doubt := unit_doubt(recording):
        raise InputError(f"{path}: {doubt}")
    return recording


def open_recording(path: str | os.PathLike[str], options: ReadOptions = _DEFAULTS) -> Recording:
    """As `read_recording`, even with no signal or with EEG of any size."""
    path = Path(path)
    recording = _read(path, options)
    if "doppler" not in recording.streams and (beside := audio_beside(path)):
        audio = _read(beside, options)
        if abs(audio.duration_s - recording.duration_s) > 1:
            logger.warning(
                "%s lasts %.1f s and %s %.1f s. They are taken to start together.",
                *(path, recording.duration_s, beside.name, audio.duration_s),
            )
        recording = replace(recording, streams={**recording.streams, **audio.streams})
    return _with_doppler_details(recording, options)


def _read(path: Path, options: ReadOptions) -> Recording:
    if not path.exists():
        raise InputError(f"{path}: no such file. Check the name and the folder.")
    if not os.access(path, os.R_OK):
        raise InputError(f"{path}: no permission to read it. Ask its owner for access.")
    if path.is_file() and path.stat().st_size == 0:
        raise InputError(f"{path}: the file is empty. Copy or record it again.")
    if path.is_dir() and path.suffix.lower() != ".mff":
        raise InputError(f"{path} is a folder. Give a recording inside it.")
    for name, suffixes in _READERS.items():
        if path.name.lower().endswith(suffixes):
            return importlib.import_module(f"{__name__}.{name}").read(path, options)
    known = " ".join(suffix for suffixes in _READERS.values() for suffix in suffixes)
    raise InputError(f"{path}: not a known kind of recording. Give one of: {known}.")


def _with_doppler_details(recording: Recording, options: ReadOptions) -> Recording:
    stream = recording.streams.get("doppler")
    if stream is None or stream.info.kind != "doppler":
        return recording
    if options.iq and len(stream.info.channels) != 2:
        raise InputError(
            f"{recording.path}: I/Q audio has 2 channels, and this has "
            f"{len(stream.info.channels)}. Leave out --iq."
        )
    info = replace(stream.info, details={**stream.info.details, **options.doppler_details})
    return replace(recording, streams={**recording.streams, "doppler": replace(stream, info=info)})
