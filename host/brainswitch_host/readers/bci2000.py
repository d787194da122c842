"""BCI2000 `.dat` files: a text header, then for each sample its channels and its state bits.

MNE's reader leaves out the channels' gains, offsets and names.
"""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from brainswitch.lab.signals import Channel, StreamInfo, listing
from brainswitch.support.errors import InputError, suggestion
from brainswitch_host.readers.checks import check_size, note, parsing, warn
from brainswitch_host.readers.eeg import eeg_recording
from brainswitch_host.readers.labels import trigger_markers
from brainswitch_host.readers.options import ReadOptions
from brainswitch_host.recording import Marker, Recording, Stream

_DTYPES = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_LABEL_STATES = ("TargetCode", "StimulusCode")
_LONGEST_HEADER = 1 << 24
_QUANTITY = re.compile(r"([-+]?[\d.]+(?:[eE][-+]?\d+)?)(.*)")


def read(path: Path, options: ReadOptions) -> Recording:
    with parsing("BCI2000"), path.open("rb") as file:
        sizes = dict(re.findall(r"(\w+)=\s*(\S+)", file.readline(256).decode("latin-1")))
        header_bytes, width = int(sizes["HeaderLen"]), int(sizes["SourceCh"])
        state_bytes = int(sizes.get("StatevectorLen") or sizes["StateVectorLength"])
        if not file.tell() < header_bytes <= min(path.stat().st_size, _LONGEST_HEADER):
            raise ValueError("impossible header length")
        header = file.read(header_bytes - file.tell()).decode("latin-1")
        signal = ("signal", _DTYPES[sizes.get("DataFormat", "int16")], (width,))
        layout = np.dtype([signal, ("states", "u1", (state_bytes,))])
        count, leftover_bytes = divmod(path.stat().st_size - header_bytes, layout.itemsize)
        if not count:
            raise ValueError("no samples")
        check_size(count, width)
        rows = np.fromfile(file, layout, count)

        rate, prefix = _quantity(_parameter(header, "SamplingRate")[0])
        rate_hz = rate * (1000 if prefix == "kHz" else 1)
        gains = [_quantity(text) for text in _list(header, "SourceChGain")[:width]]
        offsets = [float(text) for text in _list(header, "SourceChOffset")[:width]]
        with np.errstate(over="ignore", invalid="ignore"):  # damaged bytes can be any float
            values = (rows["signal"] - np.array(offsets)) * [gain for gain, _ in gains]
        names = [*_list(header, "ChannelNames"), *[""] * width][:width]
        units = [unit.replace("mu", "u") or "uV" for _, unit in gains]
        channels = [Channel(name, unit=unit) for name, unit in zip(names, units, strict=True)]
        info = StreamInfo("eeg", rate_hz, tuple(names))
        info.check_limits()
        markers = _markers(path, header, rows["states"], rate_hz, options)
    if leftover_bytes:
        warn(path, f"it was cut short. Using the {count / rate_hz:.1f} s that it holds.")
    stored = Stream.from_array(info, values)
    return replace(eeg_recording(path, stored, channels, options, triggers=False), markers=markers)


def _parameter(header: str, name: str) -> list[str]:
    """The words after a parameter's name: its value, then its default and range."""
    match = re.search(rf"^\S+ \S+ {name}= (.*?)(//|$)", header, re.MULTILINE)
    return [unquote(word) for word in match[1].split()] if match else []


def _list(header: str, name: str) -> list[str]:
    """The items of a list parameter.

    A list starts with its length, or with a label for each item in braces.
    """
    words = _parameter(header, name) or ["0"]
    start = words.index("}") + 1 if words[0] == "{" else 1
    return words[start:][: start - 2 if words[0] == "{" else int(words[0])]


def _quantity(text: str) -> tuple[float, str]:
    if not (match := _QUANTITY.fullmatch(text)):
        raise ValueError(f"{text!r} is not a number")
    return float(match[1]), match[2]


def _markers(
    path: Path, header: str, vectors: NDArray[Any], rate_hz: float, options: ReadOptions
) -> tuple[Marker, ...]:
    defined = re.findall(r"^(\w+) (\d+) \d+ (\d+) (\d+)\s*$", header, re.MULTILINE)
    states = {name: (int(bits), 8 * int(byte) + int(bit)) for name, bits, byte, bit in defined}
    wanted = [name for name in _LABEL_STATES if name in states]
    if given := options.label_channel:
        wanted = [name for name in states if name.casefold() == given.casefold()]
        if not wanted:
            raise InputError(f"--label-channel {given!r} is no state. {suggestion(given, states)}")
    for name in wanted:
        bits, first = states[name]
        used = np.unpackbits(vectors[:, first // 8 :][:, :5], axis=1, bitorder="little")
        codes = used[:, first % 8 :][:, : min(bits, 32)] @ (1 << np.arange(min(bits, 32)))
        times_s = np.arange(len(codes)) / rate_hz
        if markers := trigger_markers(path, name, codes, times_s, rate_hz, options):
            return tuple(markers)
    if states and not given:
        note(
            path,
            f"if one of its states holds labels, give it to --label-channel: {listing([*states])}.",
        )
    return ()
