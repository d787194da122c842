"""The cues that ask for a model's own efforts, in a check, practice or a new calibration."""

from dataclasses import replace

from brainswitch.calibration.protocols import BETWEEN, IDLE, PREPARE, PROTOCOLS, REST, SETTLE, Cue
from brainswitch.decoder.effort import Effort
from brainswitch.model import Model

_USUAL = Cue("task", "Effort", "Make the effort that presses the switch, and keep it up.")
_MENTAL_TASKS = {cue.label: cue for cue in PROTOCOLS["rotation-words"]}
"""These need their own pictures: shapes to turn, or a letter."""
_OTHER_STEPS = (REST, IDLE, SETTLE, BETWEEN, PREPARE)


def effort_cues(model: Model) -> tuple[Cue, ...]:
    """A cue for each of the model's efforts, with its light if it has one.

    Its label is the effort's name, unless that is already the label of something else.
    """
    return tuple(_cue(model, effort) for effort in model.efforts)


def _cue(model: Model, effort: Effort) -> Cue:
    name, labels = effort.name, model.training.get("labels", {})
    by_effort = labels.get("efforts", {name: labels.get("task", ())})
    cue = _USUAL
    if name:
        taken = [each.label for each in _OTHER_STEPS] + list(labels.get("rest", ()))
        taken += [each for other, own in by_effort.items() if other != name for each in own]
        is_taken = name.strip().casefold() in {each.strip().casefold() for each in taken}
        label, title = f"effort {name}" if is_taken else name, name[0].upper() + name[1:]
        cue = Cue(label, title, f"Make your effort for {name}, and keep it up.")
    if effort.light_hz:
        cue = replace(cue, instruction="Keep looking at the light that is marked.")
    if name or effort.light_hz:
        known = (each for each in (*by_effort.get(name, ()), cue.label) if each in _MENTAL_TASKS)
        if task := _MENTAL_TASKS.get(next(known, "")):
            cue = replace(cue, label=task.label, instruction=task.instruction)
    return replace(cue, flicker_hz=effort.light_hz, effort=name)
