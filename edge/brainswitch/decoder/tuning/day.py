"""What a check showed of one model's scores on one day, and how that fades."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Literal

from brainswitch.decoder.events import Event
from brainswitch.decoder.model import Model
from brainswitch.decoder.switch.drift import LARGEST_OFFSET_SD
from brainswitch.support.errors import InputError
from brainswitch.support.toml_file import build

# These limits were chosen by judgement.
MIN_SPREAD, MAX_SPREAD = 0.8, 1.5
"""The range of what a score may be divided by."""
FULL_S, GONE_S = 12 * 3600.0, 24 * 3600.0
"""A tuning counts in full up to the first age, and then less and less until the second."""
NOTICEABLE = 0.03
"""A spread closer to 1 than this is told to people as no change. It moves the rate by a sixth."""

Direction = Literal["more sensitive", "less sensitive", "about as sensitive"]


@dataclass(frozen=True)
class BranchTuning:
    """How one branch's resting score differs today from what the model expects."""

    level_sd: float = 0.0
    """The resting level, in training's deviations. A new engine's drift tracker starts from it."""
    switch_spread: float = 1.0
    """The switch divides the drift-corrected score by this, so under 1 it presses more readily."""
    question_spread: float = 1.0
    """Questions divide that score by this."""

    def __post_init__(self) -> None:
        spreads = self.switch_spread, self.question_spread
        in_range = all(MIN_SPREAD <= each <= MAX_SPREAD for each in spreads)
        if not (in_range and abs(self.level_sd) <= LARGEST_OFFSET_SD):
            raise ValueError("a tuning is out of range")


@dataclass(frozen=True)
class DayTuning:
    """The tuning of a model's branches to one day. It holds no signal."""

    model: str
    """The `model_key` of the one model that it is for."""
    branches: Mapping[str, BranchTuning]
    age_s: float = 0.0
    """The time since the check."""

    def __post_init__(self) -> None:
        if not (self.branches and 0 <= self.age_s < math.inf):
            raise ValueError("a tuning needs a branch and an age")

    def fits(self, model: Model) -> bool:
        return self.model == model_key(model)

    @property
    def direction(self) -> Direction:
        """What it does to the switch, on average over its branches."""
        spread = sum(each.switch_spread for each in self.branches.values()) / len(self.branches)
        if abs(spread - 1) < NOTICEABLE:
            return "about as sensitive"
        return "more sensitive" if spread < 1 else "less sensitive"


@dataclass(frozen=True, kw_only=True)
class TuningEvent(Event):
    """The event that tells of a tuning, which applies to the decisions after `time_s`."""

    tuning: DayTuning

    @classmethod
    def of(cls, time_s: float, tuning: DayTuning) -> "TuningEvent":
        joint = "as" if tuning.direction == "about as sensitive" else "than"
        reason = f"tuned to the day: {tuning.direction} {joint} trained"
        return cls("tuning", time_s, {"tuning": asdict(tuning), "reason": reason}, tuning=tuning)


def logged_tuning(details: Mapping[str, Any]) -> DayTuning:
    """Read the tuning back from the details of a recorded `tuning` event."""
    try:
        return build(DayTuning, details.get("tuning"), "the recording")
    except InputError as error:
        raise InputError("a tuning is damaged. Use another copy of the file.") from error


def model_key(model: Model) -> str:
    """A digest of the classifiers and thresholds, which are what a tuning is measured against."""
    digest = hashlib.sha256()
    for _, branch in sorted(model.branches.items()):
        digest.update(branch.classifier)
    digest.update(json.dumps([[*map(float, rule.thresholds)] for rule in model.rules]).encode())
    return digest.hexdigest()[:16]


def strength(age_s: float) -> float:
    """The share of a tuning that still counts at this age."""
    return min(max((GONE_S - age_s) / (GONE_S - FULL_S), 0.0), 1.0)
