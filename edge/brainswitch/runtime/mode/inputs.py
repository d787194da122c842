"""What moves the mode: commands that name the state that is wanted, and events that happened."""

from dataclasses import dataclass

from brainswitch.decoder.events import State
from brainswitch.runtime.mode.state import By, Home, RoundKind
from brainswitch.support.problems import Problem


@dataclass(frozen=True)
class Input:
    """A command or an event."""


# Commands


@dataclass(frozen=True)
class Pause(Input):
    """Make no press, and let nothing wake the switch."""

    length_s: float = 0.0
    """With 0 it lasts until `Unpause`."""


@dataclass(frozen=True)
class Unpause(Input):
    """Go back to the switch, or to standby if the pause began there."""


@dataclass(frozen=True)
class Standby(Input):
    """Make no press until the person or a carer wakes the switch."""

    by: By


@dataclass(frozen=True)
class Wake(Input):
    """Leave standby."""

    by: By


@dataclass(frozen=True)
class SetSensitivity(Input):
    """Double or halve the false-press budget by so many steps."""

    steps: int


@dataclass(frozen=True)
class Call(Input):
    """The person calls for someone."""

    urgent_message: str = ""
    """The words of the urgent choice that made the call, if one did."""


@dataclass(frozen=True)
class Acknowledge(Input):
    """A carer is coming."""


@dataclass(frozen=True)
class WithdrawCall(Input):
    """The person has confirmed that they take back their latest call."""

    every: bool = False
    """They take back the earlier ones too."""


@dataclass(frozen=True)
class StopLights(Input):
    """Show no flicker until `AllowLights`, even after a restart."""


@dataclass(frozen=True)
class AllowLights(Input):
    """A carer has decided that flicker which was stopped may be shown again."""


@dataclass(frozen=True)
class ChangeHome(Input):
    """The settings that the mode depends on have changed."""

    home: Home


# Events


@dataclass(frozen=True)
class Started(Input):
    """The program has started, with the mode that the last run saved."""


@dataclass(frozen=True)
class Tick(Input):
    """Time has passed. It comes many times a second, with or without signal."""

    outputs_work: bool = True
    clock_is_trusted: bool = True


@dataclass(frozen=True)
class Decided(Input):
    """The engine has decided on a hop."""

    state: State
    branches: frozenset[str] = frozenset()
    """The branches of the model that had a score."""
    woke: bool = False
    """The person woke the switch from standby."""
    opened_board: bool = False
    offered_waking: bool = False
    """An offer was made to confirm that the person means to wake it."""
    answered: bool = False


@dataclass(frozen=True)
class ModelInUse(Input):
    """An engine has begun to decide, or has taken over from another."""

    answering_branches: frozenset[str]
    """The branches that an answer or a waking can be read from. A weak model has none."""
    wakes_reliably: bool = True
    """Whether the person's efforts show strongly enough to wake it in most tries."""
    needs_lights: bool = False
    """An effort is to look at a flickering light."""
    only_lights: bool = False
    """Every effort is, so the person can do nothing while the lights are out."""
    unreachable_output: Problem | None = None
    """An output that waits for an effort under which this model never presses."""


@dataclass(frozen=True)
class QuestionPending(Input):
    """A question is being prepared or put, or no longer is."""

    pending: bool


@dataclass(frozen=True)
class Presenters(Input):
    """What can bring offers to the person now."""

    speaker: bool
    screen: bool
    """A page is open where the person can see it."""


@dataclass(frozen=True)
class PersonsScreen(Input):
    """The person's own screen, the only page that shows an offer's lights, has come or gone."""

    is_open: bool


@dataclass(frozen=True)
class OfferPresented(Input):
    """An offer was played or shown in time, or it was not."""

    presented: bool


@dataclass(frozen=True)
class LightsDrawn(Input):
    """A run of the lights was drawn properly, or it was not. It says nothing of the speaker."""

    drawn: bool


@dataclass(frozen=True)
class PromptMeasured(Input):
    """How long the longest phrase of a wake confirmation takes to say."""

    length_s: float


@dataclass(frozen=True)
class SpeakerHeard(Input):
    """A carer has said whether the speaker can be heard, which software cannot tell."""

    heard: bool


@dataclass(frozen=True)
class CuesStarted(Input):
    """A check, practice or calibration is giving its cues."""

    kind: RoundKind
    works_outputs: bool = False


@dataclass(frozen=True)
class CuesStopped(Input):
    """The round's cues have paused or ended."""
