"""The one rule for which of an amplifier's channels are EEG, in a file or live.

A gyroscope or a muscle follows a task far better than the brain does, so a model that is given
one looks perfect, and is no brain switch.
"""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from brainswitch.decoder.streams import Block, Flags, listing

MICROVOLTS_PER = {"uV": 1.0, "nV": 1e-3, "mV": 1e3, "V": 1e6}
MICROMOLAR_PER = {"uM": 1.0, "mM": 1e3, "M": 1e6}
CM_S_PER = {"cm/s": 1.0, "mm/s": 0.1, "m/s": 100.0}

_UNSTATED = ("", "n/a", "unknown", "undefined")
_UNIT_SPELLINGS = {
    # The micro sign, also as UTF-8, Shift JIS or DOS text read as Latin-1, or as undecodable.
    "\xe2?\N{GREEK SMALL LETTER MU}|\xee\xbc|\x83\xea|\xe6|\ufffd+|micro ?": "u",
    "milli ?": "m",
    "nano ?": "n",
    "volts?": "v",
    "molar|mol(/l)?": "m",
}
_POWERS_OF_TEN = {"0": "v", "-3": "mv", "-6": "uv", "-9": "nv"}  # As MNE-LSL states volts.
_OTHER_UNITS = re.compile(
    r"m?g|[cm]?m/s.*|(deg|rad|\W)(rees?)?/s.*|dps|%|percent|bpm|mmhg|(deg|\W)c|celsius|k?ohms?"
    r"|[mu]?s|[fu]?t(/c?m)?|hz|bool(ean)?"
)
# Found anywhere in a name, as in `REOG` or `DTRIG`.
_STEMS = re.compile(
    "eog|ecg|ekg|emg|gyro|accel|magnet|trig|marker|battery|imped|quality|counter|stamp|clocktime|buffer"
    "|interpolat|headband"
)
# Found only as a word, since the letters may be part of another.
_WORDS = re.compile(
    "|".join(
        (
            r"(acc|gyr|mag|ang)[xyz]?|quat\w*|imu|mot(ion)?|dir|pitch|roll|yaw|position|force|grip",
            r"resp\w*|gsr\w*|eda|ppg|pleth?|pulse|hr|heart\w*|spo|sao|osat|(et)?co|temp(erature)?",
            r"chin|leg|arm|thor\w*|chest|abd\w*|(air)?flow|snor\w*|nasal|loc|roc|eyes?|blink|pupil",
            r"aux\w*|misc|bio|dc|dig(ital)?|analog(ue)?|photo\w*|photic|optics|audio|mic|sync",
            r"status\w*|stim\w*|sti|trg|ttl|events?|mark|mrk|button|labels?|class|condition",
            r"time|sampl\w*|index|packets?|frame|row|id|trial|epoch|run|session|subject|valid\w*",
            r"target|annotations?|unnamed|other|used|(raw)?cq|eq|hsi|rssi|pow|delta|theta|alpha|beta|gamma",
            r"ergo?|count|cnt|seq(uence)?|bat|saturation|dt|meg|grad|ecog|seeg|dbs|f?nirs|hbo|hbr",
        )
    )
)
# Nihon Kohden calls each further input POL, and some of those are electrodes on the scalp.
_POLYGRAPHY = re.compile(r"pol (?!(fp|af|f[ct]?|cp?|tp?|po?|[oiam])(z|\d\d?)\b)")
_TRIGGERS = ("sti101", "sti014", "status", "(dig)?d?trig(ger)?s?|trg", "markers?|events?|stim")
_COUNTER = re.compile(
    r"(eeg)?(sample|packet|package|frame)?(counter|count|cnt|index|seq(uence)?|num(ber)?|no)"
    r"|samples?|packets?"
)
# Emotiv's and Unicorn's flags, and whether each is set or cleared for a sample that was lost.
_LOSS_FLAGS = {"(eeg)?interpolated": True, "valid(ationindicator)?": False}


class Channel(NamedTuple):
    """What a file or a stream declares about a channel; blank where it does not say."""

    name: str
    type: str = ""
    unit: str = ""
    bad: bool = False
    """Whether the lab has marked it as not to be trusted."""


class LossFlag(NamedTuple):
    """A channel that tells which samples the amplifier's program made up in place of lost ones."""

    column: int
    set_when_lost: bool

    def raised(self, values: Block) -> Flags:
        return values > 0.5 if self.set_when_lost else values < 0.5


def unit_among(stated: str, units: Iterable[str]) -> str | None:
    """The one of `units` that `stated` spells, such as `uV` for `microvolts`, or None."""
    spelt = stated.strip().casefold()
    spelt = _POWERS_OF_TEN.get(spelt, spelt)
    for long, short in _UNIT_SPELLINGS.items():
        spelt = re.sub(long, short, spelt)
    return next((unit for unit in units if unit.casefold() == spelt), None)


def names_other_sensor(text: str) -> bool:
    """Whether the name or type of a channel or stream says that it is not EEG."""
    humps = re.sub("(?<=[a-z])(?=[A-Z])", " ", text).casefold()  # as in `DeltaTime`
    text = text.strip().casefold()
    words = re.findall(r"[a-z]+", f"{text} {humps}")
    return bool(_STEMS.search(text) or _POLYGRAPHY.match(text) or any(map(_WORDS.fullmatch, words)))


def not_eeg(channels: Sequence[Channel]) -> dict[int, str]:
    """Find the channels whose name, type or unit shows them not to be EEG: why, by column.

    Any one is enough, because many programs declare all their channels EEG in microvolts.
    """
    some_typed = any(each.type.casefold() == "eeg" for each in channels)
    some_volts = any(unit_among(each.unit, MICROVOLTS_PER) for each in channels)
    found = {}
    for column, (name, kind, unit, _) in enumerate(channels):
        other_type = kind.casefold() not in (*_UNSTATED, "eeg")
        other_unit = unit.casefold() not in _UNSTATED and not unit_among(unit, MICROVOLTS_PER)
        if names_other_sensor(name):
            found[column] = name
        elif other_type and (some_typed or names_other_sensor(kind)):
            found[column] = f"{name} (type {kind})"
        elif other_unit and (some_volts or _OTHER_UNITS.fullmatch(unit.casefold())):
            found[column] = f"{name} (unit {unit})"
    return found


def leaving_out(found: Iterable[str]) -> str:
    """The start of the message that names what `not_eeg` found."""
    return f"leaving out what is not EEG: {listing(list(dict.fromkeys(found)), most=64)}."


def loss_flag(channels: Sequence[Channel]) -> LossFlag | None:
    for column, key in enumerate(_keys(channels)):
        for name, set_when_lost in _LOSS_FLAGS.items():
            if re.fullmatch(name, key):
                return LossFlag(column, set_when_lost)
    return None


def counter_columns(channels: Sequence[Channel]) -> list[int]:
    """The channels that may count samples."""
    return [column for column, key in enumerate(_keys(channels)) if _COUNTER.fullmatch(key)]


def trigger_columns(channels: Sequence[Channel]) -> list[int]:
    """The channels that may hold event codes, the likeliest first."""
    keys = _keys(channels)
    named = [at for name in _TRIGGERS for at, key in enumerate(keys) if re.fullmatch(name, key)]
    typed = [at for at, each in enumerate(channels) if re.match("(?i)stim|trig|mark", each.type)]
    hinted = [at for at, key in enumerate(keys) if re.search("trig|marker", key)]
    return list(dict.fromkeys(named + typed + hinted))


def _keys(channels: Sequence[Channel]) -> list[str]:
    return [re.sub(r"[\W_]", "", each.name.casefold()) for each in channels]
