"""The device's state and its sensors, as a page shows them to someone who is no engineer."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

from brainswitch.decoder.events import NoAnswer
from brainswitch.decoder.sensors.doppler import artery_names
from brainswitch.decoder.sensors.fnirs_light import columns_by_pair
from brainswitch.decoder.sensors.reading import Quality
from brainswitch.decoder.streams import MODALITY_NAMES, Modality, StreamInfo
from brainswitch.decoder.switch.status import Status
from brainswitch.support.problems import Code, Problem
from brainswitch.web.problem_text import (
    CANNOT_ANSWER,
    capitalised,
    describe,
    remedy,
    sentence,
    title_and_note,
)

_PARTS = {"eeg": "electrode", "doppler": "probe", "fnirs": "channel"}
_BOARD_IS_OFF = (
    "The person cannot open the board or call. To let them, tick “The person can open the board "
    "alone” under Set-up, Settings. If they want only the switch, the installer can turn this "
    "warning off."
)
_PAUSES = {Code.PAUSED, Code.PAUSED_FOR_ROUND}
_UNPROVEN = "Until it has passed a check, do not count on the person to press or to call."
_DOUBTS: Mapping[Code, tuple[Literal["check", "stop"], str]] = {
    Code.OUTPUT_UNREACHABLE: ("stop", "A press may not reach the equipment."),
    Code.MODEL_UNCHECKED: ("check", _UNPROVEN),
    Code.MODEL_STORE_DAMAGED: ("check", _UNPROVEN),
}
"""Problems under which nothing is promised, worst first: the headline's tone and meaning."""
_NO_ANSWER: Mapping[str, tuple[str, str]] = {
    NoAnswer.UNCLEAR: ("No clear answer", "That is neither a yes nor a no. Try again."),
    NoAnswer.WEAK_MODEL: ("No answer is possible", CANNOT_ANSWER),
    NoAnswer.UNUSABLE: ("The board has a mistake", "Tell whoever installed the device."),
    NoAnswer.RESTARTED: ("A restart cut the question short", "Ask again, or open the board."),
    NoAnswer.CANCELLED: ("Question stopped", ""),
    NoAnswer.NOT_PRESENTED: (
        "The choices did not reach the person",
        "Check the speaker, and any screen that they rely on.",
    ),
}


class Headline(NamedTuple):
    """The banner at the top of the page."""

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
    opens_board: bool | None = True
    """Whether the person can open the board alone. None if the settings leave it off unsaid."""
    cannot_confirm: Problem | None = None
    """Why they cannot pass the confirmation that opens the board, or wakes the switch."""
    only_lights: bool = False
    """The person's only effort is to look at a light, which never presses."""


def headline(status: Status, given: StatusContext = StatusContext()) -> Headline:  # noqa: B008
    """Word a status for the top of the page: the worst problem is the title, the others notes."""
    state = status.state
    problems = sorted(status.problems, key=lambda each: each.code != Code.OUTPUT_FAILED)
    codes = {each.code for each in problems}
    remedies = tuple(dict.fromkeys(fault.remedy for fault in status.faults))[:2]
    if state == "paused":
        return _paused(problems, bool(status.faults), given)
    if Code.OUTPUT_FAILED in codes:
        meaning = "A press or a call may not reach the equipment."
        return Headline("stop", "Check the output", meaning, tuple(map(describe, problems)))
    notes = (*map(describe, problems), *remedies)
    if given.cannot_confirm in problems and state in ("degraded", "standby", "asking"):
        return _cannot_call(status, given, remedies)
    if state in ("degraded", "standby") and (doubt := _doubt(problems, state, remedies)):
        return doubt
    if state == "standby":
        how = "looking at a light on their screen" if given.only_lights else "repeated efforts"
        meaning = f"The switch is asleep, so nothing presses. The person can wake it by {how}."
        limit = "cannot call" if given.only_lights else "can press, but not call"
        notes += () if given.opens_board else (f"Once awake they {limit}.",)
        return Headline("standby", "Standby", meaning, notes)
    if state == "asking":
        meaning = "Efforts answer the question, and do not press."
        return Headline("check" if problems else "good", "Asking", meaning, notes)
    unconnected: tuple[str, ...] = (
        () if given.has_output else ("No output is set up, so a press works nothing.",)
    )
    if given.opens_board is None:
        unconnected += (_BOARD_IS_OFF,)
    if state == "ready":
        meaning = "The switch is listening, and an effort presses it."
        meaning += " The person can call." if given.opens_board else ""
        if given.only_lights:
            meaning = "The person can call, by looking at a light on their screen."
        if given.opens_board is None:
            return Headline("check", "Ready", meaning, unconnected)
        return Headline("good", "Ready", meaning, unconnected)
    first, *others = problems or [Problem(Code.COLLECTING_SIGNAL)]
    title, cause = title_and_note(first)
    notes = (*filter(None, [cause]), *map(describe, others), *remedies)
    if state == "degraded":
        meaning = "The person can still call." if given.only_lights else "The switch still works."
        return Headline("check", title, meaning, (*notes, *unconnected))
    if first.code == Code.NO_MODEL and Code.NO_GOOD_MODEL in codes:
        title, advice = title_and_note(damage := Problem(Code.NO_GOOD_MODEL))
        notes = (advice, *(describe(each) for each in others if each != damage))
        return Headline(
            "stop", title, "The switch cannot press, and the person cannot call.", notes
        )
    if first.code == Code.NO_MODEL:
        meaning = "The switch cannot press until it has learnt this person's signal."
        return Headline("waiting", "Not calibrated yet", meaning, notes)
    if state == "blocked" or first.code == Code.WAITING_FOR_SENSOR:
        meaning = "The person cannot wake the switch."
        if not given.standby:
            nor_call = ", and the person cannot call" if given.opens_board else ""
            meaning = f"The switch cannot press{nor_call}."
        return Headline("stop", title, meaning, notes)
    return Headline("waiting", "Starting", "The switch cannot press yet.", notes)


