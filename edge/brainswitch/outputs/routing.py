"""Whether a model has the efforts that the outputs ask for."""

from collections.abc import Iterable, Sequence

from brainswitch.decoder.effort import Effort, names_by_group
from brainswitch.outputs.base import Output
from brainswitch.outputs.driver import Driver
from brainswitch.support.problems import Code, Problem


def unreachable(outputs: Iterable[Output | Driver], efforts: Sequence[Effort]) -> list[Problem]:
    """A problem for each output that names an effort under which this model never presses."""
    return [
        Problem(Code.OUTPUT_UNREACHABLE, f"{each.name}?effort={each.effort}", cause)
        for each in outputs
        if each.effort and (cause := _cause(each.effort, efforts))
    ]


def _cause(name: str, efforts: Sequence[Effort]) -> str:
    """Why no press bears this name, with the remedy. It is empty if presses do."""
    groups = names_by_group(efforts)
    pressing = [names[0] for names in groups]
    if name in pressing:
        return ""
    if pressing == [""]:
        return "the model's one effort has no name. Drop the option, or train with --effort"
    remedy = f"Name {' or '.join(pressing)}, or train again"
    for names in groups:
        if name in names:
            return f"the model uses {' and '.join(names)} as one. {remedy}"
    if any(each.name == name for each in efforts):
        return f"that effort did not show in training. {remedy}"
    return f"the model has no such effort. {remedy}"
