"""Recognising a recording that a model was trained on, without keeping any of it."""

import hashlib
from collections.abc import Iterable

import numpy as np

from brainswitch.model import Model
from brainswitch_host.recording import Recording, Stream

BLOCK_SAMPLES = 1 << 18
PIECE_VALUES = 1 << 18
"""About how many numbers are in memory at once. It changes no digest."""
DIGITS = 16  # The hexadecimal digits of each digest that are kept.


def fingerprints(recordings: Iterable[Recording]) -> list[str]:
    """A one-way digest of each stream. Names, labels, units and offsets play no part."""
    streams = (stream for each in recordings for stream in each.streams.values())
    return sorted({digest for stream in streams if (digest := _digest(stream))})


def was_trained_on(model: Model, recording: Recording) -> bool:
    """Whether the model's fingerprints include one of this recording's streams.

    False also for a model that keeps no fingerprints, as those of format 1 do not.
    """
    if "eeg" in model.sensors:
        recording = recording.with_channels(model.sensors["eeg"].trained.channels)
    known = model.training.get("fingerprints")
    return isinstance(known, list) and any(each in known for each in fingerprints([recording]))


def _digest(stream: Stream) -> str | None:
    """A hash of which samples are higher than the one before.

    None if none is, since dead sensors are all alike.
    """
    digest, alive = hashlib.sha256(), False
    # A power of two, so that pieces end at whole bytes of the digest, and with each block.
    piece_samples = PIECE_VALUES >> (len(stream.info.channels) - 1).bit_length()
    for start in range(0, stream.samples, piece_samples):
        stop = start + piece_samples
        piece = stream.read(start, stop + 1 if stop % BLOCK_SAMPLES else stop)
        rises = piece[1:] > piece[:-1]
        alive = alive or bool(rises.any())
        digest.update(np.packbits(rises).tobytes())
    return digest.hexdigest()[:DIGITS] if alive else None
