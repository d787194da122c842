"""What can be wrong with a running device, as codes, and their words for the log.

Code decides by a problem's `code`, never by its words. The carer's are in `web.problem_text`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import StrEnum, auto


class Code(StrEnum):
    """A kind of problem. Its value is written in `status` events, so it must not change."""

    # The signal
    WAITING_FOR_SENSOR = auto()
    COLLECTING_SIGNAL = auto()
    COLLECTING_SENSOR = auto()
    CHANNEL_FAULT = auto()
    SENSOR_LOST = auto()
    CHANGING_SENSORS = auto()
    SIGNAL_DISTURBED = auto()
    SIGNAL_STOPPED = auto()
    ENDLESS_EFFORT = auto()
    # The model
    NO_MODEL = auto()
    MODEL_REFUSED = auto()
    MODEL_UNCHECKED = auto()
    MODEL_STORE_DAMAGED = auto()
    INSTALLED_MODEL_DAMAGED = auto()
    NO_GOOD_MODEL = auto()
    WORK_CUT_SHORT = auto()
    THRESHOLD_OUT_OF_REACH = auto()
    # The mode
    PAUSED = auto()
    PAUSED_FOR_ROUND = auto()
    NO_NIGHT_STANDBY = auto()
    CLOCK_UNTRUSTED = auto()
    # Why the person cannot call, or wake the switch. The subject says which.
    STARTING = auto()
    SIGNAL_UNUSABLE = auto()
    MODEL_CANNOT_ANSWER = auto()
    EFFORTS_TOO_WEAK = auto()
    SENSOR_CANNOT_ANSWER = auto()
    NO_WAY_TO_OFFER = auto()
    OFFERS_NOT_PRESENTED = auto()
    SPEAKER_UNHEARD = auto()
    NO_BOARD_OR_OUTPUT = auto()
    NO_FLICKER_CONSENT = auto()
    LIGHTS_STOPPED = auto()
    NO_SCREEN_FOR_LIGHTS = auto()
    LIGHTS_NOT_DRAWN = auto()
    NO_LIGHTS_TO_CALL = auto()
    # The rest of the device
    OUTPUT_FAILED = auto()
    OUTPUT_UNREACHABLE = auto()
    NO_SPEECH = auto()
    NO_PAGE = auto()
    NOT_NOTIFIED = auto()
    BOARD_REFUSED = auto()
    BOARD_UNCLEAR = auto()
    BATTERY_LOW = auto()
    STATE_UNREADABLE = auto()
    STATE_NOT_SAVED = auto()
    LOG_FAILED = auto()
    NOT_RECORDING = auto()
    STDOUT_STALLED = auto()
    INTERNAL_ERROR = auto()


_TOO_WEAK = "the model cannot tell an effort from rest. Calibrate again"
# A charger would join a person in wired electrodes to the mains.
SWAP_BATTERY = "swap it for a charged one. Never charge it while the person wears the electrodes"

_REASONS: Mapping[Code, str] = {
    Code.WAITING_FOR_SENSOR: "waiting for {subject}: {detail}",
    Code.COLLECTING_SIGNAL: "collecting signal",
    Code.COLLECTING_SENSOR: "collecting {subject} signal",
    Code.CHANNEL_FAULT: "check {subject} ({detail})",
    Code.SENSOR_LOST: "{detail}",
    Code.CHANGING_SENSORS: "the other sensors will take over shortly",
    Code.SIGNAL_DISTURBED: "{detail}",
    Code.SIGNAL_STOPPED: "the signal has stopped",
    Code.ENDLESS_EFFORT: "the signal reads as one endless effort",
    Code.NO_MODEL: "no model yet",
    Code.MODEL_REFUSED: "keeping the old model, since {detail}",
    Code.MODEL_UNCHECKED: "check the new model: {subject}, has not passed a check with this person",
    Code.MODEL_STORE_DAMAGED: "{subject} is damaged: using {detail}. Do a check, and tell the lab",
    Code.INSTALLED_MODEL_DAMAGED: (
        "the installed model is damaged: using the last good one. Install it again"
    ),
    Code.NO_GOOD_MODEL: "the model is damaged, with no good copy. Install it again, or calibrate",
    Code.WORK_CUT_SHORT: "a restart cut short {subject}: open Check to do it again",
    Code.THRESHOLD_OUT_OF_REACH: "no effort can reach this model's threshold, so train it again",
    Code.PAUSED: "paused by the carer",
    Code.PAUSED_FOR_ROUND: "paused for {subject}",
    Code.NO_NIGHT_STANDBY: "no standby at night, since {detail}",
    Code.CLOCK_UNTRUSTED: "no standby at night: the device does not know the time",
    Code.STARTING: "the person cannot {subject} yet",
    Code.SIGNAL_UNUSABLE: "the person cannot {subject}: the signal cannot be used",
    Code.MODEL_CANNOT_ANSWER: f"the person cannot {{subject}}: {_TOO_WEAK}",
    Code.EFFORTS_TOO_WEAK: (
        "the person can seldom {subject}: their efforts show too weakly. Calibrate again"
    ),
    Code.SENSOR_CANNOT_ANSWER: "the person cannot {subject}: it needs the sensor that has failed",
    Code.NO_WAY_TO_OFFER: (
        "the person cannot {subject}: no speaker works, and no page is open where they can see it"
    ),
    Code.OFFERS_NOT_PRESENTED: "the person cannot {subject}: the last offers did not reach them",
    Code.SPEAKER_UNHEARD: "the person cannot {subject}: a carer could not hear the speaker",
    Code.NO_BOARD_OR_OUTPUT: "the person cannot call: the board is off, and there is no output",
    Code.NO_FLICKER_CONSENT: "the person cannot {subject}: there is no consent to flicker",
    Code.LIGHTS_STOPPED: "the person cannot {subject}: someone has stopped the lights",
    Code.NO_SCREEN_FOR_LIGHTS: "the person cannot {subject}: their screen is not open",
    Code.LIGHTS_NOT_DRAWN: "the person cannot {subject}: the last lights were not shown properly",
    Code.NO_LIGHTS_TO_CALL: "the person cannot {subject}: the lights run only in questions",
    Code.OUTPUT_FAILED: "output {subject}: {detail}",
    Code.OUTPUT_UNREACHABLE: "nothing can press the output {subject}: {detail}",
    Code.NO_SPEECH: "no speech: {detail}",
    Code.BOARD_REFUSED: "using {subject}, since {detail}",
    Code.BOARD_UNCLEAR: "the board cannot be followed by ear: {detail}",
    Code.NOT_NOTIFIED: "cannot notify {subject}: {detail}",
    Code.NO_PAGE: "no page: {detail}",
    Code.BATTERY_LOW: f"battery low: {SWAP_BATTERY}",
    Code.STATE_UNREADABLE: "{subject} could not be read, so {detail}",
    Code.STATE_NOT_SAVED: "settings not saved: {detail}",
    Code.LOG_FAILED: "event log: {detail}",
    Code.NOT_RECORDING: "not recording: {detail}",
    Code.STDOUT_STALLED: "standard output is not being read, so lines are lost",
    Code.INTERNAL_ERROR: "a part has failed: {subject}. Restart, and report a bug",
}


@dataclass(frozen=True)
class Problem:
    """One thing that is wrong. `str` gives its words for the log and for the installer."""

    code: Code
    subject: str = ""
    """What it is about, such as "electrode C3" or an output's name."""
    detail: str = ""
    """The cause and the remedy, where the code alone does not give them."""
    unnamed: int = 0
    """How many more problems of this kind are left out of the list."""

    def __str__(self) -> str:
        text = _REASONS[self.code].format(subject=self.subject, detail=self.detail)
        return f"{text} and {self.unnamed} more" if self.unnamed else text


def reason_of(problems: Iterable[Problem]) -> str:
    """Join problems into the `reason` of a status."""
    return "; ".join(str(problem).rstrip(".") for problem in problems)
