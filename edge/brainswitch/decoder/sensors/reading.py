"""What a front end hands to the feature sets at each decision."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from brainswitch.decoder.streams import Block, Floats

LONGEST_SHORT_GAP_S = 0.6
"""A gap up to this long costs only its own hops. In a longer one the sensor is lost."""


@dataclass(frozen=True)
class Signal:
    """The layout of one conditioned signal, such as `eeg`, `envelope`, `audio` or `hbo`."""

    rate_hz: float
    channels: tuple[str, ...]


@dataclass(frozen=True)
class Quality:
    """One sensor's state over one hop, in words that a carer can read."""

    lost: str | None = None
    """Why nothing of this hop can be used. Feature windows start again afterwards."""
    artefact: str | None = None
    """A passing disturbance, such as a blink. Windows leave the hop out, and nothing presses."""
    faults: Mapping[str, str] = field(default_factory=dict)
    """What is wrong with each failed channel, by name. The other channels carry on."""
    suspect: str | None = None
    """A fault may be beginning. Windows keep the hop, but nothing presses until that is settled."""
    transient: frozenset[str] = frozenset()
    """Those of the `faults` that may yet prove to be a run of blinks or a cough, and so no news."""

    @property
    def vetoes(self) -> bool:
        return bool(self.artefact or self.suspect)


@dataclass(frozen=True)
class Reading:
    """A hop of each signal: finite (samples, channels) arrays; none while the sensor is lost."""

    signals: Mapping[str, Floats]
    quality: Quality


class FrontEnd(Protocol):
    """Turns a raw stream into conditioned signals, and judges it.

    It is built as `FrontEnd(stage, trained, live)` from the model's `Stage`, the `StreamInfo`
    it was trained on and the one now live. It raises `InputError` if those cannot be reconciled.
    """

    signals: Mapping[str, Signal]

    def step(self, hop: Block) -> Reading:
        """Take the live stream's samples since the last decision, NaN where missing."""

    def condition(self, hop: Block) -> dict[str, Floats]:
        """As `step`, with no judgement: for the self-test, whose signal is nobody's."""
