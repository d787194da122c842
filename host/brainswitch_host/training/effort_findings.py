"""What the researcher is told of a model's efforts: how they are used, and how confused."""

from dataclasses import dataclass

import numpy as np

from brainswitch.model import Model
from brainswitch_host.training.evaluation.timeline import GRACE_S
from brainswitch_host.training.experiment import Experiment, HeldOut

MAX_CONFUSED_SHARE = 0.15
"""A warning is given if more of an effort's presses than this bear another's name."""


@dataclass(frozen=True)
class Confusion:
    """The held-out presses in each effort's trials."""

    attempts: dict[str, int]
    confusion: dict[str, dict[str, int]]
    """By the effort that was cued, and then by the name that its first press bore."""

    @classmethod
    def of(cls, experiment: Experiment, model: Model, held_out: HeldOut) -> "Confusion":
        timeline, pressed = experiment.timeline, experiment.pressed(held_out)
        names = [each[0] for each in model.groups]
        attempts, confusion = {}, {}
        for effort, labels in experiment.labels.items():
            trials = [timeline.trials[each] for each in np.flatnonzero(timeline.labelled(labels))]
            attempts[effort], confusion[effort] = len(trials), dict.fromkeys(names, 0)
            for hops in (timeline.hops(each.onset_s, each.end_s + GRACE_S) for each in trials):
                if pressed[hops].any():
                    first = held_out.course[hops.start + int(pressed[hops].argmax())]
                    confusion[effort][names[first["group"]]] += 1
        return cls(attempts, confusion)

    def findings(self, model: Model) -> dict[str, str]:
        """A line on how the efforts are used, and one on their presses."""
        uses = [" and ".join(each) + " as one" * (len(each) > 1) for each in model.groups]
        uses += [f"{each.name} not used" for each in model.efforts if each.group is None]
        presses = [
            f"{name} {own} of {self.attempts[name]}" + f" ({other} as another)" * (len(uses) > 1)
            for name, own, other in self._presses(model)
        ]
        return {"Efforts": "; ".join(uses), "By effort": f"pressed: {', '.join(presses)}"}

    def warnings(self, model: Model) -> list[str]:
        warnings = [
            f"Telling {' from '.join(names)} would not help this person, so they are used as one: "
            f"any of them answers, and presses as {names[0]}."
            for names in model.groups
            if len(names) > 1
        ]
        warnings += [
            f"The effort {each.name} does not show in the signal, so it is never offered and never "
            "presses. Record more trials of it, or leave it out."
            for each in model.efforts
            if each.group is None
        ]
        return warnings + [
            f"The effort {name} pressed as another in {other} of its {own + other} presses. "
            "Questions allow for that, but an aid with two switches will make mistakes."
            for name, own, other in self._presses(model)
            if other > MAX_CONFUSED_SHARE * (own + other)
        ]

    def _presses(self, model: Model) -> list[tuple[str, int, int]]:
        """Each effort in use, with its presses under its own group's name and under others."""
        return [
            (name, own := self.confusion[name][names[0]], sum(self.confusion[name].values()) - own)
            for names in model.groups
            for name in names
        ]


def light_findings(model: Model) -> dict[str, str]:
    """A line on the lights, if the model has any."""
    lights = ", ".join(f"{name} {hz:g} Hz".strip() for name, hz in model.lights_hz.items())
    return {"Lights": f"{lights}: this needs a screen, and eyes that can look"} if lights else {}
