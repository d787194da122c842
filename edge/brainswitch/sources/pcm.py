"""This source reads raw interleaved samples from a named pipe, a file or standard input."""

import os
import select
import stat
from pathlib import Path

import numpy as np

from brainswitch.decoder.streams import MAX_CHANNELS, RATES_HZ, Block, Kind, Modality, StreamInfo
from brainswitch.sources.base import Source, SourceError, SourceSpec

# name: (NumPy type, full scale)
FLOAT_FORMATS = {"f32le": ("<f4", 1.0), "f64le": ("<f8", 1.0)}
FORMATS = {"s16le": ("<i2", 2.0**15), "s32le": ("<i4", 2.0**31), **FLOAT_FORMATS}

_READ_BYTES = 65_536


class PcmSource(Source):
    """This source reads raw samples of any kind of sensor.

    A named pipe is opened again for its next writer. A file or standard input is read once.
    """

    when_silent = "Start the program that writes the samples."
    reopen_when_silent = False
    can_wait = True

    def __init__(self, modality: Modality, spec: SourceSpec) -> None:
        spec.allow("rate", "channels", "format", "kind", "live")
        default = "no" if _is_file(spec.address) else "yes"
        self.live = spec.choice("live", ["yes", "no"], default) == "yes"
        self._spec = spec
        kind = _kind(modality, spec)
        if kind == "doppler":
            self.info, self._inputs = spec.audio_layout()
            sample_format = spec.choice("format", FORMATS, "s16le")
        else:  # Its numbers have a unit, which a share of full scale would lose.
            self.info, self._inputs = _measured_layout(spec, kind)
            sample_format = spec.choice("format", FLOAT_FORMATS, "f32le")
        self._columns = list(spec.name_inputs(self._inputs))
        self._type, self._full_scale = FORMATS[sample_format]
        self._frame_bytes = self._inputs * np.dtype(self._type).itemsize
        self._descriptor = -1
        self._partial_frame = b""

    def open(self) -> None:
        path = self._spec.address
        if Path(path).is_dir():
            raise self._spec.refuse("that is a folder. Name a pipe or a file of raw samples.")
        try:
            opened = os.dup(0) if path == "-" else os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        except OSError as error:
            raise SourceError(
                f"cannot open {path} ({error.strerror}). Check the path, or make it with mkfifo."
            ) from error
        # The old end closes last, so that a pipe's next writer never finds it without a reader.
        self.close()
        self._descriptor, self._partial_frame = opened, b""

    def fileno(self) -> int:
        return self._descriptor

    def read(self) -> Block | None:
        # Standard input is shared with other programs, so it is left in blocking mode.
        if not select.select([self._descriptor], [], [], 0)[0]:
            return None
        try:
            data = os.read(self._descriptor, _READ_BYTES)
        except BlockingIOError:
            return None
        if not data:
            self._reach_end()
            return None
        data = self._partial_frame + data
        frames = len(data) // self._frame_bytes
        self._partial_frame = data[frames * self._frame_bytes :]
        if not frames:
            return None
        samples = np.frombuffer(data, self._type, frames * self._inputs).reshape(frames, -1)
        return samples.take(self._columns, axis=1) / self._full_scale

    def close(self) -> None:
        if self._descriptor >= 0:
            os.close(self._descriptor)
            self._descriptor = -1

    def _reach_end(self) -> None:
        path = self._spec.address
        is_pipe = stat.S_ISFIFO(os.fstat(self._descriptor).st_mode)
        # Standard input and a shell's <(command) are pipes too, but get no second writer.
        if is_pipe and path != "-" and not path.startswith(("/dev/fd/", "/dev/stdin", "/proc/")):
            self.open()
        else:
            self.ended = True


def _is_file(path: str) -> bool:
    """Say whether a path, or standard input for "-", is a regular file."""
    try:
        return stat.S_ISREG(os.stat(0 if path == "-" else path).st_mode)  # noqa: PTH116
    except OSError:
        return False


def _kind(modality: Modality, spec: SourceSpec) -> Kind:
    if modality != "doppler":
        spec.choice("kind", [modality], modality)
        return modality
    is_audio = spec.choice("kind", ["audio", "envelope"], "audio") == "audio"
    return "doppler" if is_audio else "envelope"


def _measured_layout(spec: SourceSpec, kind: Kind) -> tuple[StreamInfo, int]:
    """Return a stream that is not audio, and the number of channels in a frame."""
    like = spec.expected
    same = like if like and like.kind == kind else None
    rate_hz = spec.number("rate", same.rate_hz if same else None)
    lowest_hz, highest_hz = RATES_HZ[kind]
    if not lowest_hz <= rate_hz <= highest_hz:
        raise spec.refuse(f"rate must be a number from {lowest_hz:g} to {highest_hz:g}.")
    named = len(spec.names or (like.channels if like else ()))
    inputs = spec.whole_number("channels", named or 1, maximum=MAX_CHANNELS)
    channels = tuple(spec.name_inputs(inputs).values())
    return StreamInfo(kind, rate_hz, channels, same.details if same else {}), inputs
