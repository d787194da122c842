"""Doppler audio in WAV and FLAC files, left on disk until it is asked for."""

import io
import re
from bisect import bisect_left
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from brainswitch.lab.signals import Block, StreamInfo
from brainswitch.support.errors import InputError, import_extra
from brainswitch_host.readers.arteries import usual_channels
from brainswitch_host.readers.checks import LONGEST_S, parsing, warn
from brainswitch_host.readers.options import ReadOptions
from brainswitch_host.recording import Recording, Stream

soundfile = import_extra("soundfile", "host")

_HEADER_BYTES = 4096


def read(path: Path, options: ReadOptions) -> Recording:
    with parsing("audio"):
        unclosed = _unstated_length_at(path)
        with _opened(path, unclosed) as audio:
            about = soundfile.info(audio)
    # A FLAC file that was never closed states no length, which libsndfile gives as a huge one.
    frames = min(about.frames, LONGEST_S * about.samplerate)
    if frames and _fails_at(path, unclosed, frames - 1):
        frames = bisect_left(range(frames), True, key=partial(_fails_at, path, unclosed))
    if not frames:
        raise InputError("it holds no audio that can be read. Copy or record it again.")
    overstated = re.search(r"^data : \d+ \(should be", about.extra_info, re.MULTILINE)
    if unclosed or overstated or frames < about.frames:
        seconds = frames / about.samplerate
        warn(path, f"it was cut short. Using the {seconds:.1f} s that it holds.")

    def read_rows(start: int, stop: int) -> Block:
        try:
            rows = _rows(path, unclosed, min(start, frames - 1), min(stop, frames))
        except soundfile.SoundFileError as error:
            fault = f"its audio is damaged near {start / about.samplerate:.0f} s"
            raise InputError(f"{path}: {fault}. Copy or export it again.") from error
        return rows[int(start >= frames) :]

    info = StreamInfo("doppler", float(about.samplerate), usual_channels(about.channels))
    return Recording(path, {"doppler": Stream(info, frames, read_rows)})


def _unstated_length_at(path: Path) -> int | None:
    """Where a WAV file that was never closed still gives the length of its audio as zero."""
    with path.open("rb") as file:
        start = file.read(_HEADER_BYTES)
    at = start.find(b"data")
    unstated = start.startswith(b"RIFF") and at > 0 and start[at + 4 : at + 8] == bytes(4)
    return at + 4 if unstated else None


class _WithLength(io.FileIO):
    """An unclosed WAV file, read with its length filled in. The file itself is unchanged."""

    def __init__(self, path: Path, length_at: int) -> None:
        super().__init__(path)
        length = min(path.stat().st_size - length_at - 4, 2**32 - 1)
        self._header = self.read(length_at) + length.to_bytes(4, "little")
        self.seek(0)

    def readinto(self, buffer: Any) -> int:
        start = self.tell()
        count = super().readinto(buffer) or 0
        mended = self._header[start : start + count]
        buffer[: len(mended)] = mended
        return count


def _opened(path: Path, unclosed: int | None) -> AbstractContextManager[Any]:
    return nullcontext(path) if unclosed is None else _WithLength(path, unclosed)


def _rows(path: Path, unclosed: int | None, start: int, stop: int) -> Block:
    with _opened(path, unclosed) as audio:
        return soundfile.read(audio, start=start, stop=stop, dtype="float32", always_2d=True)[0]


def _fails_at(path: Path, unclosed: int | None, frame: int) -> bool:
    try:
        return not len(_rows(path, unclosed, frame, frame + 1))
    except soundfile.SoundFileError:
        return True
