"""Each problem in a carer's words. A library's error text stays in the log, for the installer."""

from collections.abc import Mapping

from brainswitch.support.problems import SWAP_BATTERY, Code, Problem

_CALIBRATE_AGAIN = "Tap Check, then “Calibration and the lab”, then Calibrate again."
CANNOT_ANSWER = f"The model cannot tell an effort from rest. {_CALIBRATE_AGAIN}"
_TOO_WEAK = f"Their efforts show too weakly, so most tries fail. {_CALIBRATE_AGAIN}"
_TELL_INSTALLER = "Tell whoever installed the device."
_WORDS: Mapping[Code, tuple[str, str]] = {
    Code.WAITING_FOR_SENSOR: ("Waiting for {subject}", "See that it is on and plugged in."),
    Code.CHANNEL_FAULT: ("Check {subject}", "The fault: {detail}."),
    Code.MODEL_REFUSED: ("New model refused", f"The old one is still in use. {_TELL_INSTALLER}"),
    Code.MODEL_UNCHECKED: ("Check the new model", "It is {subject}. Tap Check to try it."),
    Code.MODEL_STORE_DAMAGED: (
        "A model file is damaged",
        "It is using {detail}. Do a check, and tell the lab.",
    ),
    Code.INSTALLED_MODEL_DAMAGED: (
        "A model file is damaged",
        f"It is using the last good model. {_TELL_INSTALLER}",
    ),
    Code.NO_GOOD_MODEL: (
        "The model is damaged",
        "The device has no good copy. Ask the lab for the model, or tap Calibrate to make one.",
    ),
    Code.WORK_CUT_SHORT: ("Cut short by a restart", "{subject} did not finish. Tap Check."),
    Code.THRESHOLD_OUT_OF_REACH: ("No effort can press", _CALIBRATE_AGAIN),
    Code.MODEL_CANNOT_ANSWER: ("The person cannot {subject}", CANNOT_ANSWER),
    Code.EFFORTS_TOO_WEAK: ("The person can seldom {subject}", _TOO_WEAK),
    Code.NO_NIGHT_STANDBY: ("No standby at night", "The person could not wake it."),
    Code.CLOCK_UNTRUSTED: (
        "No standby at night",
        "The device does not know the time. Connect it to the internet.",
    ),
    Code.OUTPUT_FAILED: ("Output {subject} is not working", "Check its cable, and tap Test press."),
    Code.OUTPUT_UNREACHABLE: (
        "No effort presses {subject}",
        f"This model cannot. Go back to the earlier one, under Check. {_TELL_INSTALLER}",
    ),
    Code.BOARD_REFUSED: ("The board has a mistake", f"It is using {{subject}}. {_TELL_INSTALLER}"),
    Code.BOARD_UNCLEAR: ("Some choices are unclear", "{detail}."),
    Code.NO_SPEECH: ("No speech", "{detail}"),
    Code.NOT_NOTIFIED: (
        "A call may not reach a phone",
        "Cannot notify {subject}: {detail}. Then send a test, under Set-up.",
    ),
    Code.BATTERY_LOW: ("Battery low", SWAP_BATTERY),
    Code.STATE_UNREADABLE: (
        "A saved file was damaged",
        "A pause, a standby or a call may have been lost. Ask the person if they need anything.",
    ),
    Code.STATE_NOT_SAVED: (
        "Changes are not saved",
        f"A restart would undo them. {_TELL_INSTALLER}",
    ),
    Code.LOG_FAILED: ("The log is not kept", f"The disk may be full. {_TELL_INSTALLER}"),
    Code.NOT_RECORDING: ("Not recording", f"The disk may be full. {_TELL_INSTALLER}"),
    Code.STDOUT_STALLED: ("Check the device", f"A linked program has stalled. {_TELL_INSTALLER}"),
    Code.INTERNAL_ERROR: ("A part has failed", f"Restart the device. {_TELL_INSTALLER}"),
}
"""A title and a note. A problem that is not listed is plain and short enough as the log has it."""

_REMEDIES: Mapping[Code, str] = {
    Code.PAUSED: "The switch is paused. Tap Resume.",
    Code.PAUSED_FOR_ROUND: "A check or practice is running. Finish it or stop it.",
    Code.STARTING: "The device is starting. If this lasts, see that the amplifier is on.",
    Code.NO_MODEL: "The switch has no model of this person's signal. Tap Calibrate.",
    Code.SIGNAL_STOPPED: "No signal is coming. See that the amplifier is on and within reach.",
    Code.SIGNAL_UNUSABLE: "The signal cannot be used. Check the cap and the sensors.",
    Code.OUTPUT_FAILED: "An output has failed. Check its cable, then tap Test press.",
    Code.MODEL_CANNOT_ANSWER: CANNOT_ANSWER,
    Code.EFFORTS_TOO_WEAK: _TOO_WEAK,
    Code.SENSOR_CANNOT_ANSWER: "It needs the sensor that has failed. Check the sensors.",
    Code.NO_WAY_TO_OFFER: (
        "No speaker works. Plug one in, or put this page where the person can see it and tick "
        "that under “Sounds on this page”."
    ),
    Code.OFFERS_NOT_PRESENTED: (
        "The last choices did not reach them. Check the speaker, then try it with Ask yes or no."
    ),
    Code.NO_BOARD_OR_OUTPUT: (
        "No equipment is connected, so the board is their only way to call. Tick “The person can "
        "open the board alone” under Set-up, Settings."
    ),
    Code.SPEAKER_UNHEARD: (
        "The speaker was not heard at the last check. Turn it on and up, then try it under Check."
    ),
    Code.NO_FLICKER_CONSENT: (
        "This model needs flickering lights, and no consent is recorded. See Set-up, Settings."
    ),
    Code.LIGHTS_STOPPED: (
        "The lights were stopped, and stay off until you tap Allow the lights again."
    ),
    Code.NO_SCREEN_FOR_LIGHTS: (
        "This model needs the person's screen. Open it on a tablet in front of them."
    ),
    Code.LIGHTS_NOT_DRAWN: (
        "The last lights were not shown properly. Uncover the person's screen, turn off its power "
        "saving, and check the network."
    ),
    Code.NO_LIGHTS_TO_CALL: (
        "The lights run only in questions, so stay with them or check on them. To let them call, "
        "turn on the board and the lights for calling, under Set-up, Settings."
    ),
}
"""What a carer can do about each reason why the person cannot call."""


def title_and_note(problem: Problem) -> tuple[str, str]:
    if problem.code not in _WORDS:
        return capitalised(str(problem)), ""
    words = {"subject": problem.subject, "detail": problem.detail}
    title, note = (each.format(**words) for each in _WORDS[problem.code])
    if problem.unnamed:
        title += f" and {problem.unnamed} more"
    if problem.code == Code.NO_NIGHT_STANDBY:
        note += f" {_REMEDIES[Code(problem.subject)]}"
    return title, sentence(note)


def describe(problem: Problem) -> str:
    """The title and the note, as whole sentences."""
    title, note = title_and_note(problem)
    return f"{sentence(title)} {note}".strip()


def remedy(problem: Problem) -> str:
    """Say why the person cannot call, and what to do about it, in whole sentences."""
    return _REMEDIES.get(problem.code) or describe(problem)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def sentence(text: str) -> str:
    return capitalised(text).rstrip(".") + "."
