"""The likelihood of one branch's readings under each hypothesis, with a Kalman baseline."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from brainswitch.decoder.selection.settings import ResponseModel
from brainswitch.decoder.streams import Floats

# Sizes are in standard deviations of training's resting readings. Every value here was chosen by
# judgement; none is fitted or taken from a paper.

# The resting baseline.
OFFSET_MEMORY_S = 3600.0
"""The time constant with which an estimate of the baseline's offset is forgotten."""
HIGH_OFFSET_PACE = 0.15
"""A high offset is forgotten at this share of that speed, since weak efforts look just like it."""
WANDER_PER_OFFER, STEADY_OFFERS = 0.0004, 30
"""The variance that the baseline gains with each offer, once a question has had this many.

The switch does not follow drift during a question, which begins to matter after some minutes.
"""
JUMP_SD = 1.5
"""The baseline's uncertainty after a start or a fault."""

# Noise and outliers.
FIRST_NOISE, NOISE_MEMORY_OFFERS = 1.5, 30
"""The readings' first variance (training's is 1), and how many offers it is averaged over."""
MAX_SQUARE = 9.0
"""The most that one reading adds to an estimate of the noise, in variances."""
LOWEST_SD, HIGHEST_SD = 2.5, 2.0
"""A reading counts for no more than one this far below rest, or this far above an effort."""

# The size of today's efforts.
EFFECT_SCALES = np.array([0.55, 0.9, 1.35])
"""The effect sizes that are considered, as multiples of training's."""
FIRST_EFFECT_PROBS = np.array([0.25, 0.45, 0.3])
"""The prior probability of each."""
EFFECT_CHANGE = 0.005
"""The chance at each offer that the size changes, as it does when the person tires."""
KEPT_SHARE = 0.85
"""The weight of one question's posterior over those sizes in the next question's prior."""

_BY_HYPOTHESIS = (
    "_effect_probs",
    "_residuals",
    "_absorbed",
    "_quiet_levels",
    "_quiet_variances",
    "_last_efforts",
)


class BaselineEstimate(NamedTuple):
    """The estimate of a branch's baseline and effect size at `time_s`.

    It is carried from one question to the next. Sizes are in training's standard deviations.
    """

    offset: float
    """How far rest lies from where it lay in training."""
    variance: float
    """The variance of that estimate."""
    noise: float
    """The variance of readings about that offset."""
    time_s: float
    effect_probs: Floats = FIRST_EFFECT_PROBS
    """The probability of each of `EFFECT_SCALES`."""


