"""What a person could do with the old model, and could not with the new one."""

from brainswitch.lab.calibration import answer_warning, can_answer
from brainswitch.model import Model

_ADVICE = "Do another round. If this comes again, tell the lab."


def lost_ability(old: Model, new: Model) -> str:
    """Why the new model must be refused, in a carer's words; empty if it takes nothing away."""
    before, after = _press_names(old), _press_names(new)
    for name, pressed_as in before.items():
        if name == pressed_as != after.get(name):
            return f"With the new one, {name} would not be an effort of its own. {_ADVICE}"
        if name not in after:
            return f"With the new one, {name} would do nothing. {_ADVICE}"
        if after[name] != pressed_as and after[name] in before.values():
            return f"With the new one, {name} would be taken for {after[name]}. {_ADVICE}"
    if new.needs_lights and not old.needs_lights:
        return f"With the new one, the person would need flickering lights. {_ADVICE}"
    if can_answer(old) and not can_answer(new):
        return "With the new one, the person could not answer questions or call."
    return ""


def warning_about(old: Model, new: Model) -> str:
    """What a carer must know of a new model that is accepted; empty if there is nothing.

    An effort that is newly told apart makes questions quicker, but an output that is set to
    another effort does not follow it.
    """
    notes = [
        f"From now on, {name} is an effort of its own, and may press no equipment. "
        f"Tap “Test {name}” on Status. If nothing happens, tell whoever installed the device."
        for name in new.press_names
        if name not in old.press_names
    ]
    return " ".join(filter(None, [answer_warning(new), *notes]))


def _press_names(model: Model) -> dict[str, str]:
    """For each effort in use, the name that its presses bear."""
    return {name: names[0] for names in model.groups for name in names}
