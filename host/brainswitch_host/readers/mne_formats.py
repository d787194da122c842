"""The EEG formats that MNE reads: EDF, BDF, GDF, FIF, BrainVision, EEGLAB and others."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from brainswitch.errors import InputError, import_extra
from brainswitch.streams import Floats, StreamInfo
from brainswitch_host.readers.eeg import is_other_sensor
from brainswitch_host.readers.options import MICROVOLTS_PER, ReadOptions
from brainswitch_host.readers.quiet import quiet
from brainswitch_host.recording import Marker, Recording, Stream

mne = import_extra("mne", "host")
logger = logging.getLogger("brainswitch")

_EDF_FAMILY = (".edf", ".bdf", ".gdf")
_SKIPPED = "BAD_ACQ_SKIP"
_CUT_SHORT = ("does not match the file size", "Invalid tag with only")


def read(path: Path, options: ReadOptions) -> Recording:
    if path.suffix == ".eeg" and path.with_suffix(".vhdr").is_file():
        path = path.with_suffix(".vhdr")
    raw = _load(path)
    picks = [
        index
        for index, (name, kind) in enumerate(
            zip(raw.ch_names, raw.get_channel_types(), strict=True)
        )
        if kind == "eeg" and not is_other_sensor(name)
    ]
    if not picks or not raw.n_times:
        raise InputError(f"{path}: it holds no EEG. Export it again with its EEG channels.")
    data = np.ascontiguousarray(raw.get_data(picks, verbose="error").T)
    stated_uv = _stated_volts(raw, path.suffix.lower())[picks] * 1e6
    data *= 1e6 * MICROVOLTS_PER[options.eeg_unit] / stated_uv if options.eeg_unit else 1e6
    stated = min(
        MICROVOLTS_PER, key=lambda u: abs(np.log(MICROVOLTS_PER[u] / np.median(stated_uv)))
    )

    rate_hz = float(raw.info["sfreq"])
    markers = []
    for note in raw.annotations:
        onset_s, duration_s = float(note["onset"] - raw.first_time), float(note["duration"])
        if note["description"] == _SKIPPED:  # MNE fills a pause in acquisition with zeros
            data[round(onset_s * rate_hz) : round((onset_s + duration_s) * rate_hz)] = np.nan
        else:
            # BrainVision and GDF give an instant the length of one sample.
            duration_s = duration_s if duration_s * rate_hz > 1.5 else 0.0
            markers.append(Marker(str(note["description"]).strip(), onset_s, duration_s))
    info = StreamInfo("eeg", rate_hz, tuple(raw.ch_names[i].strip(" .\0") for i in picks))
    streams = {info.modality: Stream.from_array(info, data)}
    return Recording(path, streams, tuple(markers), eeg_unit=options.eeg_unit or stated)


def _load(path: Path) -> Any:
    try:
        with quiet("mne") as caught:
            raw = mne.io.read_raw(path, preload=True, verbose="warning")
    except Exception as error:  # MNE's parsers raise whatever a damaged file trips them into
        cause = " ".join(str(error).split())[:160].rstrip(".") or "malformed header"
        remedy = (
            "Keep the recording's files together, under their original names."
            if isinstance(error, FileNotFoundError)
            else "It is damaged, cut short or in another format: copy or export it again."
        )
        raise InputError(f"{path}: cannot be read as {path.suffix} ({cause}). {remedy}") from error
    if any(sign in str(warning.message) for warning in caught for sign in _CUT_SHORT):
        logger.warning("%s was cut short. Using the %.1f s that it holds.", path, raw.duration)
    if path.suffix.lower() in (".edf", ".bdf") and _is_discontinuous(path):
        logger.warning("%s is marked discontinuous. Labels after a pause may be misplaced.", path)
    return raw


def _is_discontinuous(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(197)[192:] in (b"EDF+D", b"BDF+D")


def _stated_volts(raw: Any, suffix: str) -> Floats:
    """For each channel, the volts that MNE took one of the file's own units to be."""
    if suffix in _EDF_FAMILY:
        return np.asarray(raw._raw_extras[0]["units"], dtype=float)  # MNE has no public view of it
    if suffix in (".vhdr", ".ahdr"):
        return np.array([channel["range"] for channel in raw.info["chs"]])
    return np.full(len(raw.ch_names), 1.0 if suffix in (".fif", ".gz") else 1e-6)