def _doubt(problems: Sequence[Problem], state: str, remedies: Sequence[str]) -> Headline | None:
    """The headline for a model that runs, but cannot be relied on in this home."""
    for code, (tone, meaning) in _DOUBTS.items():
        if first := next((each for each in problems if each.code == code), None):
            title, advice = title_and_note(first)
            others = [describe(each) for each in problems if each != first]
            standby = " It is in standby, so nothing presses." * (state == "standby")
            return Headline(tone, title, meaning + standby, (advice, *others, *remedies))
    return None


def _cannot_call(status: Status, given: StatusContext, remedies: Sequence[str]) -> Headline:
    assert given.cannot_confirm
    others = [describe(each) for each in status.problems if each != given.cannot_confirm]
    notes = (remedy(given.cannot_confirm), *others, *remedies)
    if given.standby:
        meaning = "It is in standby, and the person cannot wake it. Nothing presses until you do."
    else:
        presses = status.state == "degraded" and given.has_output and not given.only_lights
        meaning = "An effort still presses the switch." if presses else ""
    return Headline("stop", "The person cannot call", meaning, notes)


def no_answer(reason: str) -> tuple[str, str]:
    """A title and a note, for a question that ended for this reason."""
    return _NO_ANSWER.get(reason, ("No answer", sentence(reason)))


def _paused(problems: Sequence[Problem], has_faults: bool, given: StatusContext) -> Headline:
    for_round = next((each for each in problems if each.code == Code.PAUSED_FOR_ROUND), None)
    notes = [describe(each) for each in problems if each.code not in _PAUSES]
    notes += ["A sensor needs attention first."] * has_faults
    until = "until you resume"
    if for_round:
        until = "until it is over"
    elif given.pause_left_s is not None:
        until = f"for another {math.ceil(given.pause_left_s / 60)} min"
    meaning = f"The switch will not press, and the person cannot call, {until}."
    return Headline("paused", capitalised(str(for_round or "paused")), meaning, tuple(notes))


def sensor_view(
    modality: Modality, info: StreamInfo | None, quality: Quality | None, problem: str = ""
) -> dict[str, Any]:
    """Describe a sensor and its channels for the page.

    `problem` is why its source gives no samples. Without `quality` it has not been judged.
    """
    names = _part_names(info) if info else ()
    faults = quality.faults if quality else {}
    if problem or (quality and quality.lost):
        tone, text = "stop", capitalised((quality and quality.lost) or "no signal")
    elif quality is None:
        tone, text = "waiting", "Listening"
    elif faults:
        tone, text = "check", f"Check {len(faults)} {_PARTS[modality]}{'s' * (len(faults) > 1)}"
    else:
        tone, text = "good", "Good"
    clean = "good" if tone in ("good", "check") else "waiting"
    return {
        "name": MODALITY_NAMES[modality],
        "tone": tone,
        "text": text,
        "advice": problem and sentence(problem),
        "parts": [
            {"name": name, "tone": "check" if name in faults else clean, "fault": faults.get(name)}
            for name in names
        ],
    }


def _part_names(info: StreamInfo) -> tuple[str, ...]:
    """A sensor's channels, as `Quality.faults` names them."""
    return tuple(columns_by_pair(info)) if info.kind == "fnirs" else artery_names(info)
