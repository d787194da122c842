"""Noticing a run of efforts, about one every ten seconds, at times that the person chooses."""

import math
from collections import deque
from collections.abc import Mapping
from itertools import islice

from brainswitch.decoder.selection.likelihood import MAX_SQUARE
from brainswitch.decoder.selection.score_buffer import ScoreBuffer
from brainswitch.decoder.selection.settings import ResponseModel

STEP_S = 1.0
SOONEST_STEPS, LATEST_STEPS = 8, 12
"""From one effort to the next."""
LEVEL_MEMORY_S = 900.0
STEADYING_S = 20.0
"""Watching for this long tells the resting level to within one deviation of a reading."""
STRENGTH = 0.75
"""Efforts with no cue, on a later day, as a share of those in training."""
MAX_PER_EFFORT = 1.9
"""It is shared among the lags, so one effort, or one artefact, in calm rest is no run."""
BOUND = 1.7
BOUND_PER_LAPSE = 1.1
LAPSE_MEMORY_S = 1800.0


class WakeDetector:
    """A Shiryaev-Roberts statistic: the likelihood ratio summed over all runs that end just now.

    It only decides when to put the challenge, so a false alarm costs a prompt and no more.
    """

    def __init__(self, gauges: Mapping[str, ResponseModel]) -> None:
        self._gauges = gauges
        self._levels = dict.fromkeys(gauges, 0.0)
        self._variances = dict.fromkeys(gauges, 1.0)
        offset_sd = max((each.offset_sd for each in gauges.values()), default=1.0)
        self._memory_s = STEP_S + STEADYING_S / offset_sd**2
        self._runs = deque([0.0] * LATEST_STEPS, LATEST_STEPS)
        self._lapses = 0.0
        self._since_s = self._next_s = 0.0

    def restart(self, time_s: float) -> None:
        """Forget the efforts before `time_s`."""
        self._runs.extend([0.0] * LATEST_STEPS)
        self._since_s = time_s

    def note_lapse(self) -> None:
        """A challenge has come to nothing, so for a while the next takes more evidence."""
        self._lapses += 1

    def forget_lapses(self) -> None:
        self._lapses = 0.0

    def step(self, time_s: float, trace: ScoreBuffer) -> bool:
        """True if the person seems to be trying."""
        if time_s < self._next_s or not self._gauges:
            return False
        self._next_s = time_s + STEP_S
        self._lapses *= 1 - STEP_S / LAPSE_MEMORY_S
        names = trace.in_use()
        read_s = max(self._gauges[name].to_s for name in names)
        if time_s - read_s < self._since_s:
            return False
        log_ratio = min(self._log_ratio(trace.readings(names, read_s)), MAX_PER_EFFORT)
        lags = LATEST_STEPS - SOONEST_STEPS + 1
        self._runs.append((1 + sum(islice(self._runs, lags))) / lags * math.exp(log_ratio))
        return self._runs[-1] >= math.exp(BOUND + BOUND_PER_LAPSE * self._lapses)

    def _log_ratio(self, readings: Mapping[str, float]) -> float:
        """Of an effort just now against rest, whose level and noise are followed slowly."""
        if not readings:
            return -1.0  # else a run would grow with no signal at all
        self._memory_s = min(self._memory_s + STEP_S, LEVEL_MEMORY_S)
        log_ratio = 0.0
        for name, reading in readings.items():
            lift, excess = STRENGTH * self._gauges[name].effort_sd, reading - self._levels[name]
            self._levels[name] += excess * STEP_S / self._memory_s
            variance = max(self._variances[name], 1)
            log_ratio += lift * (excess - lift / 2) / variance
            square = min(excess**2, MAX_SQUARE * variance)
            self._variances[name] += (square - self._variances[name]) * STEP_S / LEVEL_MEMORY_S
        return log_ratio
