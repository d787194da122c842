"""This defines what each part of the benchmark is given."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class BenchContext:
    """This holds the benchmark's options, and a folder to work in."""

    folder: Path
    """This folder is for scratch files, which the parts may share."""
    model: Path | None = None
    physionet: Path | None = None
    live_s: float = 30
    """Each measurement in real time lasts this long."""
