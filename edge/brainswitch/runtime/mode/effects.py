"""What the mode asks of the world. Effects are plain data; the loop and its observers do them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from brainswitch.decoder.events import Controls
from brainswitch.runtime.mode.state import EngineMode, Mode, Saved


@dataclass(frozen=True)
class Effect:
    """Something to be done."""


Step = tuple[Mode, list[Effect]]
"""What a rule returns: the next mode, and what must be done, in order."""


@dataclass(frozen=True)
class TellEngine(Effect):
    """Bring the engine, and any later one, into this mode."""

    wanted: EngineMode


@dataclass(frozen=True)
class CancelSelection(Effect):
    """End the question or the confirmation that the engine is in, if any."""


@dataclass(frozen=True)
class HoldPresses(Effect):
    """Have the engine make no press until an effort that began just now has passed."""


@dataclass(frozen=True)
class ReleaseSwitch(Effect):
    """Open the switch outputs."""


@dataclass(frozen=True)
class WorkCallOutputs(Effect):
    """Close the call outputs, or open them."""

    closed: bool


@dataclass(frozen=True)
class Heartbeat(Effect):
    """Keep the healthy outputs closed for a moment longer."""


@dataclass(frozen=True)
class Save(Effect):
    """Write what must outlast a power cut."""

    controls: Controls
    saved: Saved


@dataclass(frozen=True)
class Announce(Effect):
    """Give an event to the log, the recording and standard output."""

    event: str
    details: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Say(Effect):
    """Speak one of the board's fixed phrases to the person, after a tune if one is named."""

    phrase: str
    tune: str = ""


@dataclass(frozen=True)
class SayMessage(Effect):
    """Speak the person's own message in the room again, after the call's tune."""

    text: str


@dataclass(frozen=True)
class ReportCutShort(Effect):
    """Tell the person and the page that a restart ended a question."""


@dataclass(frozen=True)
class OpenBoard(Effect):
    """Offer the board to the person."""


@dataclass(frozen=True)
class AskAboutCall(Effect):
    """Ask the person whether someone has come, so that they can end their call."""


@dataclass(frozen=True)
class StopQuestion(Effect):
    """End any question with no answer, and close the board."""
