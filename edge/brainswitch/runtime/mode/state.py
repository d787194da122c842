"""The mode as an immutable value, and the facts that follow from it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, Literal, NamedTuple, Self

from brainswitch.decoder.events import Controls, State
from brainswitch.decoder.streams import HOPS_PER_S
from brainswitch.runtime.mode.outage import Outage
from brainswitch.runtime.night import Night
from brainswitch.support.problems import Code, Problem

By = Literal["", "person", "carer", "clock", "restart"]
RoundKind = Literal["check", "practice", "calibration"]

ROUND_NAMES: Mapping[RoundKind, str] = {
    "check": "the morning check",
    "practice": "practice",
    "calibration": "a calibration",
}
WAKING_S = 60.0
"""A waking counts as under way for this long after each of its offers."""
RESPONSIVE_STATES = ("ready", "degraded", "asking", "standby")
"""The states in which an effort can lead to something."""
STALE_S = 2.0
"""With no decision for this long, the signal has stopped, whatever the last decision said."""
MAX_HOPS_WITHOUT_ANSWER_SIGNAL = 10 * HOPS_PER_S
"""For longer than this with no score from a branch that can answer, the person cannot call."""
MAX_OFFERS_MISSED = 2
"""After this many offers, or runs of the lights, have failed in a row, the person cannot call."""


class Now(NamedTuple):
    """The clocks. Lengths are timed by the monotonic one, since a Pi's wall clock jumps."""

    monotonic_s: float
    wall_s: float
    local: datetime


class Home(NamedTuple):
    """The settings that the mode depends on."""

    has_page: bool = False
    night: Night | None = None
    person_opens_board: bool = False
    """If not, the person's only way to be heard is the switch itself."""
    keep_words: bool = False
    flicker_consent: bool = False
    """The person has agreed to flickering lights."""
    flicker_to_call: bool = False
    """They have also agreed to lights that no carer starts, by which they can call."""
    has_call_output: bool = False
    is_cut_off: bool = False
    """The board was turned off on purpose, though a press has nowhere to go."""


@dataclass(frozen=True)
class Saved:
    """The content of standing.json. Times are of the wall clock, and 0 is none."""

    version: int = 2
    standby_by: By = ""
    """Empty while awake."""
    night: str = ""
    """The date of the latest night that the clock has acted on, so that a carer's waking holds."""
    pause_s: float = 0.0
    pause_ends_s: float = 0.0
    called_s: float = 0.0
    urgent_messages: tuple[str, ...] = ()
    """Those that wait with the call. They are saved only if the person's words may be kept."""
    question_pending: bool = False
    speaker_unheard: bool = False
    """A carer has said that the speaker cannot be heard."""
    lights_stopped: bool = False
    """Someone has stopped the flicker, perhaps because it made the person unwell."""
    had_flicker_consent: bool = False
    """There has been consent to flicker in this home, even if it is now withdrawn."""


@dataclass(frozen=True)
class CuedRound:
    """A round that has the switch to itself: the engine decides, even in a pause or standby."""

    kind: RoundKind
    wants_outputs: bool
    suspended_modes: frozenset[str]
    """Which of "pause" and "standby" were on when it began. One that begins later stops presses."""


class EngineMode(NamedTuple):
    """The engine's share of the mode."""

    controls: Controls = Controls()
    standby: bool = False
    listening: bool = False
    """The person can open the board by repeated efforts."""
    prompt_s: float = 0.0
    """How long the words of a wake confirmation take to say, if that is known."""


