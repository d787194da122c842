"""What each part of the benchmark is given."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class BenchContext:
    folder: Path
    """For scratch files, which the parts may share."""
    model: Path | None = None
    physionet: Path | None = None
    live_s: float = 30
    """How long each measurement in real time lasts."""
