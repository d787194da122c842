"""This parses a stream's description, which is the same XML live on LSL and in an XDF file."""

import re
from xml.etree.ElementTree import Element

import numpy as np

from brainswitch.decoder.channels import Channel
from brainswitch.decoder.optodes import OpticalChannel, Optodes
from brainswitch.decoder.streams import Floats, Modality

MODALITY_OF_TYPE: dict[str, Modality] = {
    **dict.fromkeys(("eeg", "exg"), "eeg"),
    **dict.fromkeys(("audio", "doppler", "tcd", "velocity", "envelope"), "doppler"),
    **dict.fromkeys(("nirs", "fnirs"), "fnirs"),
}
_DENSITY = re.compile(r"\bd?od\b|_od\b|optical.?density", re.IGNORECASE)


class Header:
    """A header holds a stream's name, type, rate and channels, as its XML states them."""

    def __init__(self, xml: Element) -> None:
        """Parse the XML, and raise `ValueError` for a description that cannot be true."""
        self.xml = xml
        self.name, self.type, self.format = (
            xml.findtext(tag, "").strip() for tag in ("name", "type", "channel_format")
        )
        self.rate_hz = float(xml.findtext("nominal_srate", ""))
        self.width = int(xml.findtext("channel_count", ""))
        if not (0 <= self.rate_hz < 1e8 and 0 < self.width < 10_000):
            raise ValueError("impossible rate or channel count")
        described = xml.findall("desc/channels/channel")[: self.width]
        self._described = described + [Element("channel")] * (self.width - len(described))
        self.channels = [*map(_channel, self._described)]

    def optical_channels(self) -> list[OpticalChannel | None]:
        """Identify each fNIRS channel, by a label such as `S1_D1 760` or by XDF's NIRS fields."""
        return [_optical_channel(each) for each in self._described]

    def optodes(self) -> Optodes:
        """Read the optodes' positions, which the format gives in millimetres."""
        places: dict[str, dict[int, Floats]] = {"source": {}, "detector": {}}
        for element in self.xml.iter():
            role = element.findtext("function", element.tag).strip().casefold()
            if role in places and (location := element.find("location")) is not None:
                number = _number(element.findtext("label", ""))
                axes = {axis.tag.casefold(): axis.text or "nan" for axis in location}
                place = np.array([float(axes.get(axis, 0)) for axis in "xyz"])
                places[role][len(places[role]) + 1 if number is None else number] = place
        return Optodes(places["source"], places["detector"], "mm")


def _channel(element: Element) -> Channel:
    """Read a channel's description. XDF has no field for a bad channel, so the usual ones count."""
    name, kind, unit, status, bad = (
        element.findtext(tag, "").strip() for tag in ("label", "type", "unit", "status", "bad")
    )
    marked = status.casefold() == "bad" or bad.casefold() in ("1", "true", "yes")
    return Channel(name, kind, unit, marked)


def _optical_channel(element: Element) -> OpticalChannel | None:
    kind = element.findtext("type", "").strip().casefold()
    density = bool(_DENSITY.search(f"{kind} {element.findtext('measure', '')}"))
    if named := OpticalChannel.named(element.findtext("label", ""), density=density):
        return named
    source, detector = (_number(element.findtext(tag, "")) for tag in ("source", "detector"))
    if source is None or detector is None:
        return None
    kind = re.sub("^f?nirs_?", "", kind)
    if density or kind in ("", "raw", "intensity", "cw_amplitude"):
        kind = element.findtext("wavelen") or element.findtext("wavelength") or ""
    return OpticalChannel.of(source, detector, kind, density=density)


def _number(label: str) -> int | None:
    digits = re.search(r"\d{1,4}", label)
    return int(digits[0]) if digits else None
