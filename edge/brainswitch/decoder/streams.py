"""What a stream of samples is, wherever it comes from.

A block of samples is an array of shape (samples, channels). Missing samples are NaN, so a
sample's index always tells its time.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from brainswitch.support.errors import InputError

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]
Block = NDArray[np.floating[Any]]

Kind = Literal["eeg", "doppler", "envelope", "fnirs"]
Modality = Literal["eeg", "doppler", "fnirs"]

UNITS: Mapping[Kind, str] = {
    "eeg": "uV",
    "doppler": "full scale",
    "envelope": "cm/s",
    "fnirs": "intensity",
}
MODALITY_NAMES: Mapping[Modality, str] = {"eeg": "EEG", "doppler": "Doppler", "fnirs": "fNIRS"}

HOPS_PER_S = 4
"""Decisions a second. Every model's thresholds are calibrated at this rate."""
HOP_S = 1 / HOPS_PER_S

# Limits on a stream, chosen by judgement to be beyond any supported instrument.
MAX_CHANNELS = 512
RATES_HZ: Mapping[Kind, tuple[float, float]] = {
    "eeg": (64, 32_768),
    "doppler": (4_000, 384_000),
    "envelope": (10, 2_000),
    "fnirs": (1, 1_000),
}
_DRESSING = re.compile(r"^(eeg|raw)[-_.: ]+(?=.)|(?<=.)[-_ ]+ref$")


@dataclass(frozen=True)
class StreamInfo:
    """A stream's layout. Its samples are in `UNITS[kind]`.

    `details` holds JSON-ready facts that only one kind has, such as a Doppler probe's frequency
    or the optodes' distances. The kind's front end documents them.
    """

    kind: Kind
    rate_hz: float
    channels: tuple[str, ...]
    details: Mapping[str, Any] = field(default_factory=dict)

    @property
    def modality(self) -> Modality:
        """Doppler audio and a ready-made envelope measure the same thing."""
        return "doppler" if self.kind == "envelope" else self.kind

    def samples_at(self, time_s: float) -> int:
        return round(time_s * self.rate_hz)

    def check_limits(self) -> None:
        """Refuse a stream that no supported instrument makes, before memory is spent on it."""
        lowest_hz, highest_hz = RATES_HZ[self.kind]
        if not lowest_hz <= self.rate_hz <= highest_hz:
            raise InputError(
                f"the {self.kind} rate is {self.rate_hz:g} Hz, but must be from {lowest_hz:g} to "
                f"{highest_hz:g} Hz. Check the rate that the source declares."
            )
        if not 0 < len(self.channels) <= MAX_CHANNELS:
            raise InputError(
                f"the {self.kind} stream has {len(self.channels)} channels, but needs from 1 to "
                f"{MAX_CHANNELS}. Keep only those that the switch needs."
            )


def channel_key(name: str) -> str:
    """A name without its decoration: the same for `C3..`, ` c3`, `EEG C3-Ref` and `RAW_C3`."""
    return _DRESSING.sub("", _spelling(name))


def match_channels(wanted: Sequence[str], offered: Sequence[str]) -> Indices:
    """The column of `offered` that holds each wanted channel. The same spelling comes first."""
    spellings, keys = [*map(_spelling, offered)], [*map(channel_key, offered)]
    if missing := [name for name in wanted if channel_key(name) not in keys]:
        raise InputError(
            f"missing channels: {listing(missing)} (found {listing(offered)}). Name them as they "
            "were in training (in a file, with --channel-names), or train with --channels on "
            "those you have."
        )
    columns = []
    for name in wanted:
        found = [at for at, each in enumerate(spellings) if each == _spelling(name)]
        found = found or [at for at, each in enumerate(keys) if each == channel_key(name)]
        if len(found) > 1:
            raise InputError(f"more than one channel is called {name!r}. Rename one of them.")
        columns += found
    return np.array(columns, dtype=np.intp)


def listing(names: Sequence[str], most: int = 16) -> str:
    """Join names for a message, in a way that cannot flood or steer the terminal."""
    listed = ", ".join(name if name.isprintable() else repr(name) for name in names[:most])
    return listed if len(names) <= most else f"{listed} and {len(names) - most} more"


def _spelling(name: str) -> str:
    return name.strip(" .\t\0").casefold().removeprefix("eeg ").strip()
