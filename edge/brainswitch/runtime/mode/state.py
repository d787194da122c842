"""The mode as an immutable value, and the facts that follow from it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Literal, NamedTuple

from brainswitch.decoder.events import Controls, State
from brainswitch.decoder.streams import HOPS_PER_S
from brainswitch.runtime.night import Night
from brainswitch.support.problems import Code, Problem

By = Literal["", "person", "carer", "clock", "restart"]
RoundKind = Literal["check", "practice", "calibration"]

ROUND_NAMES: Mapping[RoundKind, str] = {
    "check": "the morning check",
    "practice": "practice",
    "calibration": "a calibration",
}
RESPONSIVE_STATES = ("ready", "degraded", "asking", "standby")
"""The states in which an effort can lead to something."""
STALE_S = 2.0
"""With no decision for this long, the signal has stopped, whatever the last decision said."""
MAX_HOPS_WITHOUT_ANSWER_SIGNAL = 10 * HOPS_PER_S
"""For longer than this with no score from a branch that can answer, the person cannot wake it."""


class Now(NamedTuple):
    """The clocks. A Pi's wall clock jumps when it finds the network, so lengths use the others."""

    monotonic_s: float
    wall_s: float
    local: datetime
    signal_s: float
    """The end of the latest hop."""


class Home(NamedTuple):
    """The settings that the mode depends on."""

    has_page: bool = False
    night: Night | None = None
    person_opens_board: bool = False


@dataclass(frozen=True)
class Saved:
    """The content of standing.json. Times are of the wall clock, and 0 is none."""

    version: int = 1
    standby_by: By = ""
    """Empty while awake."""
    night: str = ""
    """The date of the latest night that the clock has acted on, so that a carer's waking holds."""
    pause_s: float = 0.0
    pause_ends_s: float = 0.0
    called_s: float = 0.0
    speaker_unheard: bool = False
    """A carer has said that the speaker cannot be heard."""


@dataclass(frozen=True)
class CuedRound:
    """A round that has the switch to itself: the engine decides, even in a pause or standby."""

    kind: RoundKind
    wants_outputs: bool
    suspended_modes: frozenset[str]
    """Which of "pause" and "standby" were on when it began. One that begins later stops presses."""
    ends_s: float = math.inf
    """In signal time: once the cues have stopped, when the last effort will have passed."""


class Outage(NamedTuple):
    """A time in which the person could not be heard, on the monotonic clock."""

    began_s: float
    ended_s: float = math.inf


class EngineMode(NamedTuple):
    """The engine's share of the mode."""

    controls: Controls = Controls()
    standby: bool = False
    listening: bool = False
    """The person can open the board by repeated efforts."""


@dataclass(frozen=True)
class Mode:
    """Everything that the mode's rules remember. Any thread may read it."""

    home: Home = field(default_factory=Home)
    controls: Controls = field(default_factory=Controls)
    saved: Saved = field(default_factory=Saved)
    cued_round: CuedRound | None = None
    question_pending: bool = False
    pause_was_spoken: bool = False
    """Whether the person was last told that the switch is paused."""

    # Deadlines, on the monotonic clock.
    unpause_at_s: float = math.inf
    auto_standby_at_s: float = math.inf
    call_lapses_at_s: float = math.inf

    # What the latest events said.
    engine_state: State = "starting"
    decided_at_s: float = -math.inf
    answering_branches: frozenset[str] | None = None
    """None until there is a model."""
    hops_without_answer_signal: int = 0
    offers_reach: bool = True
    outage: Outage | None = None

    @property
    def standby_by(self) -> By:
        """Who began the standby. Empty while awake."""
        return self.saved.standby_by

    @property
    def stopping_modes(self) -> frozenset[str]:
        """Which of "pause" and "standby" are on."""
        modes = {"pause": self.controls.paused, "standby": self.standby_by}
        return frozenset(name for name, is_on in modes.items() if is_on)

    @property
    def round_inhibits_outputs(self) -> bool:
        """A cued round is under way whose presses must not reach the equipment."""
        cued = self.cued_round
        return bool(cued and (not cued.wants_outputs or self.stopping_modes - cued.suspended_modes))

    @property
    def paused_for_round(self) -> Problem | None:
        """The problem that names the cued round under way."""
        cued = self.cued_round
        return Problem(Code.PAUSED_FOR_ROUND, ROUND_NAMES[cued.kind]) if cued else None

    @property
    def engine_mode(self) -> EngineMode:
        if self.cued_round:
            return EngineMode(replace(self.controls, paused=False))
        return EngineMode(self.controls, bool(self.standby_by), self.home.person_opens_board)

    @property
    def state(self) -> State:
        """The device's state. It runs ahead of the engine's, which changes with the next hop."""
        state = self.engine_state
        if self.round_inhibits_outputs:
            return "paused"
        if state in ("ready", "degraded", "standby") and self.question_pending:
            return "asking"
        if state in ("ready", "degraded") and self.engine_mode.standby:
            return "standby"
        return state

    @property
    def model_can_answer(self) -> bool:
        """False with a model that is too weak to tell an effort from rest."""
        return self.answering_branches != frozenset()

    @property
    def cannot_wake(self) -> Problem | None:
        """Why the person cannot end the standby that is on, however good the signal is."""
        if not self.standby_by:
            return None
        if not self.model_can_answer:
            return Problem(Code.MODEL_CANNOT_WAKE)
        if self.hops_without_answer_signal > MAX_HOPS_WITHOUT_ANSWER_SIGNAL:
            return Problem(Code.SENSOR_CANNOT_WAKE)
        return None if self.offers_reach else Problem(Code.OFFERS_CANNOT_WAKE)

    @property
    def problem(self) -> Problem | None:
        """The mode's own share of the status."""
        if self.home.night and not self.model_can_answer and not self.standby_by:
            return Problem(Code.NO_NIGHT_STANDBY)
        return self.cannot_wake

    def signal_is_current(self, monotonic_s: float) -> bool:
        return monotonic_s - self.decided_at_s < STALE_S

    def can_be_heard(self, monotonic_s: float) -> bool:
        """Whether an effort that the person made now could lead to something."""
        is_responsive = self.state in RESPONSIVE_STATES and self.signal_is_current(monotonic_s)
        return is_responsive and not self.cannot_wake

    def unable_s(self, monotonic_s: float) -> float:
        """For how long the person has been unheard, other than by a pause that ends by itself."""
        if self.outage and self.outage.ended_s == math.inf:
            return max(monotonic_s - self.outage.began_s, 0.0)
        return 0.0

    def pause_left_s(self, monotonic_s: float) -> float | None:
        """None unless a pause is timed."""
        return max(self.unpause_at_s - monotonic_s, 0) if self.unpause_at_s < math.inf else None

    def call_age_s(self, wall_s: float) -> float | None:
        """None unless a call awaits a carer."""
        return max(wall_s - self.saved.called_s, 0) if self.saved.called_s else None
