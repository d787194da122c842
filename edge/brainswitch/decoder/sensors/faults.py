"""This lists what can be wrong with a sensor, in a carer's words, and what to do about it."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

from brainswitch.decoder.sensors.reading import Quality
from brainswitch.decoder.streams import Modality

FLAT = "flat"
RAILED = "railed"
NO_SIGNAL = "giving no signal"
LOOSE = "loose"
NOISY = "noisy"
HUM = "picking up mains hum"
WEAK = "weaker than before"
STRONG = "stronger than before"
NOT_EEG = "giving noise, not EEG"
UNLIKE_CLEANED = "unlike the cleaned signal of training"
BRIDGED = "bridged with"
SWAPPED = "swapped with"
COPIED = "a copy of"
"""`BRIDGED`, `SWAPPED` and `COPIED` are followed by the other channel's name."""

SAMPLES_MISSING = "samples missing"
NO_FLOW = "probe lost"
FROZEN = "signal frozen"
CLIPPED = "audio too loud"
FLOW_STEPPED = "flow changed suddenly"
VOLUME_STEPPED = "volume changed suddenly"

DARK = "getting no light"
SATURATED = "flat or saturated"
UNSTEADY = "loose or noisy"
SLIPPING = "slipping"
NO_SHORT_CHANNEL = "its short channel has failed"
UNUSABLE = "dark, flat or noisy"

MAX_LISTED_ALIKE = 4
"""When more channels of a lost sensor share one fault, it is listed once for the sensor."""

GAP = "samples are being lost"
UNSETTLED = "the signal keeps changing"
"""`GAP` and `UNSETTLED` bar a hop from pressing, and are reported only if they go on."""

_REMEDIES: Mapping[Modality, Mapping[str, str]] = {
    "eeg": {
        FLAT: "Plug its lead in firmly, or change the lead.",
        RAILED: "Press it onto the scalp and add gel.",
        NO_SIGNAL: "Plug its lead in firmly, or change the lead.",
        LOOSE: "Press it onto the scalp and add gel.",
        NOISY: "Add gel, and see that the jaw and neck are relaxed.",
        HUM: "Add gel, and move mains cables away from the leads.",
        WEAK: "Press it onto the scalp and add gel. Leave the amplifier's gain as it was.",
        STRONG: "Press it onto the scalp. Leave the amplifier's gain as it was.",
        NOT_EEG: "See that the cap is on, and that the reference and ground touch the skin.",
        UNLIKE_CLEANED: "If the cap sits well, ask the lab for a model trained on raw signal.",
        BRIDGED: "Wipe away the gel or sweat between the two, and dry the hair.",
        SWAPPED: "Change the two leads over.",
    },
    "doppler": {
        SAMPLES_MISSING: "Check the cable from the Doppler unit.",
        NO_FLOW: "Add gel, and aim the probe until the pulse is heard.",
        FROZEN: "Take the Doppler unit off freeze.",
        CLIPPED: "Turn the Doppler unit's volume down.",
        FLOW_STEPPED: "Aim the probe again and tighten the headset.",
        VOLUME_STEPPED: "Add gel, and leave the Doppler unit's volume as it was.",
        COPIED: "Use a stereo cable, and set the Doppler unit to both sides.",
    },
    "fnirs": {
        NO_SIGNAL: "Check the optodes' cables.",
        DARK: "Part the hair under both optodes.",
        SATURATED: "Shade the cap from room light, or lower the gain.",
        UNSTEADY: "Seat both optodes and tighten the cap.",
        SLIPPING: "Seat both optodes and tighten the cap.",
        NO_SHORT_CHANNEL: "Seat the short channel's optodes.",
        UNUSABLE: "Part the hair under both optodes, and seat them.",
        COPIED: "Check the instrument's channel layout.",
    },
}
_SENSOR_REMEDIES: Mapping[Modality, str] = {
    "eeg": "See that the cap is on, and that the amplifier is on and within reach.",
    "doppler": "See that the Doppler unit is on and plugged in, and aim the probes.",
    "fnirs": "See that the cap is on, and that the instrument is on and sending.",
}


class SensorFault(NamedTuple):
    """This is one fault for a carer to attend to, with its remedy."""

    modality: Modality
    channel: str | None
    """This is None for a fault of the whole sensor."""
    fault: str
    remedy: str


def loss_of_cap(faults: Collection[str]) -> str:
    """Say why EEG is lost, given the faults of most of its electrodes."""
    if len(kinds := set(faults)) == 1 and kinds <= {NOT_EEG, WEAK, STRONG}:
        return f"most electrodes are {kinds.pop()}"
    return "most electrodes have no usable signal"


def after_cleaned_training(quality: Quality) -> Quality:
    """Blame no electrode for differing from training, for a model trained on cleaned EEG.

    Sound raw EEG differs from that too. What is wrong by any standard keeps its name.
    """
    plain = (FLAT, RAILED, NO_SIGNAL, HUM)
    if all(fault in plain for fault in quality.faults.values()):
        return quality
    named = {name: f if f in plain else UNLIKE_CLEANED for name, f in quality.faults.items()}
    mostly = 2 * [*named.values()].count(UNLIKE_CLEANED) > len(named)
    lost = f"the EEG is {UNLIKE_CLEANED}" if quality.lost and mostly else quality.lost
    return replace(quality, lost=lost, faults=named)


def remedy(modality: Modality, fault: str) -> str:
    """Say in whole sentences what to do about one of `Quality.faults`, or `Quality.lost`."""
    remedies = _REMEDIES[modality]
    fault = (
        fault.removeprefix("Doppler ").removeprefix("the EEG is ").rpartition("electrodes are ")[2]
    )
    known = [each for each in remedies if fault.startswith(each)]
    return remedies[max(known, key=len)] if known else _SENSOR_REMEDIES[modality]


def list_faults(quality: Mapping[Modality, Quality]) -> list[SensorFault]:
    """List each failed channel, or the lost sensor itself if none or many alike are to blame."""
    found = []
    for modality, sensor in quality.items():
        named: list[tuple[str | None, str]] = [*sorted(sensor.faults.items())]
        if sensor.lost and not named:
            named = [(None, sensor.lost)]
        elif sensor.lost and len(named) > MAX_LISTED_ALIKE and len({*sensor.faults.values()}) == 1:
            named = [(None, named[0][1])]
        found += [
            SensorFault(modality, name, fault, remedy(modality, fault)) for name, fault in named
        ]
    return found
