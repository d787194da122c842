"""fNIRS channels and their optodes in one form, however a file or a stream spells them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from brainswitch.decoder.streams import Block, Floats
from brainswitch.support.errors import InputError

MILLIMETRES_PER = {"m": 1e3, "cm": 10.0, "mm": 1.0}
USUAL_DISTANCE_MM = 30.0
"""The customary distance between a source and a detector on an adult's head."""
NO_POSITIONS = (
    f"gives no optode positions. Taking every pair as {USUAL_DISTANCE_MM:g} mm apart, so none "
    "serves as a short channel."
)

_HAEMOGLOBIN = {"hbo": "hbo", "hbo2": "hbo", "o2hb": "hbo", "hbr": "hbr", "hhb": "hbr"}
_NAME = re.compile(r"s(\d{1,4})[-_ ]?d(\d{1,4})[-_ :]+(\w+?|\d+\.\d*)(?: ?nm)?", re.IGNORECASE)


@dataclass(frozen=True)
class OpticalChannel:
    """One fNIRS channel: a source, a detector, and what is measured between them."""

    source: int
    detector: int
    measure: str
    """A wavelength in nm, `hbo` or `hbr`."""
    density: bool = False
    """Whether a wavelength's numbers are optical density rather than light."""

    @classmethod
    def of(
        cls, source: int, detector: int, measure: str | float, *, density: bool = False
    ) -> "OpticalChannel | None":
        """Make a channel, or None if `measure` is neither a wavelength nor a haemoglobin."""
        text = str(measure).strip().casefold()
        if re.fullmatch(r"\d{3,4}(\.\d*)?", text):
            return cls(source, detector, str(round(float(text))), density)
        return cls(source, detector, _HAEMOGLOBIN[text]) if text in _HAEMOGLOBIN else None

    @classmethod
    def named(cls, name: str, *, density: bool = False) -> "OpticalChannel | None":
        """Parse a name such as `S1_D1 760`, `S1-D1_760` or `S1_D1 O2Hb`."""
        match = _NAME.fullmatch(name.strip())
        return cls.of(int(match[1]), int(match[2]), match[3], density=density) if match else None

    @property
    def pair(self) -> str:
        return f"S{self.source}_D{self.detector}"

    @property
    def name(self) -> str:
        return f"{self.pair} {self.measure}"

    @property
    def is_light(self) -> bool:
        return self.measure.isdigit()


def one_kind(
    channels: Sequence[OpticalChannel | None], *, haemoglobin_first: bool = False
) -> dict[int, OpticalChannel]:
    """Pick the channels, by column, of the least processed kind: light, density or haemoglobin."""
    known = {column: each for column, each in enumerate(channels) if each}

    def rank(channel: OpticalChannel) -> tuple[bool, bool]:
        return channel.is_light == haemoglobin_first, channel.density

    best = min(map(rank, known.values()), default=None)
    chosen = {column: each for column, each in known.items() if rank(each) == best}
    if len(set(chosen.values())) < len(chosen):
        raise InputError("an fNIRS channel occurs twice. Export one run, with no averages.")
    return chosen


def light_of(density: Block) -> Floats:
    """Light relative to its baseline, of which optical density is the negative natural log."""
    with np.errstate(over="ignore"):
        return np.exp(-density.astype(np.float64))


def nearest_unit(units: Mapping[str, float], size: float, usual: float) -> str:
    """The unit in which `size` comes closest to what is usual."""
    return min(units, key=lambda unit: abs(np.log(size * units[unit] / usual)))


@dataclass(frozen=True)
class Optodes:
    """Positions by optode number, each of 2 or 3 coordinates in `unit`."""

    sources: Mapping[int, Floats] = field(default_factory=dict)
    detectors: Mapping[int, Floats] = field(default_factory=dict)
    unit: str = ""

    @classmethod
    def from_rows(cls, sources: Any, detectors: Any, unit: str) -> "Optodes":
        first, second = (np.atleast_2d(rows).astype(float) for rows in (sources, detectors))
        return cls(dict(enumerate(first, 1)), dict(enumerate(second, 1)), unit)

    def spacing(self, channels: Sequence[OpticalChannel]) -> float | None:
        """How far apart a long pair's optodes are, in `unit`; None if there are no positions."""
        distances = np.linalg.norm(np.diff(self._ends(channels), axis=1), axis=2)
        if not (np.isfinite(distances).all() and np.median(distances) > 0):
            return None
        # Up to half the pairs can be short ones.
        return float(np.quantile(distances, 0.75))

    def details(self, channels: Sequence[OpticalChannel], unit: str | None) -> dict[str, Any]:
        """A stream's details, with positions read as in `unit`; with None, the usual distance."""
        pairs = [each.pair for each in channels]
        if unit is None:
            return {"distances_mm": dict.fromkeys(pairs, USUAL_DISTANCE_MM)}
        ends_mm = self._ends(channels) * MILLIMETRES_PER[unit]
        distances_mm = np.linalg.norm(ends_mm[:, 0] - ends_mm[:, 1], axis=1)
        return {
            "distances_mm": dict(zip(pairs, distances_mm.round(2).tolist(), strict=True)),
            "positions_mm": dict(zip(pairs, ends_mm.mean(1).round(2).tolist(), strict=True)),
        }

    def _ends(self, channels: Sequence[OpticalChannel]) -> Floats:
        """Each channel's two positions, as (channels, source or detector, coordinates)."""
        ends = np.zeros((len(channels), 2, 3))
        for row, each in zip(ends, channels if self.sources else (), strict=False):
            if each.source not in self.sources or each.detector not in self.detectors:
                raise InputError(f"{each.pair} has no position. Export it with its whole probe.")
            source, detector = self.sources[each.source], self.detectors[each.detector]
            row[0, : len(source)], row[1, : len(detector)] = source, detector
        return ends