@dataclass(frozen=True)
class Mode:
    """Everything that the mode's rules remember. Any thread may read it."""

    home: Home = field(default_factory=Home)
    controls: Controls = field(default_factory=Controls)
    saved: Saved = field(default_factory=Saved)
    cued_round: CuedRound | None = None
    calls: tuple[str, ...] = ()
    """Each call that waits, oldest first: its urgent message, or nothing for a plain call."""
    call_was_restored: bool = False
    """The call dates from before a restart, and what was said with it was not kept."""
    call_is_overdue: bool = False
    """It has waited long, with no page to show it and no nurse-call system to take it over."""
    last_spoken: str = "awake"
    """What the person last heard of the mode: "awake", "standby" or "paused"."""

    # Deadlines, on the monotonic clock.
    unpause_at_s: float = math.inf
    auto_standby_at_s: float = math.inf
    call_review_at_s: float = math.inf
    call_repeats_at_s: float = math.inf

    # What the latest events said.
    engine_state: State = "starting"
    decided_at_s: float = -math.inf
    wake_offered_at_s: float = -math.inf
    answering_branches: frozenset[str] | None = None
    """None until there is a model."""
    wakes_reliably: bool = True
    needs_lights: bool = False
    only_lights: bool = False
    unreachable_output: Problem | None = None
    hops_without_answer_signal: int = 0
    signal_stopped: bool = False
    outputs_work: bool = True
    clock_is_trusted: bool = True
    speaker_works: bool | None = None
    """None until it has been tried."""
    screen_faces_person: bool = False
    persons_screen_is_open: bool = False
    offers_missed: int = 0
    lights_missed: int = 0
    prompt_s: float = 0.0
    outage: Outage | None = None
    announced_code: str | None = None
    """The cause that the latest `can call` event gave. Empty if the person could call."""

    def saving(self, **changes: Any) -> Self:
        """The mode with these changes to `saved`."""
        return replace(self, saved=replace(self.saved, **changes))

    @property
    def question_pending(self) -> bool:
        return self.saved.question_pending

    @property
    def urgent_messages(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(filter(None, self.calls)))

    @property
    def call_is_urgent(self) -> bool:
        """Whether the call that waits is urgent, or may be for all that is known."""
        return bool(self.urgent_messages) or self.call_was_restored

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
    def holds_presses(self) -> bool:
        """Whether a press from the engine must be kept from the outputs."""
        # The screen's lights are never for pressing, so a press that needs one must be false.
        # Consent shows that the home relies on that screen, even once either is lost.
        uses_screen = self.persons_screen_is_open or self.saved.had_flicker_consent
        is_false = self.only_lights and uses_screen and not self.cued_round
        return self.question_pending or self.round_inhibits_outputs or is_false

    @property
    def paused_for_round(self) -> Problem | None:
        """The problem that names the cued round under way."""
        cued = self.cued_round
        return Problem(Code.PAUSED_FOR_ROUND, ROUND_NAMES[cued.kind]) if cued else None

    @property
    def engine_mode(self) -> EngineMode:
        if self.cued_round:
            return EngineMode(replace(self.controls, paused=False), prompt_s=self.prompt_s)
        listening = self.home.person_opens_board
        return EngineMode(self.controls, bool(self.standby_by), listening, self.prompt_s)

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
    def has_screen(self) -> bool:
        """Whether offers are shown where the person can see them."""
        return self.screen_faces_person or self.persons_screen_is_open

    @property
    def speaker_is_unheard(self) -> bool:
        """A carer could not hear the speaker, and no screen stands in for it."""
        return self.saved.speaker_unheard and not self.has_screen

    @property
    def may_flicker(self) -> bool:
        """Whether any page may show flicker: there is consent, and nobody has stopped it."""
        return self.home.flicker_consent and not self.saved.lights_stopped

    def cannot_show_lights(self, aim: str, *, by_carer: bool = False) -> Problem | None:
        """Why the lights that the model needs cannot be shown. None if it needs none.

        `by_carer` is for a question that someone has asked. Lights that begin by themselves, so
        that the person can call, need a consent of their own.
        """
        if not self.needs_lights:
            return None
        wakes_to_press = bool(self.standby_by) and not self.only_lights
        can_begin = self.home.flicker_to_call and (self.home.person_opens_board or wakes_to_press)
        obstacles = {
            Code.NO_FLICKER_CONSENT: not self.home.flicker_consent,
            Code.LIGHTS_STOPPED: self.saved.lights_stopped,
            Code.NO_SCREEN_FOR_LIGHTS: not self.persons_screen_is_open,
            Code.NO_LIGHTS_TO_CALL: not (by_carer or can_begin),
        }
        return _first(obstacles, aim)

    @property
    def invites(self) -> bool:
        """Whether the lights are to run now and then, so that the person can begin a call."""
        is_free = self.state in ("ready", "degraded", "standby") and not self.cued_round
        can_light = self.needs_lights and not self.cannot_show_lights("call")
        is_stopped = self.controls.paused or self.signal_stopped
        return is_free and can_light and self.model_can_answer and not is_stopped

    def cannot_answer(self, aim: str) -> Problem | None:
        """Why the person could not pass a confirmation, however good the signal is.

        `aim` is what they would pass it for: "call" or "wake it".
        """
        obstacles = {
            Code.MODEL_CANNOT_ANSWER: not self.model_can_answer,
            Code.EFFORTS_TOO_WEAK: not self.wakes_reliably,
            Code.SENSOR_CANNOT_ANSWER: (
                self.hops_without_answer_signal > MAX_HOPS_WITHOUT_ANSWER_SIGNAL
            ),
            Code.NO_WAY_TO_OFFER: self.speaker_works is False and not self.has_screen,
            Code.SPEAKER_UNHEARD: self.speaker_is_unheard,
            Code.LIGHTS_NOT_DRAWN: self.needs_lights and self.lights_missed >= MAX_OFFERS_MISSED,
            Code.OFFERS_NOT_PRESENTED: self.offers_missed >= MAX_OFFERS_MISSED,
            Code.STARTING: self.answering_branches is None or self.speaker_works is None,
        }
        return self.cannot_show_lights(aim) or _first(obstacles, aim)

    @property
    def confirmation_problem(self) -> Problem | None:
        """Why the person cannot pass the confirmation that they need to be heard, if any."""
        if self.home.is_cut_off and not self.only_lights:
            return Problem(Code.NO_BOARD_OR_OUTPUT)
        if self.standby_by:
            return self.cannot_answer("wake it")
        # With no lights to look at, the person cannot even press.
        must_confirm = self.home.person_opens_board or self.only_lights
        return self.cannot_answer("call") if must_confirm else None

    @property
    def cannot_call(self) -> Problem | None:
        """Why the person could not get through now. None if they could.

        Getting through means calling from the board, or pressing where the board is off.
        """
        if self.cued_round:
            return self.paused_for_round
        if self.controls.paused:
            return Problem(Code.PAUSED)
        if self.signal_stopped:
            return Problem(Code.SIGNAL_STOPPED)
        if self.engine_state == "blocked":
            has_model = self.answering_branches is not None
            return Problem(Code.SIGNAL_UNUSABLE, "call") if has_model else Problem(Code.NO_MODEL)
        if self.engine_state not in RESPONSIVE_STATES:
            return Problem(Code.STARTING, "call")
        if self.unreachable_output and not self.home.person_opens_board:
            return self.unreachable_output
        return self.confirmation_problem if self.outputs_work else Problem(Code.OUTPUT_FAILED)

    @property
    def problem(self) -> Problem | None:
        """The mode's own share of the status."""
        if problem := self.confirmation_problem:
            return None if problem.code == Code.STARTING else problem
        if not self.home.night:
            return None
        if (problem := self.cannot_answer("wake it")) and problem.code != Code.STARTING:
            return Problem(Code.NO_NIGHT_STANDBY, problem.code.value, str(problem))
        return None if self.clock_is_trusted else Problem(Code.CLOCK_UNTRUSTED)

    def signal_is_current(self, monotonic_s: float) -> bool:
        return monotonic_s - self.decided_at_s < STALE_S

    def unable_s(self, monotonic_s: float) -> float:
        """For how long the person could not call, other than in a pause that ends by itself."""
        return self.outage.length_s(monotonic_s) if self.outage else 0.0

    def is_being_woken(self, monotonic_s: float) -> bool:
        """Whether the person may be in the middle of waking the switch."""
        return monotonic_s - self.wake_offered_at_s < WAKING_S

    def pause_left_s(self, monotonic_s: float) -> float | None:
        """None unless a pause is timed."""
        return max(self.unpause_at_s - monotonic_s, 0) if self.unpause_at_s < math.inf else None

    def call_age_s(self, wall_s: float) -> float | None:
        """None unless a call awaits a carer."""
        return max(wall_s - self.saved.called_s, 0) if self.saved.called_s else None


def _first(obstacles: Mapping[Code, bool], aim: str) -> Problem | None:
    return next((Problem(code, aim) for code, applies in obstacles.items() if applies), None)
