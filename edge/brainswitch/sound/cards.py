"""The computer's sound cards, and which of them is most likely to have the speaker.

ALSA's own default is card 0, which on a Raspberry Pi is its headphone jack or an HDMI socket.
"""

import os
import re
from collections.abc import Iterator
from enum import IntEnum, auto
from pathlib import Path
from typing import NamedTuple

ROOT = Path("/")
CARD_NAME = re.compile(r"alsa:plughw:CARD=[\w-]+,DEV=\d+")
"""The form in which `sound_outputs` names a card."""

# As in " 0 [Headphones     ]: bcm2835_headpho - bcm2835 Headphones".
_CARD_LINE = re.compile(r"^ ?(\d+) \[([\w-]+) *\]: (.*?) - (.*)$", re.MULTILINE)
_VIRTUAL_DRIVERS = ("Dummy", "Loopback")


class Kind(IntEnum):
    """A kind of sound output. The earlier it is listed, the likelier it is to have the speaker."""

    USB = auto()
    I2S = auto()
    USB_WITH_INPUT = auto()
    BUILT_IN = auto()
    JACK = auto()
    DOPPLER_CARD = auto()
    HDMI = auto()
    UNKNOWN = auto()


_CAUTIONS = {
    Kind.USB_WITH_INPUT: "if it is an adapter, it takes sound even with no speaker plugged into it",
    Kind.JACK: "the jack takes sound even with no speaker plugged into it",
    Kind.DOPPLER_CARD: "this is the Doppler's sound card, which takes sound even with no speaker",
    Kind.HDMI: "a screen may have no speaker, or be switched off",
    Kind.UNKNOWN: "the device cannot tell whether a speaker is at the other end",
}


class SoundOutput(NamedTuple):
    """A place to send sound."""

    name: str
    """Its value for the `speaker` setting."""
    label: str
    """Its name for a person. It may hold the card's own words, so show it as text."""
    kind: Kind = Kind.UNKNOWN

    @property
    def caution(self) -> str:
        """Why sound that it takes may go unheard, if software cannot vouch for it."""
        return _CAUTIONS.get(self.kind, "")

    @property
    def is_added(self) -> bool:
        """Whether somebody added it to the computer, presumably in order to hear it."""
        return self.kind <= Kind.USB_WITH_INPUT


SYSTEM_DEFAULT = SoundOutput("default", "The system's default output")


def sound_outputs(doppler: str | None = None) -> list[SoundOutput]:
    """List the cards that can play, the likeliest speaker first. `doppler` is that setting."""
    return sorted(_cards(doppler or ""), key=lambda each: each.kind)


def find_output(name: str | None, doppler: str | None = None) -> SoundOutput:
    """The output that a value of the `speaker` setting stands for just now."""
    outputs = sound_outputs(doppler)
    if name and name != "default":
        card = re.search(r"CARD=[\w-]+", name)
        same = (each for each in outputs if card and f"{card[0]}," in each.name)
        return next(same, SoundOutput(name, name))._replace(name=name)
    if not outputs or _default_is_set_up():
        return SYSTEM_DEFAULT
    has_own_speaker = any(each.kind == Kind.BUILT_IN for each in outputs)
    if has_own_speaker and (name or not outputs[0].is_added):
        return SYSTEM_DEFAULT
    return outputs[0]


def _default_is_set_up() -> bool:
    """Whether somebody has chosen ALSA's default, or a desktop's sound server holds the cards."""
    files = [ROOT / "etc/asound.conf"]
    for variable, name in (("HOME", ".asoundrc"), ("XDG_RUNTIME_DIR", "pulse/native")):
        files += [Path(folder, name)] if (folder := os.environ.get(variable)) else []
    is_redirected = bool(os.environ.keys() & {"ALSA_CONFIG_PATH", "ALSA_CARD", "PULSE_SERVER"})
    return is_redirected or any(map(os.path.exists, files))


def _cards(doppler: str) -> Iterator[SoundOutput]:
    try:
        listing = (ROOT / "proc/asound/cards").read_text(errors="replace")
    except OSError:
        return
    for index, card_id, driver, title in _CARD_LINE.findall(listing):
        folder = ROOT / f"proc/asound/card{index}"
        devices = [int(each.name[3:-1]) for each in folder.glob("pcm[0-9]*p")]
        if not devices or driver in _VIRTUAL_DRIVERS:
            continue
        kind, label = _kind_and_label(driver, title, has_input=any(folder.glob("pcm[0-9]*c")))
        # This is how PortAudio, and so the `doppler` setting, names a USB card.
        if kind == Kind.USB_WITH_INPUT and _names(doppler, f"{title}: USB Audio (hw:{index},0)"):
            kind = Kind.DOPPLER_CARD
        yield SoundOutput(f"alsa:plughw:CARD={card_id},DEV={min(devices)}", label, kind)


def _kind_and_label(driver: str, title: str, *, has_input: bool) -> tuple[Kind, str]:
    if driver == "USB-Audio":
        return Kind.USB_WITH_INPUT if has_input else Kind.USB, f"{title} (USB)"
    if "hdmi" in f"{driver} {title}".lower():
        return Kind.HDMI, f"HDMI ({title})"
    if driver.startswith("bcm2835"):
        return Kind.JACK, "The headphone jack"
    if (ROOT / "sys/firmware/devicetree").exists():  # A single-board computer, not a PC.
        return Kind.I2S, f"{title} (sound board)"
    return Kind.BUILT_IN, f"{title} (built in)"


def _names(doppler: str, card: str) -> bool:
    scheme, _, address = doppler.partition("?")[0].lower().partition(":")
    return scheme == "audio" and all(word in card.lower() for word in address.split())
