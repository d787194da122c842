"""Detection of the wake pattern: a self-paced run of efforts, about one every ten seconds."""

import math
from collections import deque
from collections.abc import Mapping
from itertools import islice

import numpy as np

from brainswitch.decoder.selection.likelihood import MAX_SQUARE
from brainswitch.decoder.selection.score_buffer import ScoreBuffer
from brainswitch.decoder.selection.settings import ResponseModel
from brainswitch.decoder.state import declare

# Every value here was chosen by judgement; none is fitted or taken from a paper.

# The wake pattern.
STEP_S = 1.0
"""The time between two updates of the statistic."""
SOONEST_STEPS, LATEST_STEPS = 8, 12
"""The range of the time from one effort to the next, in those steps."""
UNCUED_EFFECT_SCALE = 0.75
"""The size of an effort with no cue, on a later day, as a share of those in training."""

# The resting level.
LEVEL_MEMORY_S = 900.0
"""The time over which the level and the noise of rest are averaged."""
STEADYING_S = 20.0
"""Watching for this long tells the resting level to within one deviation of a reading."""

# The threshold, in natural logarithms of a likelihood ratio.
LOG_THRESHOLD = 1.7
"""The level of the statistic at which a wake confirmation begins."""
MAX_LOG_RATIO = 1.9
"""The most that one reading counts for.

It is shared among the possible lags, so a single effort or artefact stays under the threshold.
"""
LOG_THRESHOLD_PER_FAILURE = 1.1
"""How far each failed confirmation raises the threshold: by about one more effort."""
FAILURE_MEMORY_S = 1800.0
"""The time constant with which that rise wears off."""


class WakeDetector:
    """A Shiryaev-Roberts statistic: the likelihood ratio summed over all runs that end just now.

    It only decides when to begin a wake confirmation, so a false alarm costs a prompt and no more.
    """

    STATE = declare(
        levels=("_levels", dict[str, float]),
        variances=("_variances", dict[str, float]),
        memory_s=("_memory_s", float),
        runs=("_runs", deque[float]),
        failed_confirmations=("_failed_confirmations", float),
        since_s=("_since_s", float),
        next_s=("_next_s", float),
    )

    def __init__(self, responses: Mapping[str, ResponseModel]) -> None:
        self._responses = responses
        self._levels = dict.fromkeys(responses, 0.0)
        self._variances = dict.fromkeys(responses, 1.0)
        offset_sd = max((each.offset_sd for each in responses.values()), default=1.0)
        self._memory_s = STEP_S + STEADYING_S / offset_sd**2
        self._runs = deque([0.0] * LATEST_STEPS, LATEST_STEPS)
        self._failed_confirmations = 0.0
        self._since_s = self._next_s = 0.0

    def restart(self, time_s: float) -> None:
        """Forget the efforts before `time_s`."""
        self._runs.extend([0.0] * LATEST_STEPS)
        self._since_s = time_s

    def note_failed_confirmation(self) -> None:
        """Raise the threshold for a while, since a confirmation has come to nothing."""
        self._failed_confirmations += 1

    def forget_failed_confirmations(self) -> None:
        self._failed_confirmations = 0.0

    def step(self, time_s: float, scores: ScoreBuffer) -> bool:
        """Advance by a hop, and return whether the person seems to be trying to wake it."""
        if time_s < self._next_s or not self._responses:
            return False
        self._next_s = time_s + STEP_S
        self._failed_confirmations *= 1 - STEP_S / FAILURE_MEMORY_S
        names = scores.in_use()
        read_s = max(self._responses[name].to_s for name in names)
        if time_s - read_s < self._since_s:
            return False
        log_ratio = min(self._log_ratio(scores.readings(names, read_s)), MAX_LOG_RATIO)
        lags = LATEST_STEPS - SOONEST_STEPS + 1
        self._runs.append((1 + sum(islice(self._runs, lags))) / lags * math.exp(log_ratio))
        return self._runs[-1] >= math.exp(
            LOG_THRESHOLD + LOG_THRESHOLD_PER_FAILURE * self._failed_confirmations
        )

    def _log_ratio(self, readings: Mapping[str, float]) -> float:
        """The log-likelihood ratio of any effort just now. Rest's level and noise are updated."""
        if not readings:
            return -1.0  # else a run would grow with no signal at all
        self._memory_s = min(self._memory_s + STEP_S, LEVEL_MEMORY_S)
        log_ratios = np.zeros(1)
        for name, reading in readings.items():
            response, excess = self._responses[name], reading - self._levels[name]
            effect_sizes = UNCUED_EFFECT_SCALE * response.effort_sd * np.array(response.lifts)
            self._levels[name] += excess * STEP_S / self._memory_s
            variance = max(self._variances[name], 1)
            log_ratios = log_ratios + effect_sizes * (excess - effect_sizes / 2) / variance
            square = min(excess**2, MAX_SQUARE * variance)
            self._variances[name] += (square - self._variances[name]) * STEP_S / LEVEL_MEMORY_S
        return float(np.logaddexp.reduce(log_ratios)) - math.log(len(log_ratios))
