"""SNIRF files (https://github.com/fNIRS/snirf), as leniently as their writers differ.

MNE's reader refuses some of them, and takes onsets from the clock's zero, not the first sample.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np

from brainswitch.lab.signals import Floats, OpticalChannel, Optodes
from brainswitch.support.errors import InputError, import_extra
from brainswitch_host.readers.checks import check_label_count, check_size, parsing, warn
from brainswitch_host.readers.fnirs.light import light
from brainswitch_host.readers.options import ReadOptions
from brainswitch_host.readers.sampling import Sampling
from brainswitch_host.recording import Marker, Recording, label_text

h5py = import_extra("h5py", "host")

_SECONDS_PER = {"s": 1.0, "ms": 1e-3, "us": 1e-6}
_CONTINUOUS_WAVE, _PROCESSED = 1, 99999
_FIELDS = ("sourceIndex", "detectorIndex", "wavelengthIndex", "dataType", "dataTypeLabel")


def read(path: Path, options: ReadOptions) -> Recording:
    with parsing("SNIRF"), h5py.File(path, "r") as file:
        runs = _numbered(file, "nirs")
        blocks = _numbered(runs[0], "data")
        if len(runs) > 1 or len(blocks) > 1:
            warn(path, "it holds several blocks of data. Using the first.")
        run, block = runs[0], blocks[0]
        columns = _columns(block)
        rows = _array(block, "dataTimeSeries").astype(float).reshape(-1, len(columns))
        if "dataOffset" in block:
            rows += _array(block, "dataOffset").ravel()
        seconds = _seconds_per(path, _text(run, "metaDataTags/TimeUnit"))
        sampling = _sampling(_array(block, "time").ravel() * seconds, len(rows), options)
        wavelengths = _array(run, "probe/wavelengths").ravel()
        channels = [_channel(column, wavelengths) for column in columns]
        units = [_decoded(column.get("dataUnit", "")) for column in columns]
        stored = sampling.stream("fnirs", rows)
        stream = light(path, stored, channels, _optodes(run), options, units)
        markers = _markers(run, seconds, sampling.zero_s, stream.duration_s)
    return Recording(path, {"fnirs": stream}, markers, clock_zero_s=sampling.zero_s)


def _numbered(group: Any, stem: str) -> list[Any]:
    """`data1`, `data2` and so on, in numeric order. A lone one may lack its number."""
    names = [name for name in group if re.fullmatch(rf"{stem}\d*", name)]
    return [group[name] for name in sorted(names, key=lambda name: int(name[len(stem) :] or 0))]


def _array(group: Any, name: str) -> Any:
    dataset = group[name]
    check_size(dataset.size or 0, max(1, dataset.dtype.itemsize // 8))
    return np.asarray(dataset[()] if dataset.size else [])


def _decoded(value: Any) -> str:
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()


def _text(group: Any, name: str) -> str:
    return "".join(map(_decoded, _array(group, name).ravel()[:1])) if name in group else ""


def _columns(block: Any) -> list[dict[str, Any]]:
    """Each column's description, from one group of arrays or from a group apiece."""
    if "measurementLists" in block:
        lists = block["measurementLists"]
        fields = {f: _array(lists, f).ravel() for f in (*_FIELDS, "dataUnit") if f in lists}
        return [dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True)]
    return [
        {f: v for f in (*_FIELDS, "dataUnit") if f in group for v in _array(group, f).ravel()[:1]}
        for group in _numbered(block, "measurementList")
    ]


def _channel(column: dict[str, Any], wavelengths_nm: Floats) -> OpticalChannel | None:
    source, detector = int(column["sourceIndex"]), int(column["detectorIndex"])
    label = _decoded(column.get("dataTypeLabel", "")) if column["dataType"] == _PROCESSED else ""
    if (density := label.casefold() == "dod") or column["dataType"] == _CONTINUOUS_WAVE:
        nm = dict(enumerate(wavelengths_nm, 1))[int(column["wavelengthIndex"])]
        return OpticalChannel.of(source, detector, nm, density=density)
    return OpticalChannel.of(source, detector, label)


def _seconds_per(path: Path, unit: str) -> float:
    if unit.casefold() not in _SECONDS_PER:
        warn(path, "it states no time unit. Taking seconds, the format's default.")
    return _SECONDS_PER.get(unit.casefold(), 1.0)


def _sampling(times_s: Floats, rows: int, options: ReadOptions) -> Sampling:
    if len(times_s) == 2 != rows:  # the format's short form: a start and a step
        times_s = times_s[0] + times_s[1] * np.arange(rows)
    if len(times_s) != rows:
        raise InputError(f"it has {rows} samples but {len(times_s)} times. Export it again.")
    return Sampling.from_times(times_s, options.file_rate)


def _optodes(run: Any) -> Optodes:
    for form in ("Pos3D", "Pos2D", "Pos"):
        names = [f"probe/{optode}{form}" for optode in ("source", "detector")]
        if all(name in run for name in names):
            sources, detectors = (_array(run, name) for name in names)
            if sources.any() or detectors.any():
                return Optodes.from_rows(sources, detectors, _text(run, "metaDataTags/LengthUnit"))
    return Optodes()


def _markers(run: Any, seconds: float, zero_s: float, length_s: float) -> tuple[Marker, ...]:
    """The file's stimuli as markers.

    Stimuli are in seconds whatever the time unit, unless most fit only in that unit.
    """
    found: list[Any] = []
    for stim in _numbered(run, "stim"):
        if "data" in stim and (rows := np.atleast_2d(_array(stim, "data"))).size:
            check_label_count(len(found) + len(rows))
            label = label_text(_text(stim, "name"))
            found += [(label, *row) for row in rows[:, :2].tolist()]
    onsets = np.array([onset for _, onset, _ in found])
    inside = [(abs(onsets * s - zero_s - length_s / 2) <= length_s / 2).sum() for s in (1, seconds)]
    scale = seconds if inside[1] > 2 * inside[0] else 1.0
    return tuple(Marker(n, at * scale - zero_s, max(0.0, long * scale)) for n, at, long in found)