class BranchLikelihood:
    """Gives one branch's log-likelihood ratio against rest, for each hypothesis.

    Readings share an offset that wanders, so their errors are not independent. A Kalman filter
    follows it, and only what a hypothesis explains beyond the offset counts: a row of high readings
    says less and less until another option has read low.

    Each ratio is averaged over several strengths of effort. Judged by training's alone, efforts of
    half that size would never add up to anything.

    `efforts` is (hypotheses, groups): 1 for the group of efforts, if any, with which an offer is
    taken up under each hypothesis. `posterior` is the probability of each hypothesis.
    """

    def __init__(
        self, response: ResponseModel, carried_prior: BaselineEstimate | None, hypotheses: int
    ) -> None:
        self._effect_sizes, self._max_level_variance = (
            response.effort_sd * EFFECT_SCALES[:, None],
            response.offset_sd**2,
        )
        self._lifts = np.array(response.lifts)
        self._reading = self._bounded = 0.0
        unknown = BaselineEstimate(0.0, self._max_level_variance, FIRST_NOISE, 0.0)
        offset, variance, self._noise, self._time_s, effect_probs = carried_prior or unknown
        # A large offset is a jump, which the switch may have caught up with since.
        # To take the level too low is what brings false answers.
        self._level = max(offset, -2 * response.offset_sd)
        self._level_variance = variance + max(abs(offset) - 2 * response.offset_sd, 0) ** 2
        self.effect_size = float(effect_probs @ self._effect_sizes[:, 0])
        """The likely size of an effort."""
        # These three are (strengths, hypotheses). A hypothesis's shares add up to one.
        self._effect_probs = np.outer(effect_probs, np.ones(hypotheses))
        self._residuals = np.zeros_like(self._effect_probs)
        # How much of the efforts the Kalman filter has taken into its level.
        self._absorbed = np.zeros_like(self._effect_probs)
        # The level again, under each hypothesis, from only the offers that were let go.
        self._quiet_levels = np.full(hypotheses, self._level)
        self._quiet_variances = np.full(hypotheses, self._level_variance)
        self._last_efforts = np.zeros(hypotheses)
        self._offers = 0

    def inherit(self, origins: Sequence[int]) -> None:
        """Split hypotheses: each new one takes the state of the earlier one at its index."""
        for name in _BY_HYPOTHESIS:
            setattr(self, name, getattr(self, name)[..., origins])

    def blend(self, hypothesis: int, weights: Floats, share: float) -> None:
        """Move one hypothesis's state by `share` towards the weighted mean of the first ones'."""
        for name in _BY_HYPOTHESIS:
            values = getattr(self, name)
            mean = values[..., : len(weights)] @ weights
            values[..., hypothesis] += share * (mean - values[..., hypothesis])

    def observe(self, time_s: float, reading: float, posterior: Floats) -> Floats:
        """Take in one offer's reading, and return each group's log-likelihood ratio against rest.

        `weigh` must follow.
        """
        self._age(time_s)
        self._offers += 1
        if self._offers > STEADY_OFFERS:
            self._level_variance += WANDER_PER_OFFER
            self._quiet_variances += WANDER_PER_OFFER
        (offset, rest_variance), variance = self._rest(posterior), self._reading_variance
        spread = math.sqrt(variance + rest_variance - self._level_variance)
        sizes = self.effect_size * self._lifts
        lowest, highest = min(sizes.min(), 0) - LOWEST_SD * spread, max(sizes.max(), 0)
        excess = float(min(max(reading - offset, lowest), highest + HIGHEST_SD * spread))
        self._reading, self._bounded = reading, offset + excess
        return sizes * (excess - sizes / 2) / variance

    def weigh(self, efforts: Floats) -> Floats:
        """The last reading's log-likelihood ratio against rest, for each hypothesis."""
        reading, variance, trying = self._reading, self._reading_variance, efforts.sum(axis=1)
        innovation = self._bounded - self._level
        expected = self._effect_sizes * (efforts @ self._lifts) - self._absorbed
        self._effect_probs *= np.exp(expected * (innovation - expected / 2) / variance)
        ratios = self._effect_probs.sum(axis=0)
        self._effect_probs /= ratios
        self._effect_probs += EFFECT_CHANGE * (FIRST_EFFECT_PROBS[:, None] - self._effect_probs)
        gain = self._level_variance / variance
        self._residuals = (reading - self._level - expected) * math.sqrt(1 - gain)
        self._level_variance *= 1 - gain
        self._level += gain * innovation
        self._absorbed += gain * expected

        # Just after an effort, rest reads low.
        quiet, self._last_efforts = (1 - trying) * (1 - self._last_efforts), trying
        gains = quiet * self._quiet_variances / (self._quiet_variances + max(self._noise, 1))
        self._quiet_levels += gains * (self._bounded - self._quiet_levels)
        self._quiet_variances *= 1 - gains
        return np.log(ratios)

    def follow_noise(self, posterior: Floats) -> None:
        """Update the estimate of the noise from the last reading.

        Efforts count as rest does, since one variance serves for both, as it does in training.
        """
        squares = np.minimum(self._residuals**2, MAX_SQUARE * self._reading_variance)
        change = np.vdot(self._effect_probs * posterior, squares - self._noise)
        self._noise += float(change) / NOISE_MEMORY_OFFERS

    def inflate_variance(self) -> None:
        """Widen the baseline's variance, since it may have jumped."""
        self._level_variance = max(self._level_variance, JUMP_SD**2)
        self._quiet_variances = np.maximum(self._quiet_variances, JUMP_SD**2)

    def reset_baseline(self, posterior: Floats, shares: Floats) -> None:
        """Take the level of efforts for the baseline: the mean of the groups', in these shares."""
        self._level = self._rest(posterior)[0] + self.effect_size * float(shares @ self._lifts)
        self._absorbed[:] = 0
        self._effect_probs[:] = FIRST_EFFECT_PROBS[:, None]
        self.inflate_variance()

    def carry_over(self, posterior: Floats) -> BaselineEstimate:
        """The estimate that the next question starts from.

        Efforts have no say in the offset. Weak ones would pass for a low level, against which the
        next question's rest would look like effort.
        """
        offset = float(posterior @ self._quiet_levels)
        variance = float(posterior @ (self._quiet_variances + (self._quiet_levels - offset) ** 2))
        effect_probs = (
            KEPT_SHARE * self._effect_probs @ posterior + (1 - KEPT_SHARE) * FIRST_EFFECT_PROBS
        )
        return BaselineEstimate(offset, variance, self._noise, self._time_s, effect_probs)

    def expected_readings(self) -> tuple[Floats, Floats]:
        """Each hypothesis's next reading at rest, and a full lift, in deviations of its noise."""
        effect_sizes = (self._effect_probs * self._effect_sizes).sum(axis=0)
        resting = -(self._effect_probs * self._absorbed).sum(axis=0)
        deviation = math.sqrt(self._reading_variance)
        return resting / deviation, effect_sizes / deviation

    def _rest(self, posterior: Floats) -> tuple[float, float]:
        """The posterior mean and variance of the resting level."""
        chances = self._effect_probs * posterior
        absorbed = float(np.vdot(chances, self._absorbed))
        spread = float(np.vdot(chances, (self._absorbed - absorbed) ** 2))
        return self._level - absorbed, self._level_variance + spread

    def _age(self, time_s: float) -> None:
        kept = math.exp(-(time_s - self._time_s) / OFFSET_MEMORY_S)
        kept_high, self._time_s = kept**HIGH_OFFSET_PACE, time_s
        self._level *= kept if self._level < 0 else kept_high
        self._absorbed *= kept
        self._level_variance += max(self._max_level_variance - self._level_variance, 0) * (
            1 - kept**2
        )
        self._quiet_levels *= np.where(self._quiet_levels < 0, kept, kept_high)
        self._quiet_variances += np.maximum(self._max_level_variance - self._quiet_variances, 0) * (
            1 - kept**2
        )

    @property
    def _reading_variance(self) -> float:
        """The variance of the next reading. Noise is never taken to be under training's."""
        return max(self._noise, 1) + self._level_variance
