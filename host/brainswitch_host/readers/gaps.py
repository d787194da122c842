"""Finding and reporting a signal's gaps, in one way for every format."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from brainswitch.lab.signals import MODALITY_NAMES, Block, Channel
from brainswitch.lab.signals import channels as rule
from brainswitch_host.readers.checks import warn
from brainswitch_host.recording import Recording, Stream

_MAX_MADE_UP_SHARE = 0.9  # A flag that is raised more often than this means something else.


def report_gaps(recording: Recording) -> None:
    """Say how many samples each stream lacks, after its first.

    Audio is too long to search, so its reader reports the gaps that it placed.
    """
    for modality, stream in recording.streams.items():
        if stream.info.kind == "doppler":
            continue
        lost, first, begun = 0, 0, False
        for start, block in stream.pieces():
            missing = np.isnan(block).all(axis=1)
            rows = np.flatnonzero(missing & (begun | np.logical_or.accumulate(~missing)))
            first = start + int(rows[0]) if len(rows) and not lost else first
            lost, begun = lost + len(rows), begun or not missing.all()
        name = MODALITY_NAMES[modality] if len(recording.streams) > 1 else ""
        warn_of_gaps(recording.path, lost, first / stream.info.rate_hz, name)


def warn_of_gaps(path: Path, lost: int, first_s: float, signal: str = "") -> None:
    if lost:
        whose = f" of the {signal}" if signal else ""
        warn(path, f"{lost} samples are missing, from {first_s:.1f} s on. They are gaps{whose}.")


def without_made_up_samples(stored: Stream, channels: Sequence[Channel]) -> Stream:
    """The stream with a gap wherever the amplifier's flag says that it filled in for a loss."""
    if not (flag := rule.loss_flag(channels)):
        return stored
    if not 0 < flag.raised(stored.column(flag.column)).mean() < _MAX_MADE_UP_SHARE:
        return stored

    def read(start: int, stop: int) -> Block:
        block = stored.read(start, stop)
        return np.where(flag.raised(block[:, [flag.column]]), np.nan, block)

    return replace(stored, read=read)
