"""How this person's efforts show in an offer, as training found it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from brainswitch.decoder.streams import HOP_S

DEFAULT_ERROR_RATE = 0.01
MIN_ERROR_RATE, MAX_ERROR_RATE = 0.001, 0.2
LEAD_S = 2.0
"""The least time from an offer's announcement, and from the last one's end, to its start."""
LONGEST_RESPONSE_S = 30.0
MIN_SOUND_SHARE = 0.5


@dataclass(frozen=True)
class ResponseModel:
    """Turns one branch's scores into a reading of an offer. Times count from the offer's start."""

    offer_s: float
    """How long an effort this branch needs."""
    from_s: float
    to_s: float
    """A reading is the mean score between these two."""
    clear_s: float
    """By now an effort has faded enough for the next offer to start."""
    rest_mean: float
    rest_sd: float
    effort_sd: float
    """How far an effort lifts a reading. This and the next are in `rest_sd`."""
    offset_sd: float
    """How far rest may lie from `rest_mean` on the day: an error that all offers share."""
    spare: bool = False
    """It is too slow to be worth waiting for, unless the other branches fail."""

    def __post_init__(self) -> None:
        in_range = (
            0 <= self.from_s < self.to_s <= self.clear_s <= LONGEST_RESPONSE_S
            and HOP_S <= self.offer_s <= self.to_s
            and math.isfinite(self.rest_mean)
            and 0 < self.rest_sd < math.inf
            and 0 < self.effort_sd <= 10
            and 0 < self.offset_sd <= 10
        )
        if not in_range:
            raise ValueError("the settings for questions are out of range")

    @property
    def cycle_s(self) -> float:
        """From the start of one offer to that of the next, at the quickest."""
        return max(self.to_s + LEAD_S, self.clear_s)

    def read(self, scores: Sequence[float]) -> float:
        """The reading, in `rest_sd` above rest, from each hop's score since the offer's start."""
        return (mean_score(scores, self.from_s, self.to_s) - self.rest_mean) / self.rest_sd


def mean_score(scores: Sequence[float], from_s: float, to_s: float) -> float:
    """A spoilt hop is NaN, and so is the mean if there are too many of them."""
    first, stop = round(from_s / HOP_S), round(to_s / HOP_S)
    sound = [score for score in scores[first:stop] if not math.isnan(score)]
    enough = len(sound) >= max(MIN_SOUND_SHARE * (stop - first), 1)
    return sum(sound) / len(sound) if enough else math.nan


@dataclass(frozen=True)
class QuestionSettings:
    gauges: Mapping[str, ResponseModel]
    """By branch. With none, the model cannot tell an effort from rest, and answers nothing."""
    error_rate: float = DEFAULT_ERROR_RATE
    """The share of questions that may end in an answer that the person did not give."""

    def __post_init__(self) -> None:
        if not MIN_ERROR_RATE <= self.error_rate <= MAX_ERROR_RATE:
            raise ValueError("the error rate of questions is out of range")

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "QuestionSettings":
        gauges = {str(name): ResponseModel(**each) for name, each in dict(fields["gauges"]).items()}
        return cls(gauges, fields["error_rate"])
