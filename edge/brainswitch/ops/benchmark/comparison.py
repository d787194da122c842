"""Timing one job beside its peers: the same blocks, in turns, with the outputs compared."""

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
"""Takes the next block, and gives its output."""
Start = Callable[[], Step]
"""Sets up afresh, which is not timed."""

ROUNDS = 5
MIN_TURN_S = 0.05


@dataclass(frozen=True)
class Job:
    work: str
    ours: Start
    blocks: Sequence[Any]
    warm_up: int = 0
    """How many blocks fill the windows. They are neither timed nor compared."""


def race(job: Job, peers: Mapping[str, Start], *, times: float, tolerance: float) -> ResultRow:
    """`times` is the target. `tolerance` limits the mean absolute difference of the outputs."""
    timed = best_times(job, [job.ours, *peers.values()])
    (ours_s, ours), *theirs = timed
    for name, (_, output) in zip(peers, theirs, strict=True):
        check_agreement(f"{job.work}, {name}", ours, output, tolerance)
    peers_s = {name: each_s for name, (each_s, _) in zip(peers, theirs, strict=True)}
    return ResultRow.against(job.work, ours_s, peers_s, times)


def alone(job: Job) -> ResultRow:
    [(ours_s, _)] = best_times(job, [job.ours])
    return ResultRow(job.work, duration(ours_s))


def best_times(job: Job, starts: Sequence[Start]) -> list[tuple[float, list[Any]]]:
    """Each one's least CPU time a block, and its outputs. Taking turns shares out any load."""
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
    """A ratio means nothing unless both did the same work. A NaN never agrees."""
    difference = np.abs(np.array(ours, dtype=float) - np.array(theirs, dtype=float)).mean()
    if not difference <= tolerance:
        raise BrainswitchError(
            f"{what}: the outputs differ by {difference:.2g}, more than {tolerance:g}, so the "
            "times cannot be compared. Report this with the peer's version."
        )
