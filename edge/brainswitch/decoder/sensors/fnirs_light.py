"""This converts detected light to haemoglobin, by the modified Beer-Lambert law.

A stream's channels are named `S1_D1 760`: an optode pair, then a wavelength in nanometres. Its
`distances_mm` detail gives each pair's separation. Channels named `S1_D1 hbo` and `S1_D1 hbr`
already hold micromolar.
"""

from collections.abc import Sequence

import numpy as np

from brainswitch.decoder.stage import Stage
from brainswitch.decoder.streams import Block, Floats, StreamInfo, match_channels
from brainswitch.support.errors import InputError

SPECIES = ("hbo", "hbr")

# Limits on the optodes and their wavelengths, chosen by judgement.
DISTANCES_MM = (2.0, 100.0)
"""A separation outside this range is taken for a mistake, such as a wrong unit."""
SHORTEST_LONG_MM = 15.0
"""A pair that is closer than this is a short channel, which sees only the scalp."""
WORST_CONDITION = 50.0
"""Beyond this condition number, the wavelengths are too alike to tell HbO from HbR."""


def columns_by_pair(stream: StreamInfo) -> dict[str, dict[str, int]]:
    """Map each optode pair to the column of each of its wavelengths or species."""
    pairs: dict[str, dict[str, int]] = {}
    for column, name in enumerate(stream.channels):
        pair, _, band = name.strip().rpartition(" ")
        bands = pairs.setdefault(pair, {})
        if not pair or bands.setdefault(band.casefold(), column) != column:
            raise InputError(
                f"the fNIRS channel {name!r} is repeated or lacks a wavelength. "
                "Name each one like 'S1_D1 760' or 'S1_D1 hbo'."
            )
    return pairs


def distance_mm(pair: str, *streams: StreamInfo) -> float | None:
    """Return a pair's separation, from the first stream that states it."""
    for stream in streams:
        distances = stream.details.get("distances_mm")
        if isinstance(distances, dict) and isinstance(distances.get(pair), int | float):
            return float(distances[pair])
    return None


class BeerLambert:
    """This converts the live stream's light to haemoglobin, for the trained stream's `pairs`.

    The stage's `absorption` has rows of a wavelength in nm and then, for each species, the rise in
    natural-log optical density for each micromolar and each millimetre between the optodes.
    """

    def __init__(self, stage: Stage, trained: StreamInfo, live: StreamInfo) -> None:
        absorption = stage.array("absorption", None, 3)
        self.pairs = tuple(columns_by_pair(trained))
        available = columns_by_pair(live)
        names = list(available)
        found = [names[index] for index in match_channels(self.pairs, names)]
        self._is_light = not set(SPECIES) <= available[found[0]].keys()
        bands = [sorted(available[name]) if self._is_light else SPECIES for name in found]
        for name, each in zip(found, bands, strict=True):
            if len(each) != len(bands[0]) or not set(each) <= available[name].keys():
                raise InputError(
                    f"the fNIRS pairs {found[0]} and {name} have different kinds of channel. "
                    "Export every pair alike."
                )
        self._columns = np.array(
            [
                [available[name][band] for band in each]
                for name, each in zip(found, bands, strict=True)
            ]
        ).T
        if self._is_light:
            self._unmixing = np.array(
                [
                    _unmixing(absorption, pair, each, distance_mm(pair, live, trained))
                    for pair, each in zip(self.pairs, bands, strict=True)
                ]
            )

    def pick(self, block: Block) -> Floats:
        """Pick (samples, wavelengths or species, pairs) from a block. Garbled values become NaN."""
        raw = block[:, self._columns].astype(np.float64)
        return np.where(np.abs(raw) < 1e30, raw, np.nan)

    def micromolar(self, raw: Floats) -> Floats:
        """Convert picked samples to (samples, species, pairs), each from an arbitrary zero.

        The result is NaN where there was no light.
        """
        if not self._is_light:
            return raw
        density = -np.log(np.where(raw > 0, raw, np.nan))
        return np.einsum("psw,nwp->nsp", self._unmixing, density)


def _unmixing(
    absorption: Floats, pair: str, bands: Sequence[str], apart_mm: float | None
) -> Floats:
    """Return the (species, wavelengths) matrix from optical density to micromolar.

    It is a least-squares inverse, since there may be more than two wavelengths.
    """
    if apart_mm is None or not DISTANCES_MM[0] <= apart_mm <= DISTANCES_MM[1]:
        stated = "an unknown distance" if apart_mm is None else f"{apart_mm:g} mm"
        raise InputError(
            f"the optodes of {pair} are {stated} apart, but must be {DISTANCES_MM[0]:g} to "
            f"{DISTANCES_MM[1]:g} mm. Check the probe's positions and their unit."
        )
    known_nm = absorption[:, 0]
    wavelengths_nm = np.array([_number(band) for band in bands])
    if ((wavelengths_nm >= known_nm[0]) & (wavelengths_nm <= known_nm[-1])).all():
        mixing = np.array([np.interp(wavelengths_nm, known_nm, each) for each in absorption.T[1:]])
        if len(bands) > 1 and np.linalg.cond(mixing) < WORST_CONDITION:
            return np.asarray(np.linalg.pinv(apart_mm * mixing.T), dtype=np.float64)
    raise InputError(
        f"the wavelengths of {pair} ({', '.join(bands)}) cannot tell HbO from HbR. Give two that "
        f"lie well apart from {known_nm[0]:g} to {known_nm[-1]:g} nm, such as 760 and 850."
    )


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan
