"""Doppler audio in WAV and FLAC files, left on disk until it is asked for."""

import logging
import re
from pathlib import Path

from brainswitch.errors import InputError, import_extra
from brainswitch.streams import Block, StreamInfo
from brainswitch_host.readers.options import ReadOptions
from brainswitch_host.recording import Recording, Stream

logger = logging.getLogger("brainswitch")


def read(path: Path, options: ReadOptions) -> Recording:
    soundfile = import_extra("soundfile", "host")

    def damaged(error: Exception) -> InputError:
        cause = getattr(error, "error_string", str(error)).rstrip(".")
        return InputError(f"{path}: cannot be read as audio ({cause}). Copy or export it again.")

    try:
        about = soundfile.info(path)
    except soundfile.SoundFileError as error:
        raise damaged(error) from error
    if about.frames == 0:
        raise InputError(f"{path}: it holds no audio. Copy or record it again.")

    def read_rows(start: int, stop: int) -> Block:
        try:
            rows, _ = soundfile.read(path, start=start, stop=stop, dtype="float32", always_2d=True)
        except soundfile.SoundFileError as error:
            raise damaged(error) from error
        return rows

    read_rows(about.frames - 1, about.frames)  # a FLAC file cut short fails only at its end
    if re.search(r"^data : \d+ \(should be", about.extra_info, re.MULTILINE):
        logger.warning("%s was cut short. Using the %.1f s that it holds.", path, about.duration)
    info = StreamInfo("doppler", float(about.samplerate), audio_channels(about.channels))
    return Recording(path, {"doppler": Stream(info, about.frames, read_rows)})


def audio_channels(count: int) -> tuple[str, ...]:
    usual = {1: ("mono",), 2: ("left", "right")}
    return usual.get(count, tuple(f"audio{number + 1}" for number in range(count)))


def audio_beside(path: Path) -> Path | None:
    """The audio named after a recording: for `s1_raw.fif`, `s1_raw.wav` or else `s1.wav`."""
    stem = Path(path.name.removesuffix(".gz")).stem
    for name in (stem, re.sub(r"[-_](raw|eeg)$", "", stem)):
        for suffix in (".wav", ".WAV", ".flac", ".FLAC"):
            if (beside := path.with_name(name + suffix)).is_file():
                return beside
    return None
