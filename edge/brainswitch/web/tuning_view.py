"""The day's tuning, as the carer is told of it."""

from typing import Any

from brainswitch.decoder.tuning.day import DayTuning
from brainswitch.decoder.tuning.estimation import Untuned
from brainswitch.runtime.models.tuning_keeper import TuningKeeper
from brainswitch.web.plugin import PagePlugin

_EFFECTS = {
    "more sensitive": "it presses a little more easily",
    "less sensitive": "it presses less easily, as the signal is restless",
    "about as sensitive": "it needed hardly any change",
}
_WHY_UNTUNED = {
    Untuned.POOR_SIGNAL: "the signal was too poor",
    Untuned.TOO_FEW_TRIALS: "there were too few tries",
    Untuned.EFFORTS_UNCLEAR: "the efforts did not show clearly enough",
    Untuned.MODEL_CHANGED: "the model changed during the check",
}


class TuningView(PagePlugin):
    """Adds the tuning that is in force to /state."""

    def __init__(self, keeper: TuningKeeper) -> None:
        self._keeper = keeper

    def view(self) -> dict[str, Any]:
        if not (tuning := self._keeper.in_force):
            return {"tuning": None}
        text = f"The switch is tuned by a recent check: {_EFFECTS[tuning.direction]}."
        return {"tuning": {"direction": tuning.direction, "text": text}}


def tuning_notes(outcome: DayTuning | Untuned) -> tuple[str, ...]:
    """What a check's result says of its tuning. It is silent for a model that cannot be tuned."""
    if isinstance(outcome, DayTuning):
        return (f"The switch is now tuned to today: {_EFFECTS[outcome.direction]}.",)
    why = _WHY_UNTUNED.get(outcome)
    return (f"This check did not tune the switch: {why}.",) if why else ()
