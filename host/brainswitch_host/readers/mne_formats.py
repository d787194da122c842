"""The EEG formats that MNE reads: EDF, BDF, GDF, FIF, BrainVision, EEGLAB and others."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from brainswitch.lab.signals import MICROVOLTS_PER, Channel, Floats, nearest_unit, unit_among
from brainswitch_host.quality_marks import quality_marks
from brainswitch_host.readers.checks import parsing
from brainswitch_host.readers.edf import Edf
from brainswitch_host.readers.eeg import eeg_recording
from brainswitch_host.readers.gdf import stated_units
from brainswitch_host.readers.mne_loading import load
from brainswitch_host.readers.options import ReadOptions
from brainswitch_host.readers.sampling import Sampling
from brainswitch_host.recording import Marker, Recording

_SKIPPED = "BAD_ACQ_SKIP"


def read(path: Path, options: ReadOptions) -> Recording:
    with parsing(path.suffix), np.errstate(all="ignore"):  # damaged bytes can be any float
        suffix = path.suffix.lower()
        edf = Edf(path) if suffix in (".edf", ".bdf") else None
        raw, encoding = load(path, edf, options.encoding)
        types = np.array(raw.get_channel_types())
        volts = np.where(types == "stim", 1.0, _stated_volts(raw, suffix))
        data = np.multiply(raw.get_data(verbose="error").T, 1 / volts, order="C")
        if suffix == ".bdf":
            data[:, types == "stim"] %= 1 << 16  # BioSemi keeps its own status above bit 15
        units = [nearest_unit(MICROVOLTS_PER, 1.0, each * 1e6) for each in volts]
        if edf or suffix == ".gdf":
            units = [c.unit for c in edf.channels] if edf else stated_units(path, len(units))
            if any(unit_among(unit, MICROVOLTS_PER) for unit in units):
                units = [unit or "none" for unit in units]
        rate_hz = float(raw.info["sfreq"])
        sampling, notes = Sampling.even(rate_hz, len(data)), _annotations(raw, data)
        if edf and edf.may_pause:
            length = max(edf.lengths)
            starts_s, notes = edf.timing(len(data) // length, encoding)
            firsts = np.rint(np.array(starts_s) * rate_hz).astype(int)
            if len(firsts) * length != len(data) or (np.diff(firsts) < length - 1).any():
                raise ValueError("its records are not stamped in time order")
            sampling = Sampling(rate_hz, (firsts[:, None] + np.arange(length)).ravel())
    stored = sampling.stream("eeg", data)
    bad = [name in raw.info["bads"] for name in raw.ch_names]
    channels = [*map(Channel, raw.ch_names, types.tolist(), units, bad)]
    recording = eeg_recording(path, stored, channels, options, "V")
    if options.label_channel:
        notes = quality_marks(replace(recording, markers=tuple(notes)))
    return replace(recording, markers=(*notes, *recording.markers))


def _annotations(raw: Any, data: Floats) -> list[Marker]:
    """The labels. What MNE fills with zeros for a pause becomes a gap in `data`."""
    markers, rate_hz = [], raw.info["sfreq"]
    for note in raw.annotations:
        onset_s, duration_s = float(note["onset"] - raw.first_time), float(note["duration"])
        if note["description"] == _SKIPPED:
            data[round(onset_s * rate_hz) : round((onset_s + duration_s) * rate_hz)] = np.nan
        else:
            # BrainVision and GDF give an instant the length of one sample.
            duration_s = duration_s if duration_s * rate_hz > 1.5 else 0.0
            markers.append(Marker(str(note["description"]).strip(), onset_s, duration_s))
    return markers


def _stated_volts(raw: Any, suffix: str) -> Floats:
    """For each channel, the volts that MNE took one of the file's own units to be."""
    if suffix in (".edf", ".bdf", ".gdf"):
        return np.asarray(raw._raw_extras[0]["units"], dtype=float)  # MNE has no public view of it
    if suffix in (".vhdr", ".ahdr"):
        return np.array([channel["range"] for channel in raw.info["chs"]])
    return np.full(len(raw.ch_names), 1.0 if suffix in (".fif", ".gz") else 1e-6)
