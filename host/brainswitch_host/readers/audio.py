"""Doppler audio in WAV and FLAC files, left on disk until it is asked for."""

import logging
import re
from bisect import bisect_left
from pathlib import Path

from brainswitch.errors import InputError, import_extra
from brainswitch.streams import Block, StreamInfo
from brainswitch_host.readers.arteries import usual_channels
from brainswitch_host.readers.failures import parsing
from brainswitch_host.readers.limits import LONGEST_S
from brainswitch_host.readers.options import ReadOptions
from brainswitch_host.recording import Recording, Stream

soundfile = import_extra("soundfile", "host")
logger = logging.getLogger("brainswitch")


def read(path: Path, options: ReadOptions) -> Recording:
    with parsing("audio"):
        about = soundfile.info(path)
    # A FLAC file that was never closed states no length, which libsndfile gives as a huge one.
    frames = min(about.frames, LONGEST_S * about.samplerate)
    if frames and _fails_at(path, frames - 1):
        frames = bisect_left(range(frames), True, key=lambda frame: _fails_at(path, frame))
    if not frames:
        raise InputError("it holds no audio that can be read. Copy or record it again.")
    if frames < about.frames or re.search(r"^data : \d+ \(should be", about.extra_info, re.M):
        seconds = frames / about.samplerate
        logger.warning("%s was cut short. Using the %.1f s that it holds.", path, seconds)

    def read_rows(start: int, stop: int) -> Block:
        try:
            return _rows(path, min(start, frames - 1), min(stop, frames))[int(start >= frames) :]
        except soundfile.SoundFileError as error:
            raise InputError(
                f"{path}: its audio is damaged near {start / about.samplerate:.0f} s. "
                "Copy or export it again."
            ) from error

    info = StreamInfo("doppler", float(about.samplerate), usual_channels(about.channels))
    return Recording(path, {"doppler": Stream(info, frames, read_rows)})


def _rows(path: Path, start: int, stop: int) -> Block:
    return soundfile.read(path, start=start, stop=stop, dtype="float32", always_2d=True)[0]


def _fails_at(path: Path, frame: int) -> bool:
    try:
        return not len(_rows(path, frame, frame + 1))
    except soundfile.SoundFileError:
        return True
