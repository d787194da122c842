"""These are the types that a front end hands to the feature sets at each decision."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from brainswitch.decoder.streams import Block, Floats

LONGEST_SHORT_GAP_S = 0.6
"""A gap up to this long costs only its own hops. In a longer one the sensor is lost.

Chosen by judgement; no fit to recordings is on record.
"""


@dataclass(frozen=True)
class Signal:
    """This describes one conditioned signal, such as `eeg`, `envelope`, `audio` or `hbo`."""

    rate_hz: float
    channels: tuple[str, ...]


@dataclass(frozen=True)
class Quality:
    """This is one sensor's signal quality over one hop, in words that a carer can read."""

    lost: str | None = None
    """This says why none of the hop can be used. Feature windows start again afterwards."""
    artefact: str | None = None
    """This names a brief disturbance, such as a blink. The hop is left out, and cannot press."""
    faults: Mapping[str, str] = field(default_factory=dict)
    """This maps each failed channel's name to its fault. The other channels carry on."""
    suspect: str | None = None
    """This names a fault that may be beginning. Windows keep the hop, but it cannot press."""
    transient: frozenset[str] = frozenset()
    """These channels of `faults` may only show blinks or a cough, and are not reported yet."""

    @property
    def vetoes(self) -> bool:
        """Say whether this hop is barred from pressing the switch."""
        return bool(self.artefact or self.suspect)


@dataclass(frozen=True)
class Reading:
    """A reading is one hop of a sensor's conditioned signals, with their quality.

    Each signal is a finite (samples, channels) array. There are none while the sensor is lost.
    """

    signals: Mapping[str, Floats]
    quality: Quality


class FrontEnd(Protocol):
    """A front end turns a raw stream into conditioned signals, and judges their quality.

    It is built as `FrontEnd(stage, trained, live)` from the model's `Stage`, the `StreamInfo` it
    was trained on and that of the live stream. It raises `InputError` if those cannot be
    reconciled.
    """

    signals: Mapping[str, Signal]

    def step(self, hop: Block) -> Reading:
        """Take the live stream's samples since the last decision, NaN where missing."""

    def condition(self, hop: Block) -> dict[str, Floats]:
        """Condition a hop without judging it. The self-test's synthetic signal needs this."""
