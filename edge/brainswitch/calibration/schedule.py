"""The order and length of a session's steps."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from brainswitch.calibration.protocols import (
    BETWEEN,
    FLICKER_WARNING,
    IDLE,
    PROTOCOLS,
    REST,
    Cue,
)
from brainswitch.support.errors import InputError


class Pace(NamedTuple):
    trial_s: float
    between_s: tuple[float, float]
    settle_s: float
    """The wait before the first trial and after each pause, while feature windows fill."""
    prepare_s: tuple[float, float] = (2.0, 3.0)
    """The time from the instruction to the go signal. It varies, so nobody starts by habit."""


USUAL_PACE = Pace(6.0, (2.0, 3.0), 10.0)
FNIRS_PACE = Pace(12.0, (10.0, 13.0), 20.0)
"""Haemoglobin takes this long to rise and to come back."""


@dataclass(frozen=True)
class Step:
    cue: Cue
    duration_s: float
    lead_s: float = 0.0
    """For a trial, how long before it the instruction is given."""
    coming: Cue | None = None
    """For an instruction, the trial that it announces."""

    @property
    def is_trial(self) -> bool:
        return self.lead_s > 0


@dataclass(frozen=True, kw_only=True)
class Plan:
    tasks: Sequence[Cue] = PROTOCOLS["attempt"]
    trials: int = 60
    rest_s: float = 120.0
    flicker: bool = False
    lights: Sequence[Cue] = ()
    """The cues whose lights are shown, if those are more than the tasks'."""
    pace: Pace = USUAL_PACE
    seed: int | None = None

    def __post_init__(self) -> None:
        if self.flicker and not self.lit:
            raise InputError(
                "this protocol has no flicker. Leave out --flicker, or choose "
                "rotation, words or rotation-words."
            )
        if self.trials % (step := 2 * len(self.tasks)):
            nearest = step * math.ceil(self.trials / step)
            raise InputError(f"{self.trials} trials cannot be balanced. Ask for {nearest}.")

    @property
    def longest_s(self) -> float:
        """The longest that the session can take, without pauses."""
        trial_s = self.pace.prepare_s[1] + self.pace.trial_s + self.pace.between_s[1]
        return self.pace.settle_s + self.trials * trial_s + self.rest_s

    @property
    def lit(self) -> list[Cue]:
        return [cue for cue in self.lights or self.tasks if self.flicker and cue.flicker_hz]

    @property
    def warning(self) -> str:
        rates = " and ".join(f"{cue.flicker_hz:g}" for cue in self.lit)
        return FLICKER_WARNING.format(rates=rates) if self.flicker else ""

    def steps(self) -> list[Step]:
        """List the steps. Trials are shuffled in fours, so a session stopped early is balanced."""
        rng = random.Random(self.seed)
        cues = [cue for _ in range(self.trials) for task in self.tasks for cue in (task, REST)]
        steps = []
        for start in range(0, self.trials, 4):
            four = cues[start : min(start + 4, self.trials)]
            for cue in rng.sample(four, len(four)):
                steps.append(Step(cue, self.pace.trial_s, rng.uniform(*self.pace.prepare_s)))
                steps.append(Step(BETWEEN, rng.uniform(*self.pace.between_s)))
        return [*steps, Step(IDLE, self.rest_s)] if self.rest_s else steps
