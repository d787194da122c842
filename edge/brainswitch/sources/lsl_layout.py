"""This works out which of an LSL stream's channels are wanted, and their unit, with no network."""

import logging
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree

import numpy as np

from brainswitch.decoder.channels import (
    CM_S_PER,
    MICROMOLAR_PER,
    MICROVOLTS_PER,
    LossFlag,
    leaving_out,
    loss_flag,
    not_eeg,
    unit_among,
)
from brainswitch.decoder.optodes import (
    MILLIMETRES_PER,
    NO_POSITIONS,
    USUAL_DISTANCE_MM,
    OpticalChannel,
    light_of,
    nearest_unit,
    one_kind,
)
from brainswitch.decoder.streams import (
    Block,
    Floats,
    Kind,
    StreamInfo,
    channel_key,
    listing,
    match_channels,
)
from brainswitch.sources.base import UNUSED_INPUT, SourceSpec
from brainswitch.sources.lsl_header import Header
from brainswitch.support.errors import InputError, errors_prefixed

logger = logging.getLogger("brainswitch")

# These factors convert each unit to the device's own, which comes first. Light needs none.
UNIT_SCALES: Mapping[Kind, Mapping[str, float]] = {
    "eeg": MICROVOLTS_PER,
    "envelope": CM_S_PER,
    "fnirs": MICROMOLAR_PER,
}
_USUAL_PAIR = re.compile(r"s[1-9]\d*_d[1-9]\d* ", re.IGNORECASE)
_ANY_PAIR = re.compile(r"\S+ (?:(?P<nm>\d{3,4}(?:\.\d+)?)|hbo|hbr)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class ChannelMap:
    """A channel map says which columns of a stream are used, and how to scale each."""

    info: StreamInfo
    columns: list[int]
    scales: Floats
    density: bool = False
    loss_flag: LossFlag | None = None

    def convert(self, chunk: Block) -> Floats:
        with np.errstate(invalid="ignore", over="ignore"):  # A sender can send any float.
            block = chunk[:, self.columns] * self.scales
        if self.loss_flag:
            block[self.loss_flag.raised(chunk[:, self.loss_flag.column])] = np.nan
        return light_of(block) if self.density else block


class ChannelMapper:
    """This makes the `ChannelMap` of a stream from its description and the user's options.

    The options are checked at once, and the description when the stream is found.
    """

    def __init__(self, kind: Kind, spec: SourceSpec) -> None:
        self._kind, self._spec = kind, spec
        self._unit = spec.choice("unit", UNIT_SCALES[kind], "") if self._given("unit") else ""
        listed = spec.options["names"].split(",") if self._given("names") else spec.names
        self._names = [name.strip() for name in listed]
        self._keep_bad = spec.choice("bad", ("drop", "keep"), "drop") == "keep"
        self._rate_hz = spec.number("rate", 0)
        self._scale = spec.number("scale", 1)
        if not 0 < abs(self._scale) < math.inf:
            raise spec.refuse("scale must be a number other than 0, such as 0.02235.")

    def read(self, xml: str) -> ChannelMap:
        with errors_prefixed(self._spec.text):
            try:
                return self._read(Header(ElementTree.fromstring(xml)))
            except InputError:
                raise
            except (ElementTree.ParseError, ValueError) as error:
                raise InputError("its description is damaged. Restart its program.") from error

    def _given(self, option: str) -> bool:
        return option in self._spec.options

    def _read(self, header: Header) -> ChannelMap:
        if header.format == "string":
            raise InputError("it carries text, not a signal. Name the amplifier's stream.")
        if header.format.startswith("int") and self._kind != "fnirs" and not self._given("scale"):
            raise InputError(
                "it carries whole numbers, which are often raw counts. "
                f"Add ?scale=X, the {next(iter(UNIT_SCALES[self._kind]))} in one of them."
            )
        if len(self._names) > header.width:
            raise InputError(f"{len(self._names)} channels were named, but it has {header.width}.")
        expected = self._spec.expected
        details = expected.details if expected and expected.kind == self._kind else {}
        density = False
        if self._kind == "fnirs" and (optical := self._optical(header)):
            chosen = {column: each.name for column, each in optical.items()}
            details = self._geometry(header, [*optical.values()], details)
            density = any(each.density for each in optical.values())
        else:
            chosen = self._choose(header, self._name(header))
        bad = self._marked_bad(header, chosen)
        if not expected:
            chosen = {column: name for column, name in chosen.items() if column not in bad}
        info = StreamInfo(
            self._kind, self._rate_hz or header.rate_hz, tuple(chosen.values()), details
        )
        info.check_limits()
        units = {at: header.channels[at].unit for at in chosen if not self._is_light(chosen[at])}
        unit_scales = {stated: self._unit_scale(stated) for stated in set(units.values())}
        scales = [unit_scales[units[column]] if column in units else 1.0 for column in chosen]
        # A model keeps its channels, and does without a bad one as it would without a failed one.
        factors = np.where([column in bad for column in chosen], np.nan, scales)
        flag = None if self._names else loss_flag(header.channels)
        return ChannelMap(info, list(chosen), self._scale * factors, density, flag)

    def _marked_bad(self, header: Header, chosen: Mapping[int, str]) -> list[int]:
        """Find the chosen electrodes that the sender has marked bad, unless they are to be kept."""
        heeded = self._kind == "eeg" and not self._keep_bad
        if bad := [column for column in chosen if heeded and header.channels[column].bad]:
            names = listing([chosen[column] for column in bad], most=64)
            message = f"leaving out what it marks bad: {names}. To undo that, add ?bad=keep."
            if len(bad) == len(chosen):
                raise InputError(f"nothing is left after {message}")
            logger.warning("%s: %s", self._spec.text, message)
        return bad

    def _name(self, header: Header) -> list[str]:
        labels, expected = [each.name for each in header.channels], self._spec.expected
        keys = [*map(channel_key, labels)]
        for column, name in enumerate(self._names):
            if name and channel_key(name) in keys and channel_key(name) != keys[column]:
                logger.warning(
                    "%s: names are taken in order, so its %r becomes %r, though it has another.",
                    *(self._spec.text, labels[column], name),
                )
                break
        if self._names or any(labels):
            return self._names or labels
        if expected is None:
            return [f"Ch{column + 1}" for column in range(header.width)]
        whole = self._kind != "eeg" or len(expected.channels) == header.width
        others = {} if whole else not_eeg(header.channels)
        if len(expected.channels) != header.width - len(others):
            raise InputError(
                f"its {header.width} channels have no labels, and the model has "
                f"{len(expected.channels)}. Name them in order: ?names=A,B,-,C (- skips one)."
            )
        logger.warning(
            "%s has no labels. Taking its channels to be %s. If not, add ?names=.",
            *(self._spec.text, ", ".join(expected.channels)),
        )
        names = iter(expected.channels)
        return ["-" if column in others else next(names) for column in range(header.width)]

    def _choose(self, header: Header, names: list[str]) -> dict[int, str]:
        """Map each wanted column to its name.

        The Doppler and fNIRS front ends match their own channels, as either may take another form.
        """
        used = {column: name for column, name in enumerate(names) if name not in UNUSED_INPUT}
        if self._kind == "fnirs":
            if optical := {at: name for at, name in used.items() if _ANY_PAIR.fullmatch(name)}:
                return optical
            raise InputError(
                f"no channel is named like 'S1_D1 760' (the first is {names[0]!r}). "
                "Name them in order: ?names=-,S1_D1 760,S1_D1 850 (- skips one)."
            )
        if self._kind == "eeg" and self._spec.expected:
            columns = match_channels(self._spec.expected.channels, names).tolist()
            return {column: names[column] for column in columns}
        if self._kind != "eeg" or self._names:
            return used
        named = zip(header.channels, names, strict=True)
        others = not_eeg([each._replace(name=name) for each, name in named])
        if others:
            remedy = "To keep one, name every channel in order with --channels."
            if used.keys() <= others.keys():
                raise InputError(f"nothing is left after {leaving_out(others.values())} {remedy}")
            logger.warning("%s: %s %s", self._spec.text, leaving_out(others.values()), remedy)
        return {column: name for column, name in used.items() if column not in others}

    def _optical(self, header: Header) -> dict[int, OpticalChannel]:
        trained = self._spec.expected.channels if self._spec.expected else ()
        if not all(map(_USUAL_PAIR.match, trained)):  # A model may hold the sender's spelling.
            return {}
        channels = header.optical_channels()
        if self._names or not any(channels):
            channels = [OpticalChannel.named(name) for name in self._name(header)]
        return one_kind(channels, haemoglobin_first=not all(map(self._is_light, trained)))

    def _geometry(
        self, header: Header, channels: list[OpticalChannel], trained: Mapping[str, Any]
    ) -> Mapping[str, Any]:
        """Use the stream's own positions, or else the model's distances, or else the usual one."""
        optodes = header.optodes()
        placed = all(
            c.source in optodes.sources and c.detector in optodes.detectors for c in channels
        )
        if placed and (spacing := optodes.spacing(channels)):
            # Senders use metres and centimetres too, and only one unit fits a head.
            unit = nearest_unit(MILLIMETRES_PER, spacing, USUAL_DISTANCE_MM)
            return optodes.details(channels, unit)
        if not trained:
            logger.warning("%s %s", self._spec.text, NO_POSITIONS)
        return trained or optodes.details(channels, None)

    def _is_light(self, name: str) -> bool:
        match = _ANY_PAIR.fullmatch(name)
        return self._kind == "fnirs" and bool(match and match["nm"])

    def _unit_scale(self, stated: str) -> float:
        scales = UNIT_SCALES[self._kind]
        if self._unit or self._given("scale"):
            return scales.get(self._unit, 1.0)
        if not stated:
            own = next(iter(scales))
            logger.warning(
                "%s states no unit. Taking %s. If not, add ?unit=.", self._spec.text, own
            )
            return 1.0
        if unit := unit_among(stated, scales):
            return scales[unit]
        raise InputError(
            f"its unit {stated!r} is unknown. Add ?unit= with one of: {', '.join(scales)}."
        )
