"""Tones, and speech from espeak-ng, as 16-bit mono samples."""

import re
import subprocess
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from brainswitch.sound.errors import SoundError

RATE_HZ = 22_050
"""The sample rate of all espeak-ng's own voices."""
WORDS_PER_MIN = 160
NOTE_S = 0.16
FULL_VOLUME = 100
TUNES_HZ = {
    "go": (523, 784),
    "rest": (523, 349),
    "high_beep": (880,),
    "low_beep": (440,),
    "done": (523, 659, 784),
    "unclear": (330, 330),
    "call": (988, 784, 988, 784),
}

_WAV_HEADER_BYTES = 44
_LONGEST_WAIT_S = 10.0
_VOLUME_STEP_DB = 0.4
"""So that the lowest volume is 40 dB below the full one."""


class Phrase(NamedTuple):
    text: str
    language: str


def duration_s(clip: bytes) -> float:
    return len(clip) / 2 / RATE_HZ


def guess_s(words: Phrase) -> float:
    """How long an unknown voice takes. A wide character, as in Chinese, is a whole syllable."""
    letters = sum(3 if unicodedata.east_asian_width(each) == "W" else 1 for each in words.text)
    return 0.5 + 0.08 * letters + 0.2 * words.text.count(",")


def silence(length_s: float) -> bytes:
    return bytes(2 * round(length_s * RATE_HZ))


def at_volume(clip: bytes, volume: int) -> bytes:
    """Scale a clip to a volume from 1 to 100, in steps that sound even. At 100 it is unchanged."""
    gain = 10 ** ((volume - FULL_VOLUME) * _VOLUME_STEP_DB / 20)
    return bytes(np.rint(np.frombuffer(clip, "<i2") * gain).astype("<i2"))


def tune(notes_hz: Sequence[float]) -> bytes:
    time_s = np.arange(round(NOTE_S * RATE_HZ)) / RATE_HZ
    envelope = np.interp(time_s, [0, 0.01, NOTE_S], [0, 0.5, 0])
    notes = np.sin(2 * np.pi * np.outer(notes_hz, time_s)) * envelope
    return (notes * 2**15).astype("<i2").tobytes()


def speech(words: Phrase) -> bytes:
    """Synthesise a phrase."""
    return _espeak(words, "--stdout", "-z", "-s", str(WORDS_PER_MIN))[_WAV_HEADER_BYTES:]


def phonemes(words: Phrase) -> str:
    """How a phrase is pronounced, in espeak-ng's own notation."""
    return _espeak(words, "-q", "-x").decode(errors="replace")


def _espeak(words: Phrase, *options: str) -> bytes:
    """Run espeak-ng. The text goes by standard input, where no other user can read it."""
    command = ["espeak-ng", "--stdin", "-b", "1", "-v", words.language, *options]
    # Unpatched, espeak-ng 1.51 and 1.52.0 drop the last byte of their input.
    text = f"{_plain(words.text)}\n".encode(errors="replace")
    try:
        done = subprocess.run(command, input=text, capture_output=True, timeout=_LONGEST_WAIT_S)
    except FileNotFoundError:
        missing = "the voice is not installed. Ask the installer to add it"
        raise SoundError(missing, "install espeak-ng") from None
    except (OSError, subprocess.TimeoutExpired):
        stuck = "the voice does not answer. Restart the device"
        raise SoundError(stuck, "espeak-ng hangs or cannot start") from None
    if done.returncode or ("--stdout" in options and not done.stdout.startswith(b"RIFF")):
        raise SoundError(
            f"the voice cannot speak {words.language!r}. Ask the installer for another language",
            "espeak-ng --voices lists the languages",
        )
    return done.stdout


def _plain(text: str) -> str:
    """Remove what espeak-ng would not read as text: [[phonemes]] and control characters."""
    text = "".join(" " if unicodedata.category(each) == "Cc" else each for each in text)
    return re.sub(r"\[(?=\[)", "[ ", text)
