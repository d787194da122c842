"""Finished cases on disk, each under a digest of all that decided it."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path

import numpy as np

from brainswitch.support.files import replacing
from brainswitch_host.recording import Recording
from brainswitch_host.study.design import Case, Study
from brainswitch_host.study.results import Result

BLOCK_SAMPLES = 1 << 18


def signal_digest(recordings: Sequence[Recording]) -> str:
    """A hash of the signal and labels as read, so it covers sidecar files and reading options."""
    digest = hashlib.sha256()
    for recording in recordings:
        digest.update(repr((recording.layout, recording.markers, recording.simulated)).encode())
        digest.update(repr((recording.bad_channels, recording.keep_bad)).encode())
        for stream in recording.streams.values():
            for start in range(0, stream.samples, BLOCK_SAMPLES):
                digest.update(np.ascontiguousarray(stream.read(start, start + BLOCK_SAMPLES)).data)
    return digest.hexdigest()


def result_path(folder: Path, study: Study, case: Case, signal: str) -> Path:
    """Where a case's result is kept, given its person's `signal_digest`."""
    causes = version("brainswitch"), signal, case.recipe, case.pair, study.options, study.optimistic
    return folder / f"{hashlib.sha256(repr(causes).encode()).hexdigest()[:24]}.json"


def keep(result: Result, path: Path) -> None:
    with replacing(path) as draft:
        draft.write_text(json.dumps(asdict(result)), encoding="utf-8")


def kept(path: Path) -> Result | None:
    """A case's stored result. None if it is missing or damaged, so that the case is run again."""
    try:
        return Result.from_json(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError, KeyError, AttributeError):
        return None
