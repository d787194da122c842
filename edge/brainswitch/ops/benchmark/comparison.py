"""This times a job beside other libraries, its peers, and checks that their outputs agree."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from brainswitch.decoder.streams import Floats
from brainswitch.ops.benchmark.result_row import ResultRow, duration
from brainswitch.support.errors import BrainswitchError

Step = Callable[[Any], Any]
"""A step takes the next block, and returns its output."""
Start = Callable[[], Step]
"""A start sets up a fresh step. It is not timed."""

# These were chosen by judgement.
ROUNDS = 5
"""Each contender gets this many turns."""
MIN_TURN_S = 0.05
"""A turn repeats the job until it has used this much CPU time."""


@dataclass(frozen=True)
class Job:
    """A job is one piece of work to time: its name, our way to do it, and its input."""

    work: str
    ours: Start
    blocks: Sequence[Any]
    warm_up: int = 0
    """This many blocks first fill the windows. They are neither timed nor compared."""


def compare(job: Job, peers: Mapping[str, Start], *, times: float, tolerance: float) -> ResultRow:
    """Time a job and its peers, and return the row that compares them.

    `times` is the speed-up that is the target. `tolerance` limits the mean absolute difference of
    the outputs.
    """
    timed = best_times(job, [job.ours, *peers.values()])
    (ours_s, ours), *theirs = timed
    for name, (_, output) in zip(peers, theirs, strict=True):
        check_agreement(f"{job.work}, {name}", ours, output, tolerance)
    peers_s = {name: each_s for name, (each_s, _) in zip(peers, theirs, strict=True)}
    return ResultRow.against(job.work, ours_s, peers_s, times)


def alone(job: Job) -> ResultRow:
    """Time a job without peers, and return its row."""
    [(ours_s, _)] = best_times(job, [job.ours])
    return ResultRow(job.work, duration(ours_s))


def best_times(job: Job, starts: Sequence[Start]) -> list[tuple[float, list[Any]]]:
    """Return each contender's least CPU time for a block, and its outputs.

    They take turns, so that any load on the computer falls on all alike.
    """
    best: list[tuple[float, list[Any]]] = [(math.inf, [])] * len(starts)
    for _ in range(ROUNDS):
        for index, start in enumerate(starts):
            turn_ends_s = time.process_time() + MIN_TURN_S
            while time.process_time() < turn_ends_s:
                best[index] = min(best[index], run_once(job, start), key=lambda each: each[0])
    return best


def run_once(job: Job, start: Start) -> tuple[float, list[Any]]:
    step = start()
    for block in job.blocks[: job.warm_up]:
        step(block)
    timed = job.blocks[job.warm_up :]
    began_s = time.process_time()
    outputs = [step(block) for block in timed]
    return (time.process_time() - began_s) / len(timed), outputs


def check_agreement(
    what: str, ours: Sequence[Any] | Floats, theirs: Sequence[Any] | Floats, tolerance: float
) -> None:
    """Raise unless two outputs agree, since only equal work can be compared. A NaN never does."""
    difference = np.abs(np.array(ours, dtype=float) - np.array(theirs, dtype=float)).mean()
    if not difference <= tolerance:
        raise BrainswitchError(
            f"{what}: the outputs differ by {difference:.2g}, more than {tolerance:g}, so the "
            "times cannot be compared. Report this with the peer's version."
        )
