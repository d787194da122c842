"""How this person's efforts show in an offer, as training found it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from brainswitch.decoder.streams import HOP_S

# False answers, as a share of questions.
DEFAULT_ERROR_RATE = 0.01
"""The default. It was halved from 0.02, as later rest is answered more than training predicts."""
MIN_ERROR_RATE, MAX_ERROR_RATE = 0.001, 0.2
"""The range that a model may ask for, chosen by judgement."""

# Reading an offer. All were chosen by judgement.
LEAD_S = 2.0
"""The least time from an offer's announcement, and from the last one's end, to its start."""
LONGEST_RESPONSE_S = 30.0
"""The longest that a response to one offer may take to fade."""
MIN_CLEAN_SHARE = 0.5
"""The share of a reading's hops that must have a score."""


AFTER_SAYING_S = 1.0
"""The pause between the last spoken option and the start of the offer. Chosen by judgement."""
PREVIEW_SHARE = 0.65
"""The share of a reading from which the next offer may be chosen. Chosen by judgement."""


def lead_s(saying_s: Any) -> Any:
    """The time from an offer's announcement to its start, for one or many times to say it."""
    return np.maximum(LEAD_S, saying_s + AFTER_SAYING_S)


@dataclass(frozen=True)
class ResponseModel:
    """When and how strongly an effort shows in one branch's score.

    It turns the scores during an offer into one reading. Times count from the offer's start.
    """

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
    fallback_only: bool = False
    """The branch is too slow to be worth waiting for, unless the other branches fail."""
    lifts: tuple[float, ...] = (1.0,)
    """How far each group of efforts moves a reading, as a share of `effort_sd`, from -1 to 1."""
    mixing: Mapping[str, float] = field(default_factory=dict)
    """If given, what is read is this weighted sum of one sensor's branches, and not one alone.

    The weights whiten the noise that the branches share, so that it counts once.
    """

    def __post_init__(self) -> None:
        in_range = (
            0 <= self.from_s < self.to_s <= self.clear_s <= LONGEST_RESPONSE_S
            and HOP_S <= self.offer_s <= self.to_s
            and math.isfinite(self.rest_mean)
            and 0 < self.rest_sd < math.inf
            and 0 < self.effort_sd <= 10
            and 0 < self.offset_sd <= 10
            and all(-1 <= each <= 1 for each in self.lifts)
            and all(map(math.isfinite, self.mixing.values()))
        )
        if not in_range:
            raise ValueError("the settings for questions are out of range")

    @property
    def cycle_s(self) -> float:
        """The shortest time from the start of one offer to that of the next."""
        return max(self.preview_s + LEAD_S, self.clear_s)

    @property
    def preview_s(self) -> float:
        """When the effort is over, and enough of the reading is in to choose the next offer by."""
        enough_s = self.from_s + PREVIEW_SHARE * (self.to_s - self.from_s)
        return max(self.offer_s, math.ceil(enough_s / HOP_S) * HOP_S)

    @property
    def fade_s(self) -> float:
        """How long an effort may show after its end: until the next offer's reading could begin."""
        return self.cycle_s + self.from_s - self.offer_s

    def score(self, name: str, scores: Mapping[str, float]) -> float:
        """What the branch `name` reads of one hop's scores; NaN if any that it needs is missing."""
        if not self.mixing:
            return scores.get(name, math.nan)
        return sum(weight * scores.get(each, math.nan) for each, weight in self.mixing.items())

    def read(self, scores: Sequence[float]) -> float:
        """The reading, in `rest_sd` above rest, from each hop's score since the offer's start."""
        return (mean_score(scores, self.from_s, self.to_s) - self.rest_mean) / self.rest_sd


def mean_score(scores: Sequence[float], from_s: float, to_s: float) -> float:
    """The mean of the scores in a span, leaving out NaN; itself NaN if too few are left."""
    first, stop = round(from_s / HOP_S), round(to_s / HOP_S)
    clean = [score for score in scores[first:stop] if not math.isnan(score)]
    enough = len(clean) >= max(MIN_CLEAN_SHARE * (stop - first), 1)
    return sum(clean) / len(clean) if enough else math.nan


@dataclass(frozen=True)
class QuestionSettings:
    """A model's calibration for questions."""

    responses: Mapping[str, ResponseModel]
    """Each branch's response. With none, the model cannot tell effort from rest, or answer."""
    error_rate: float = DEFAULT_ERROR_RATE
    """The share of questions that may end in an answer that the person did not give."""

    def __post_init__(self) -> None:
        if not MIN_ERROR_RATE <= self.error_rate <= MAX_ERROR_RATE:
            raise ValueError("the error rate of questions is out of range")
        if any(len(each.lifts) != self.groups for each in self.responses.values()):
            raise ValueError("each response needs a lift for each group of efforts")

    @property
    def groups(self) -> int:
        """How many groups of efforts the options can be dealt among."""
        return max([1, *(len(each.lifts) for each in self.responses.values())])

    def effect_sizes(self) -> list[float]:
        """How far each group's efforts lie from rest, in the branches that an offer waits for."""
        used = [each for each in self.responses.values() if not each.fallback_only]
        return [
            math.hypot(*(each.effort_sd * each.lifts[group] for each in used))
            for group in range(self.groups)
        ]

    def to_json(self) -> dict[str, Any]:
        """The form in a model's manifest, which keeps the released keys `gauges` and `spare`."""
        responses = {
            name: _renamed(asdict(each), "fallback_only", "spare")
            for name, each in self.responses.items()
        }
        return {"gauges": responses, "error_rate": self.error_rate}

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "QuestionSettings":
        responses = {
            str(name): _response(_renamed(dict(each), "spare", "fallback_only"))
            for name, each in dict(fields["gauges"]).items()
        }
        return cls(responses, fields["error_rate"])


def _response(fields: dict[str, Any]) -> ResponseModel:
    lifts, mixing = tuple(fields.pop("lifts", [1.0])), dict(fields.pop("mixing", {}))
    return ResponseModel(**fields, lifts=lifts, mixing=mixing)


def _renamed(fields: Mapping[str, Any], old: str, new: str) -> dict[str, Any]:
    return {new if key == old else key: value for key, value in fields.items()}
