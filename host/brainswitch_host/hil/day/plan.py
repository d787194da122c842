"""What befalls the home, and when the person wants to call. A seed settles both."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

NoticeableKind = Literal[
    "speaker unplugged",
    "speaker late",
    "one electrode flat",
    "all electrodes flat",
    "electrodes noisy",
    "amplifier off",
    "disk full",
    "clock wrong",
    "kill",
    "two phones",
]
MishapKind = NoticeableKind | Literal["speaker muted"]
"""No software can tell that a speaker is turned down, so a drawn day never has that."""

# These were chosen by judgement, to crowd far more into a day than a home would meet.
MISHAPS_APART_S = 1200.0
TRIES_APART_S = 900.0
_LENGTHS_S = 20.0, 2400.0
"""The range of a mishap's length, which is drawn evenly on a logarithmic scale."""
_RESTART_S = 10.0


@dataclass(frozen=True)
class Mishap:
    """One thing that goes wrong for a while. Times are seconds into the day."""

    kind: MishapKind
    start_s: float
    end_s: float

    def is_on(self, time_s: float) -> bool:
        return self.start_s <= time_s < self.end_s


@dataclass(frozen=True)
class DayPlan:
    """A day's mishaps, which may overlap, and the times at which the person wants to call."""

    seed: int
    length_s: float
    start_hour: float
    mishaps: tuple[Mishap, ...]
    tries_s: tuple[float, ...]


def draw_day(seed: int, hours: float, mishaps_apart_s: float = MISHAPS_APART_S) -> DayPlan:
    """Draw a day. Every kind of mishap comes once before any comes again."""
    rng, length_s = np.random.default_rng(seed), hours * 3600
    kinds = _shuffled_kinds(rng)
    mishaps = []
    for start_s in _random_times(rng, length_s, mishaps_apart_s):
        kind = next(kinds)
        lasts_s = _RESTART_S if kind == "kill" else float(np.exp(rng.uniform(*np.log(_LENGTHS_S))))
        mishaps.append(Mishap(kind, start_s, start_s + lasts_s))
    # A try is likeliest to be lost as a mishap begins, so half of those get one.
    near_s = [max(m.start_s + rng.uniform(-60, 30), 0) for m in mishaps if rng.random() < 0.5]
    tries_s = sorted([*_random_times(rng, length_s, TRIES_APART_S), *near_s])
    return DayPlan(seed, length_s, rng.uniform(0, 24), tuple(mishaps), tuple(tries_s))


def _random_times(rng: np.random.Generator, length_s: float, apart_s: float) -> list[float]:
    return sorted(rng.uniform(0, length_s, round(length_s / apart_s)).tolist())


def _shuffled_kinds(rng: np.random.Generator) -> Iterator[NoticeableKind]:
    kinds = get_args(NoticeableKind)
    while True:
        yield from (kinds[index] for index in rng.permutation(len(kinds)))
