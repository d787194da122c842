"""The device's state and its sensors, as a page shows them to someone who is no engineer."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

from brainswitch.decoder.events import State
from brainswitch.decoder.sensors.doppler import artery_names
from brainswitch.decoder.sensors.fnirs_light import columns_by_pair
from brainswitch.decoder.sensors.reading import Quality
from brainswitch.decoder.streams import MODALITY_NAMES, Modality, StreamInfo
from brainswitch.runtime.loop import NO_MODEL
from brainswitch.runtime.standing import CANNOT_WAKE

_PARTS = {"eeg": "electrode", "doppler": "probe", "fnirs": "channel"}
_LONGEST_TITLE = 45
_NO_ANSWER = {
    "no clear answer": ("No clear answer", "That is neither a yes nor a no. Try again."),
    "the model cannot tell an effort from rest": (
        "No answer is possible",
        "The model cannot tell an effort from rest. Calibrate again.",
    ),
    "cancelled": ("Question stopped", ""),
    "the offers could not be presented": (
        "The choices did not reach the person",
        "Check the speaker, or keep this page in front of them.",
    ),
}


class Headline(NamedTuple):
    tone: Literal["good", "check", "stop", "paused", "standby", "waiting"]
    title: str
    meaning: str
    """What the person can do."""
    notes: tuple[str, ...] = ()


class StatusContext(NamedTuple):
    """What a headline needs that a status does not say."""

    has_output: bool = True
    standby: bool = False
    pause_left_s: float | None = None


def headline(
    state: State,
    reason: str,
    faults: Sequence[Mapping[str, Any]] = (),
    given: StatusContext = StatusContext(),  # noqa: B008
) -> Headline:
    """The worst trouble in a status's reason is the title, and the others are notes."""
    troubles = sorted(filter(None, reason.split("; ")), key=lambda text: not _is_output(text))
    remedies = tuple(dict.fromkeys(fault["remedy"] for fault in faults))[:2]
    if state == "paused":
        return _paused(troubles, bool(faults), given)
    if has_failed_output(reason):
        meaning = "A press or a call may not reach the equipment."
        return Headline("stop", "Check the output", meaning, tuple(map(_sentence, troubles)))
    notes = (*map(_sentence, troubles), *remedies)
    if state == "standby" and CANNOT_WAKE in reason:
        return Headline("stop", "Standby", "Nothing presses until you wake it.", notes)
    if state == "standby":
        meaning = "Nothing presses. The person can wake it by repeated efforts."
        return Headline("standby", "Standby", meaning, notes)
    if state == "asking":
        meaning = "Efforts answer the question, and do not press."
        return Headline("check" if troubles else "good", "Asking", meaning, notes)
    unconnected = () if given.has_output else ("No output is set up, so a press works nothing.",)
    if state == "ready":
        meaning = "The switch is listening, and an effort presses it."
        return Headline("good", "Ready", meaning, unconnected)
    first, *others = troubles or ["collecting signal"]
    title, cause = _split(first)
    notes = (*map(_sentence, filter(None, [cause, *others])), *remedies)
    if state == "degraded":
        return Headline("check", title, "The switch still works.", (*notes, *unconnected))
    if first == NO_MODEL:
        meaning = "The switch cannot press until it has learnt this person's signal."
        return Headline("waiting", "Not calibrated yet", meaning, notes)
    if state == "blocked" or first.startswith("waiting for"):
        meaning = (
            "The person cannot wake the switch." if given.standby else "The switch cannot press."
        )
        return Headline("stop", title, meaning, notes)
    return Headline("waiting", "Starting", "The switch cannot press yet.", notes)


def has_failed_output(reason: str) -> bool:
    return any(map(_is_output, reason.split("; ")))


def no_answer(reason: str) -> tuple[str, str]:
    """A title and a note, for a question that ended for this reason."""
    return _NO_ANSWER.get(reason, ("No answer", _sentence(reason)))


def _paused(troubles: Sequence[str], has_faults: bool, given: StatusContext) -> Headline:
    purpose = next((text for text in troubles if text.startswith("paused for")), "")
    notes = [_sentence(text) for text in troubles if not text.startswith("paused")]
    notes += ["A sensor needs attention first."] * has_faults
    until = "until you resume"
    if purpose:
        until = "until it is over"
    elif given.pause_left_s is not None:
        until = f"for another {math.ceil(given.pause_left_s / 60)} min"
    meaning = f"The switch will not press, and the person cannot call, {until}."
    return Headline("paused", _capitalised(purpose or "paused"), meaning, tuple(notes))


def sensor_view(
    modality: Modality, info: StreamInfo | None, quality: Quality | None, problem: str = ""
) -> dict[str, Any]:
    """`problem` is why its source gives no samples. Without `quality` it has not been judged."""
    names = _part_names(info) if info else ()
    faults = quality.faults if quality else {}
    if problem or (quality and quality.lost):
        tone, text = "stop", _capitalised((quality and quality.lost) or "no signal")
    elif quality is None:
        tone, text = "waiting", "Listening"
    elif faults:
        tone, text = "check", f"Check {len(faults)} {_PARTS[modality]}{'s' * (len(faults) > 1)}"
    else:
        tone, text = "good", "Good"
    sound = "good" if tone in ("good", "check") else "waiting"
    return {
        "name": MODALITY_NAMES[modality],
        "tone": tone,
        "text": text,
        "advice": problem and _sentence(problem),
        "parts": [
            {"name": name, "tone": "check" if name in faults else sound, "fault": faults.get(name)}
            for name in names
        ],
    }


def _part_names(info: StreamInfo) -> tuple[str, ...]:
    """As `Quality.faults` names them."""
    return tuple(columns_by_pair(info)) if info.kind == "fnirs" else artery_names(info)


def _is_output(trouble: str) -> bool:
    return trouble.startswith("output ")


def _split(trouble: str) -> tuple[str, str]:
    """A short title, and the rest."""
    if trouble.startswith("check ") and " (" in trouble:
        title, _, rest = trouble.rpartition(" (")
        fault, _, more = rest.partition(")")
        return _capitalised(title + more), f"the fault: {fault}"
    if trouble.startswith("keeping the old model"):
        return "New model refused", trouble
    title, _, rest = trouble.partition(": ")
    if len(title) > _LONGEST_TITLE:
        return "Check the device", trouble
    return _capitalised(title), rest


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def _sentence(text: str) -> str:
    return _capitalised(text).rstrip(".") + "."
