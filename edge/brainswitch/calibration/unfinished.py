"""Marks on the disk for work under way, so that the next run can say what was cut short."""

import contextlib
from pathlib import Path

from brainswitch.runtime.mode.state import ROUND_NAMES
from brainswitch.support.problems import Code, Problem
from brainswitch.support.storage import write_private

TRAINING = "training"
_NAMES = {str(kind): name for kind, name in ROUND_NAMES.items()} | {TRAINING: "the model's update"}


class UnfinishedWork:
    """Keeps a file for each round or training that has begun and not ended.

    Its methods need the disk, so they are not for the loop's thread. A disk that fails stops none
    of the work.
    """

    def __init__(self, state_dir: Path | None) -> None:
        self._marks = {work: state_dir / f"unfinished-{work}" for work in _NAMES if state_dir}
        self._cut_short: list[str] = []
        with contextlib.suppress(OSError):
            self._cut_short = [work for work, mark in self._marks.items() if mark.exists()]

    @property
    def problem(self) -> Problem | None:
        """What the last run left unfinished, until a carer has seen it or has begun again."""
        names = " and ".join(_NAMES[work] for work in self._cut_short)
        return Problem(Code.WORK_CUT_SHORT, names) if names else None

    def begin(self, work: str) -> None:
        self.dismiss()
        with contextlib.suppress(OSError, ValueError):
            if mark := self._marks.get(work):
                write_private(mark, work)

    def end(self, work: str) -> None:
        with contextlib.suppress(OSError):
            if mark := self._marks.get(work):
                mark.unlink()

    def dismiss(self) -> None:
        cut_short, self._cut_short = self._cut_short, []
        for work in cut_short:
            self.end(work)
