"""What every format's fNIRS goes through: its channels, and units that can be true."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from brainswitch.lab.signals import (
    MICROMOLAR_PER,
    MILLIMETRES_PER,
    OpticalChannel,
    Optodes,
    StreamInfo,
    unit_among,
)
from brainswitch.lab.signals import optodes as optics
from brainswitch.support.errors import InputError
from brainswitch_host.readers.checks import warn
from brainswitch_host.readers.options import ReadOptions
from brainswitch_host.recording import Stream

# For each flag: what it measures, its units, our own unit, and the least, usual and most size.
_QUANTITIES: Mapping[str, tuple[str, Mapping[str, float], str, tuple[float, float, float]]] = {
    "--length-unit": ("optode spacing", MILLIMETRES_PER, "mm", (6, optics.USUAL_DISTANCE_MM, 80)),
    "--hb-unit": ("haemoglobin", MICROMOLAR_PER, "uM", (0.003, 0.5, 100)),
}


def light(
    path: Path,
    stored: Stream,
    channels: Sequence[OpticalChannel | None],
    optodes: Optodes,
    options: ReadOptions,
    units: Sequence[str] = (),
) -> Stream:
    """A file's light, or else its optical density as light, or else its haemoglobin."""
    if not (chosen := optics.one_kind(channels)):
        raise InputError(
            "no fNIRS channel holds continuous-wave intensity, optical density or haemoglobin "
            "with a known source and detector. Export the raw data as SNIRF."
        )
    columns, kept, length_unit, scale = [*chosen], [*chosen.values()], None, 1.0
    if spacing := optodes.spacing(kept):
        length_unit = options.length_unit or _unit(path, "--length-unit", spacing, optodes.unit)
    else:
        warn(path, f"it {optics.NO_POSITIONS}")
        options.report_unused(path, "length_unit")
    if kept[0].is_light:
        options.report_unused(path, "hb_unit")
    else:
        with np.errstate(all="ignore"):  # damaged bytes can be any float
            rows = stored.read(0, stored.samples)[:, columns]
            spreads = np.ma.masked_invalid(rows).std(axis=0).compressed()
        spread = float(np.median(spreads[spreads > 0])) if (spreads > 0).any() else 0.0
        stated = units[columns[0]] if units else ""
        scale = MICROMOLAR_PER[options.hb_unit or _unit(path, "--hb-unit", spread, stated)]
    names = tuple(each.name for each in kept)
    info = StreamInfo("fnirs", stored.info.rate_hz, names, optodes.details(kept, length_unit))
    stream = stored.picked(columns, scale, info)
    if kept[0].density:
        return Stream(info, stream.samples, lambda *rows: optics.light_of(stream.read(*rows)))
    return stream


def _unit(path: Path, flag: str, size: float, stated: str) -> str:
    """The stated unit, if it gives a plausible size; with none stated, the one that does."""
    quantity, units, own, (lowest, usual, highest) = _QUANTITIES[flag]
    unit = unit_among(stated, units)
    if not size:
        return unit or own
    likely = optics.nearest_unit(units, size, usual)
    if unit is None:
        unit = likely
        warn(path, f"it states no unit of {quantity}. Taking {unit}; else give {flag}.")
    if not lowest <= size * units[unit] <= highest:
        remedy = f"If it is in {likely}, give {flag} {likely}."
        raise InputError(
            f"read as {unit}, its {quantity} comes to {size * units[unit]:.3g} {own}, where about "
            f"{usual:g} is usual. {remedy if likely != unit else f'If so, give {flag} {unit}.'}"
        )
    return unit
