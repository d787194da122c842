"""Unsupervised drift correction: following a branch's resting score and its noise."""

import math
from collections import deque
from dataclasses import asdict, dataclass

from brainswitch.decoder.native.drift import FIRST_MEMORY_WINDOWS, LARGEST_OFFSET_SD, DriftKernel
from brainswitch.decoder.state import Part, declare
from brainswitch.decoder.streams import HOP_S, Floats
from brainswitch.decoder.switch.kernel_state import Latest, Number

__all__ = ["LARGEST_OFFSET_SD", "DriftSettings", "DriftTracker"]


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
    """The part of a tracker's state that says how much noisier than in training the score is."""

    STATE = declare(
        memory_hops=("_memory_hops", float),
        earlier=("_earlier", deque[float]),
        ratio=("_ratio", float),
    )
    _memory_hops = Number("noise_memory_hops")
    _earlier = Latest(lambda self: self.kernel.earlier)
    _ratio = Number("noise_ratio")

    def __init__(self, kernel: DriftKernel) -> None:
        self.kernel = kernel


class ActivityEstimator:
    """The part of a tracker's state that says how often efforts have come lately."""

    STATE = declare(shares=("_shares", deque[float]))
    _shares = Latest(lambda self: self.kernel.shares)

    def __init__(self, kernel: DriftKernel) -> None:
        self.kernel = kernel


class DriftTracker:
    """Gives the score in standard deviations above its present resting level.

    `csrc/drift.h` gives the method.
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
    easing_sd = Number("easing_sd")
    """How far the threshold may be lowered at the latest hop."""
    _level = Number("level")
    _lag = Number("lag")
    _memory_windows = Number("memory_windows")
    _busy_share = Number("busy_share")
    _stuck_share = Number("stuck_share")
    _catching_up_hops = Number("catching_up_hops", int)
    _history = Latest(lambda self: self.kernel.history)

    def __init__(self, settings: DriftSettings) -> None:
        fields = asdict(settings)
        fields["window_hops"] = fields.pop("window_s") / HOP_S
        self.kernel = DriftKernel(fields)
        self._noise, self._activity = NoiseEstimator(self.kernel), ActivityEstimator(self.kernel)

    def start_from(self, level_sd: float) -> None:
        """Take this for the resting level, in place of training's."""
        self._level = level_sd

    def run(self, scores: Floats) -> Floats:
        """Correct the scores of the next hops, with NaN where there is none."""
        return self.kernel.run(scores)
