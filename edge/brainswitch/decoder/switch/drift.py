"""Unsupervised drift correction: following a branch's resting score and its noise."""

import math
from collections import deque
from dataclasses import dataclass
from itertools import islice

from brainswitch.decoder.state import Part, declare
from brainswitch.decoder.streams import HOP_S

# Times are in feature windows, so that slow blood flow is followed more slowly than EEG. Sizes
# (`_SD`) are in standard deviations of the resting score. Values were chosen by judgement, except
# where an origin is given.

# How quickly the resting level is followed.
FIRST_MEMORY_WINDOWS = 2.5
"""The level's memory at a start: short, so that a new day or a refitted cap is caught up with."""
LAGGING_SD, LAGGING_MEMORY_WINDOWS = 0.6, 15.0
"""When the level lags the resting score by this much on average, its memory is cut to this."""

# Telling efforts from drift.
BUSY_MEMORY_SHARE = 2 / 3
"""The memory of how often the person makes an effort, as a share of the level's memory."""
FIRST_BUSY_SHARE, MIN_BUSY_SHARE = 0.2, 0.02
"""The prior probability that a hop is an effort: at a start, and at its lowest."""
STUCK_WINDOWS, STUCK_SHARE = 10, 0.7
"""A score that looks like an effort for this share of this many windows is taken to have shifted.
"""

# Bounds on the corrections.
LARGEST_STEP_SD = 2.0
"""The most that one hop's score counts for, as a distance from the level."""
LARGEST_OFFSET_SD = 10.0
"""The farthest that the level may move from training's."""
LARGEST_NOISE_RATIO = 3.0
"""The most that the score is divided by on a noisy day."""

# Easing: lowering the threshold while efforts come often.
RAISED_SD = 1.0
"""A score above this counts as raised."""
RAISED_AT_REST, RAISED_IN_USE = 0.16, 0.24
"""The shares of time with a raised score at which easing begins, and is full.

The first is the share of a normal distribution that lies above one deviation.
"""
EASING_DELAY_WINDOWS = 2
"""Easing lags by this long, so that an effort does not lower its own threshold."""


@dataclass(frozen=True)
class DriftSettings:
    """The statistics of a branch's held-out score in training, and how to follow its drift."""

    rest_mean: float
    rest_sd: float
    effort_sd: float
    """The effect size: how far an effort lifts the score, in `rest_sd`."""
    contrast: float
    """The share of the score from before the present window that is taken off."""
    window_s: float
    roughness: float = 0.0
    """The mean size of the score's second difference; zero if noise is not followed."""
    least_noise_ratio: float = 1.0
    """A score that is quieter than in training is scaled up, as far as this ratio asks."""
    memory_windows: float = 15.0
    """How long the resting level and the noise are averaged over."""
    memory_growth: float = 1.0
    """After a start, the level's memory grows by this many hops a hop. Under 1, the level that
    training left is soon forgotten."""
    easing_sd: float = 0.0
    """The most that the threshold is lowered while efforts come often."""

    def __post_init__(self) -> None:
        in_range = (
            math.isfinite(self.rest_mean)
            and 0 < self.rest_sd < math.inf
            and 0 <= self.effort_sd <= 100
            and 0 <= self.contrast <= 1
            and 1 <= self.window_s <= 180
            and 0 <= self.roughness < math.inf
            and 0.5 <= self.least_noise_ratio <= 1
            and FIRST_MEMORY_WINDOWS <= self.memory_windows <= 600
            and 0 < self.memory_growth <= 1
            and 0 <= self.easing_sd <= 1
        )
        if not in_range:
            raise ValueError("the drift settings are out of range")


class NoiseEstimator:
    """Estimates how many times noisier than in training the score is, within bounds.

    It reads the score's second difference, which efforts and drift hardly touch.
    """

    STATE = declare(
        memory_hops=("_memory_hops", float),
        earlier=("_earlier", deque[float]),
        ratio=("_ratio", float),
    )

    def __init__(self, settings: DriftSettings) -> None:
        self._usual_roughness, self._min_ratio = settings.roughness, settings.least_noise_ratio
        window_hops = settings.window_s / HOP_S
        self._memory_hops = FIRST_MEMORY_WINDOWS * window_hops
        self._longest_hops = settings.memory_windows * window_hops
        self._earlier: deque[float] = deque(maxlen=2)
        self._ratio = 1.0

    def reset(self) -> None:
        """Forget the latest scores, since the next does not follow on from them."""
        self._earlier.clear()

    def step(self, score: float) -> float:
        if self._usual_roughness and len(self._earlier) == 2:
            second_difference = abs(score - 2 * self._earlier[1] + self._earlier[0])
            self._memory_hops = _between(self._memory_hops + 1, 0, self._longest_hops)
            # Bounded, so that one jump cannot deafen the switch.
            ratio = _between(
                second_difference / self._usual_roughness,
                0,
                4 * self._ratio if self._ratio > 1 else 4,
            )
            self._ratio += (ratio - self._ratio) / self._memory_hops
        self._earlier.append(score)
        return _between(self._ratio, self._min_ratio, LARGEST_NOISE_RATIO)


