"""A training's outcome in plain words."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from brainswitch_host.training.cleaning import CLEANED_ADVICE
from brainswitch_host.training.evaluation.performance import Performance
from brainswitch_host.training.thresholds import minutes_needed
from brainswitch_host.training.trainer import WEAK_ADVICE

GOOD_HIT_RATE = 0.7  # Below this share of efforts, the report cautions that many are missed.


@dataclass(frozen=True)
class TrainingVerdict:
    level: Literal["good", "caution", "bad"]
    headline: str
    advice: str


def verdict(
    performance: Performance,
    above_chance: bool,
    budget_per_min: float,
    leans_on: Sequence[str] = (),
    weak_advice: str = WEAK_ADVICE,
    cleaned: bool = False,
) -> TrainingVerdict:
    """Sum up a training for the clinician. Of several problems, the gravest is named."""
    if not above_chance:
        return TrainingVerdict(
            "bad",
            "Do not use this switch",
            f"It told effort from rest no better than guessing could. {weak_advice}",
        )
    if cleaned:
        headline = "The switch responds, but was trained on cleaned EEG"
        return TrainingVerdict("caution", headline, CLEANED_ADVICE)
    if leans_on:
        return TrainingVerdict(
            "caution",
            f"The switch responds, but leans on {' and on '.join(leans_on)}",
            "These figures may not be the effort's, and may not hold without the cues or as "
            "movement is lost. See the warnings below.",
        )
    if performance.false_per_min > budget_per_min:
        return TrainingVerdict(
            "caution",
            "The switch responds, but presses by itself too often",
            "Record more rest, so that the threshold can be set more surely, or use confirm mode.",
        )
    if performance.hit_rate < GOOD_HIT_RATE:
        return TrainingVerdict(
            "caution",
            "The switch responds, but misses many attempts",
            "Expect to repeat efforts. More trials, a clearer task or a larger false-press budget "
            "would catch more.",
        )
    if performance.rest_min < minutes_needed(budget_per_min):
        return TrainingVerdict(
            "caution",
            "The switch responds, but its false presses are unproven",
            "There was too little rest to show that the budget holds. Record more.",
        )
    return TrainingVerdict(
        "good",
        "The switch is ready for a supervised trial",
        "Signals change from day to day, so check it on another day before anyone relies on it.",
    )
