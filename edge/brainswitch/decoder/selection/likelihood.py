"""What one branch's readings say for each hypothesis, and about the day."""

import math
from typing import NamedTuple

import numpy as np

from brainswitch.decoder.selection.settings import ResponseModel
from brainswitch.decoder.streams import Floats

OFFSET_MEMORY_S = 3600.0
HIGH_OFFSET_PACE = 0.15
"""A high offset is forgotten more slowly, since weak efforts look just like it."""
JUMP_SD = 1.5
FIRST_NOISE, NOISE_MEMORY_OFFERS = 1.5, 30
"""A day is taken to be noisier than training, until its offers have shown otherwise."""
MAX_SQUARE = 9.0
"""In variances: the most that one reading adds to an estimate of the noise."""
LOWEST_SD, HIGHEST_SD = 2.5, 2.0
"""A reading counts for no more than one this far below rest, or this far above an effort."""
STRENGTHS = np.array([0.55, 0.9, 1.35])
"""What today's efforts may be, as shares of those in training."""
FIRST_SHARES = np.array([0.25, 0.45, 0.3])
KEPT_SHARE = 0.85
"""Of what is known about the strength, from one question to the next."""


class BaselineEstimate(NamedTuple):
    """What is known at `time_s` of a branch's readings, in training's deviations."""

    offset: float
    """Of rest."""
    doubt: float
    """The variance of that estimate."""
    noise: float
    """The variance of readings about it."""
    time_s: float
    shares: Floats = FIRST_SHARES
    """The probability of each of `STRENGTHS`."""


class BranchLikelihood:
    """Log-likelihood ratios against rest, one for each hypothesis.

    Readings share an offset that wanders, so their errors are not independent. A Kalman filter
    follows it, and only what a hypothesis explains beyond the offset counts: a row of high
    readings says less and less until another option has read low.

    Each ratio is averaged over several strengths of effort. Judged by training's alone, efforts
    of half that size would never add up to anything.

    `efforts` says whether an offer is taken up under each hypothesis, and `belief` is the
    probability of each.
    """

    def __init__(
        self, gauge: ResponseModel, known: BaselineEstimate | None, hypotheses: int
    ) -> None:
        self._lifts, self._most_doubt = gauge.effort_sd * STRENGTHS[:, None], gauge.offset_sd**2
        unknown = BaselineEstimate(0.0, self._most_doubt, FIRST_NOISE, 0.0)
        offset, doubt, self._noise, self._time_s, shares = known or unknown
        # A large offset is a jump, which the switch may have caught up with since.
        # To take the level too low is what brings false answers.
        self._level = max(offset, -2 * gauge.offset_sd)
        self._doubt = doubt + max(abs(offset) - 2 * gauge.offset_sd, 0) ** 2
        self.lift = float(shares @ self._lifts[:, 0])
        """The likely size of an effort."""
        self.log_ratios = np.zeros(hypotheses)
        # These three are (strengths, hypotheses). A hypothesis's shares add up to one.
        self._shares = np.outer(shares, np.ones(hypotheses))
        self._residuals = np.zeros_like(self._shares)
        # How much of the efforts the filter has taken into its level.
        self._absorbed = np.zeros_like(self._shares)
        # The level again, under each hypothesis, from only the offers that were let go.
        self._quiet_levels = np.full(hypotheses, self._level)
        self._quiet_doubts = np.full(hypotheses, self._doubt)
        self._last_efforts = np.zeros(hypotheses)

    def add(self, time_s: float, reading: float, efforts: Floats, belief: Floats) -> float:
        """Gives the log-likelihood ratio of an effort in this one offer."""
        self._age(time_s)
        (offset, doubt), variance = self._rest(belief), self._variance
        spread = math.sqrt(variance + doubt - self._doubt)
        excess = min(max(reading - offset, -LOWEST_SD * spread), self.lift + HIGHEST_SD * spread)
        surprise = offset + excess - self._level

        expected = self._lifts * efforts - self._absorbed
        self._shares *= np.exp(expected * (surprise - expected / 2) / variance)
        ratios = self._shares.sum(axis=0)
        self._shares /= ratios
        self.log_ratios += np.log(ratios)
        gain = self._doubt / variance
        self._residuals = (reading - self._level - expected) * math.sqrt(1 - gain)
        self._doubt *= 1 - gain
        self._level += gain * surprise
        self._absorbed += gain * expected

        # Just after an effort, rest reads low.
        quiet, self._last_efforts = (1 - efforts) * (1 - self._last_efforts), efforts
        gains = quiet * self._quiet_doubts / (self._quiet_doubts + max(self._noise, 1))
        self._quiet_levels += gains * (offset + excess - self._quiet_levels)
        self._quiet_doubts *= 1 - gains
        return self.lift * (excess - self.lift / 2) / variance

    def follow_noise(self, resting: Floats) -> None:
        """`resting` is the probability of each hypothesis under which the last offer was let go."""
        squares = np.minimum(self._residuals**2, MAX_SQUARE * self._variance)
        change = np.vdot(self._shares * resting, squares - self._noise)
        self._noise += float(change) / NOISE_MEMORY_OFFERS

    def unsettle(self) -> None:
        self._doubt = max(self._doubt, JUMP_SD**2)
        self._quiet_doubts = np.maximum(self._quiet_doubts, JUMP_SD**2)

    def start_over(self, belief: Floats) -> None:
        self._level = self._rest(belief)[0] + self.lift
        self._absorbed[:] = self.log_ratios[:] = 0
        self._shares[:] = FIRST_SHARES[:, None]
        self.unsettle()

    def lesson(self, belief: Floats) -> BaselineEstimate:
        """What the next question may assume.

        Efforts have no say in the offset. Weak ones would pass for a low level, against which the
        next question's rest would look like effort.
        """
        offset = float(belief @ self._quiet_levels)
        doubt = float(belief @ (self._quiet_doubts + (self._quiet_levels - offset) ** 2))
        shares = KEPT_SHARE * self._shares @ belief + (1 - KEPT_SHARE) * FIRST_SHARES
        return BaselineEstimate(offset, doubt, self._noise, self._time_s, shares)

    def worth(self, efforts: Floats, belief: Floats) -> Floats:
        """For (offers, hypotheses): how much the likely hypotheses disagree about each reading."""
        lifts = (self._shares * self._lifts).sum(axis=0)
        expected = lifts * efforts - (self._shares * self._absorbed).sum(axis=0)
        return np.asarray(expected**2 @ belief - (expected @ belief) ** 2) / self._variance

    def _rest(self, belief: Floats) -> tuple[float, float]:
        """Its level, and the variance of that."""
        chances = self._shares * belief
        absorbed = float(np.vdot(chances, self._absorbed))
        spread = float(np.vdot(chances, (self._absorbed - absorbed) ** 2))
        return self._level - absorbed, self._doubt + spread

    def _age(self, time_s: float) -> None:
        kept = math.exp(-(time_s - self._time_s) / OFFSET_MEMORY_S)
        kept_high, self._time_s = kept**HIGH_OFFSET_PACE, time_s
        self._level *= kept if self._level < 0 else kept_high
        self._absorbed *= kept
        self._doubt += max(self._most_doubt - self._doubt, 0) * (1 - kept**2)
        self._quiet_levels *= np.where(self._quiet_levels < 0, kept, kept_high)
        self._quiet_doubts += np.maximum(self._most_doubt - self._quiet_doubts, 0) * (1 - kept**2)

    @property
    def _variance(self) -> float:
        """Of the next reading. A quiet spell is not trusted to last."""
        return max(self._noise, 1) + self._doubt