class ActivityEstimator:
    """Estimates how often efforts have come lately, from 0 in plain rest to 1.

    Weak efforts cannot be told from rest one by one, so frequent ones lift the resting level and
    would be missed for nothing. They do show in how much of the time the score is raised.
    """

    STATE = declare(shares=("_shares", deque[float]))

    def __init__(self, settings: DriftSettings) -> None:
        window_hops = round(settings.window_s / HOP_S)
        self._memory_hops = BUSY_MEMORY_SHARE * settings.memory_windows * window_hops
        delay_hops = EASING_DELAY_WINDOWS * window_hops
        self._shares = deque([RAISED_AT_REST] * delay_hops, maxlen=delay_hops)

    def step(self, score_sd: float, pace: float) -> float:
        share = self._shares[-1]
        self._shares.append(share + pace * ((score_sd > RAISED_SD) - share) / self._memory_hops)
        activity = (self._shares[0] - RAISED_AT_REST) / (RAISED_IN_USE - RAISED_AT_REST)
        return 0.0 if activity < 0 else min(activity, 1.0)


class DriftTracker:
    """Gives the score in standard deviations above its present resting level.

    A plain running mean sits lower in a long rest than in a session full of efforts, and so turns
    rest into presses. Here the score is taken as a mixture of rest and effort, and the likely
    effort is left out, so the level is the same however often the person tries.

    A score that stays high for longer than anyone keeps up an effort is taken for drift after all.
    That can only lower the evidence, and it lets the switch answer again after a sudden shift.
    """

    STATE = declare(
        easing_sd=("easing_sd", float),
        noise=("_noise", Part),
        activity=("_activity", Part),
        level=("_level", float),
        lag=("_lag", float),
        memory_windows=("_memory_windows", float),
        busy_share=("_busy_share", float),
        stuck_share=("_stuck_share", float),
        catching_up_hops=("_catching_up_hops", int),
        history=("_history", deque[float]),
    )

    def __init__(self, settings: DriftSettings) -> None:
        self.easing_sd = 0.0
        """How far the threshold may be lowered at the latest hop."""
        self._settings = settings
        self._window_hops = round(settings.window_s / HOP_S)
        self._busy_hops = round(BUSY_MEMORY_SHARE * settings.memory_windows) * self._window_hops
        self._stuck_hops = STUCK_WINDOWS * self._window_hops
        self._noise = NoiseEstimator(settings)
        self._activity = ActivityEstimator(settings)
        self._level = self._lag = 0.0
        self._memory_windows = FIRST_MEMORY_WINDOWS
        self._busy_share = self._stuck_share = FIRST_BUSY_SHARE
        self._catching_up_hops = 0
        self._history = deque([0.0] * 2 * self._window_hops, maxlen=2 * self._window_hops)

    def start_from(self, level_sd: float) -> None:
        """Take this for the resting level, in place of training's."""
        self._level = level_sd

    def skip(self) -> None:
        """Pass over a hop that has no score."""
        self._noise.reset()
        shorter = self._memory_windows - 1 / self._window_hops
        self._memory_windows = max(shorter, FIRST_MEMORY_WINDOWS)
        self._history.append(0.0)

    def step(self, score: float, pace: float = 1.0) -> float:
        """Return the corrected score. `pace` scales the speed of adaptation, and 0 holds it."""
        settings = self._settings
        noise = self._noise.step(score)
        excess = (score - settings.rest_mean) / settings.rest_sd - self._level
        self._memory_windows += settings.memory_growth / self._window_hops
        if self._memory_windows > settings.memory_windows:
            self._memory_windows = settings.memory_windows
        quiet = noise if noise < 1 else 1.0  # on a quiet day the efforts are smaller too
        effort = self._effort_probability(excess / quiet, pace) * settings.effort_sd * quiet
        step = _clip(excess - effort, LARGEST_STEP_SD)
        self._lag += pace * (step - self._lag) / self._stuck_hops
        if abs(self._lag) > LAGGING_SD:
            self._memory_windows = min(self._memory_windows, LAGGING_MEMORY_WINDOWS)
        step = pace * step / (self._memory_windows * self._window_hops)
        self._level = _clip(self._level + step, LARGEST_OFFSET_SD)
        # Bounded below, so that a wild dip cannot come back a window later as a press.
        self._history.append(excess if excess > -LARGEST_STEP_SD else -LARGEST_STEP_SD)
        compared = self._window_hops * 3 // 4
        earlier = sum(islice(self._history, compared)) / compared
        corrected = (excess - settings.contrast * earlier) / noise
        if settings.easing_sd:
            self.easing_sd = settings.easing_sd * self._activity.step(corrected, pace)
        return corrected

    def _effort_probability(self, excess: float, pace: float) -> float:
        """The probability that this score is an effort, given how busy the person has been."""
        if self._catching_up_hops:
            self._catching_up_hops -= 1
            return 0.0
        effect_size = self._settings.effort_sd
        prior = _between(self._busy_share, MIN_BUSY_SHARE, 0.5)
        odds = prior / (1 - prior) * math.exp(_clip(effect_size * (excess - effect_size / 2), 30))
        effort = odds / (1 + odds)
        self._busy_share += pace * (effort - self._busy_share) / self._busy_hops
        self._stuck_share += pace * (effort - self._stuck_share) / self._stuck_hops
        if self._stuck_share > STUCK_SHARE:
            self._catching_up_hops, self._memory_windows = self._stuck_hops, FIRST_MEMORY_WINDOWS
            self._busy_share = self._stuck_share = MIN_BUSY_SHARE
            self._activity = ActivityEstimator(self._settings)
        return effort


def _between(value: float, low: float, high: float) -> float:
    """Clamp a value. This is several times faster than `min` and `max`, which training feels."""
    return low if value < low else high if value > high else value


def _clip(value: float, bound: float) -> float:
    return -bound if value < -bound else bound if value > bound else value
