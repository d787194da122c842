"""The mode's rules, as one pure function. docs/architecture.md has them as a table."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from brainswitch.runtime.mode import calls, inputs
from brainswitch.runtime.mode import effects as do
from brainswitch.runtime.mode.effects import Effect, Step
from brainswitch.runtime.mode.outage import Outage
from brainswitch.runtime.mode.state import By, CuedRound, Mode, Now, Saved
from brainswitch.support.problems import Code

AWAKE_AT_NIGHT_S = 1800.0
"""After this long with no answer, a switch that the person woke at night goes back to standby.

The waking may have been false, and must not leave the switch pressing until the morning.
"""
SIGNAL_GONE_S = 10.0
"""A gap in the signal is announced only once it has lasted this long."""


def step(mode: Mode, happened: inputs.Input, now: Now) -> Step:
    """Return the mode after a command or an event, and what must be done, in order."""
    after, effects = _TRANSITIONS[type(happened)](mode, happened, now)
    after, spoken = _speak_change(_narrow_suspension(after))
    return after, [*_consequences(mode, after), *effects, *spoken]


def _consequences(before: Mode, after: Mode) -> list[Effect]:
    """The effects that follow from a change, whichever transition made it."""
    effects: list[Effect] = []
    if after is before:
        return effects
    if (after.controls, after.saved) != (before.controls, before.saved):
        effects.append(do.Save(after.controls, after.saved))
    if after.cued_round and not before.cued_round:
        effects.append(do.CancelSelection())
    if after.round_inhibits_outputs and not before.round_inhibits_outputs:
        effects.append(do.ReleaseSwitch())
    if after.needs_lights and before.may_flicker and not after.may_flicker:
        effects.append(do.StopQuestion())
    if after.engine_mode != before.engine_mode:
        effects.append(do.TellEngine(after.engine_mode))
    if _stops_presses(before) and not _stops_presses(after):
        # The person may be in the middle of an effort that was meant for something else.
        effects.append(do.HoldPresses())
    return effects


def _stops_presses(mode: Mode) -> bool:
    return mode.round_inhibits_outputs if mode.cued_round else bool(mode.stopping_modes)


def _speak_change(mode: Mode) -> Step:
    """Tell the person of each change of mode, but not over a round's cues."""
    name = "round" if mode.cued_round else _spoken_name(mode)
    if name == mode.last_spoken:
        return mode, []
    phrase = "resumed" if (mode.last_spoken, name) == ("paused", "awake") else name
    return replace(mode, last_spoken=name), [] if mode.cued_round else [do.Say(phrase)]


def _spoken_name(mode: Mode) -> str:
    return "paused" if mode.controls.paused else "standby" if mode.standby_by else "awake"


# Starting, and the passing of time


def _started(mode: Mode, _: inputs.Started, now: Now) -> Step:
    saved = mode.saved
    mode = _note_consent(mode.saving(version=Saved.version, question_pending=False))
    mode = replace(mode, last_spoken=_spoken_name(mode), outage=Outage(now.monotonic_s))
    if mode.controls.paused and saved.pause_s:
        # A clock that went back must not lengthen the pause.
        left_s = min(saved.pause_ends_s - now.wall_s, saved.pause_s)
        mode = replace(mode, unpause_at_s=now.monotonic_s + left_s)
    effects: list[Effect] = [do.TellEngine(mode.engine_mode)]
    if saved.standby_by:
        effects += _standby_changed("restart", on=True)
    if saved.question_pending:
        effects += [do.ReportCutShort(), do.HoldPresses()]
    mode, calling = calls.restore(mode, now)
    return mode, [*effects, *calling]


def _change_home(mode: Mode, change: inputs.ChangeHome, now: Now) -> Step:
    return calls.with_calls(_note_consent(replace(mode, home=change.home)), mode.calls), []


def _note_consent(mode: Mode) -> Mode:
    return mode.saving(had_flicker_consent=True) if mode.home.flicker_consent else mode


def _tick(mode: Mode, tick: inputs.Tick, now: Now) -> Step:
    stopped = mode.decided_at_s > -math.inf and not mode.signal_is_current(now.monotonic_s)
    observed = stopped, tick.outputs_work, tick.clock_is_trusted
    if observed != (mode.signal_stopped, mode.outputs_work, mode.clock_is_trusted):
        mode = replace(
            mode,
            signal_stopped=stopped,
            outputs_work=tick.outputs_work,
            clock_is_trusted=tick.clock_is_trusted,
        )
    if now.monotonic_s >= mode.unpause_at_s:
        mode, _ = _unpause(mode, inputs.Unpause(), now)
    effects: list[Effect] = []
    for follow in (calls.review, calls.repeat, _follow_night, _follow_ability):
        mode, more = follow(mode, now)
        effects += more
    return mode, effects


def _follow_ability(mode: Mode, now: Now) -> Step:
    """Keep the healthy outputs, the outage's clock and the log in step with `cannot_call`."""
    problem = mode.cannot_call
    mode = _time_outage(mode, problem is None, now)
    effects: list[Effect] = [] if problem else [do.Heartbeat()]
    is_brief_gap = mode.signal_stopped and now.monotonic_s - mode.decided_at_s < SIGNAL_GONE_S
    is_starting = problem and problem.code == Code.STARTING and mode.announced_code is None
    code = problem.code.value if problem else ""
    if code == mode.announced_code or is_brief_gap or is_starting:
        return mode, effects
    details = {"able": not problem, "code": code, "reason": f"no ({code})" if problem else "yes"}
    return replace(mode, announced_code=code), [*effects, do.Announce("can call", details)]


def _time_outage(mode: Mode, can_call: bool, now: Now) -> Mode:
    outage, now_s = mode.outage, now.monotonic_s
    if mode.unpause_at_s < math.inf or mode.cued_round:
        outage = None  # These are planned, and end by themselves.
    elif outage:
        outage = outage.step(can_call, now_s)
    elif not can_call:
        outage = Outage(now_s)
    return mode if outage == mode.outage else replace(mode, outage=outage)


def _follow_night(mode: Mode, now: Now) -> Step:
    """Begin a standby once each night, and keep it only while the person could wake it."""
    obstacle, by_clock = mode.cannot_answer("wake it"), mode.standby_by == "clock"
    if mode.state == "asking" or (obstacle and obstacle.code == Code.STARTING):
        return mode, []
    night = _tonight(mode, now) if mode.clock_is_trusted else ""
    if by_clock and (obstacle or not (night or mode.is_being_woken(now.monotonic_s))):
        mode, effects = _wake(mode, inputs.Wake("clock"), now)
        if night:  # A fault that comes and goes must not have it speak all night.
            mode = replace(mode, auto_standby_at_s=now.monotonic_s + AWAKE_AT_NIGHT_S)
        return mode, effects
    is_put_off = now.monotonic_s < mode.auto_standby_at_s < math.inf
    if not night or obstacle or night == mode.saved.night or is_put_off:
        return mode, []
    mode = mode.saving(night=night)
    return (mode, []) if mode.standby_by else _standby(mode, inputs.Standby("clock"), now)


def _tonight(mode: Mode, now: Now) -> str:
    return mode.home.night.containing(now.local) if mode.home.night else ""


# Pause and sensitivity


def _pause(mode: Mode, pause: inputs.Pause, now: Now) -> Step:
    length_s = pause.length_s
    mode = mode.saving(pause_s=length_s, pause_ends_s=length_s and now.wall_s + length_s)
    ends_s = now.monotonic_s + length_s if length_s else math.inf
    return replace(mode, controls=replace(mode.controls, paused=True), unpause_at_s=ends_s), []


def _unpause(mode: Mode, _: inputs.Unpause, now: Now) -> Step:
    mode = mode.saving(pause_s=0.0, pause_ends_s=0.0)
    return replace(mode, controls=replace(mode.controls, paused=False), unpause_at_s=math.inf), []


def _set_sensitivity(mode: Mode, wanted: inputs.SetSensitivity, now: Now) -> Step:
    return replace(mode, controls=replace(mode.controls, sensitivity=wanted.steps)), []


# Standby


def _standby(mode: Mode, standby: inputs.Standby, now: Now) -> Step:
    effects = [] if mode.standby_by else _standby_changed(standby.by, on=True)
    if standby.by == "carer":
        mode, _ = _unpause(mode, inputs.Unpause(), now)  # It takes the place of their pause.
    return mode.saving(standby_by=standby.by), effects


def _wake(mode: Mode, wake: inputs.Wake, now: Now) -> Step:
    by = wake.by
    effects = _standby_changed(by, on=False) if mode.standby_by else []
    if by == "carer":
        # It holds for the night, even if the person woke it a moment earlier.
        mode = mode.saving(standby_by="", night=_tonight(mode, now))
    elif mode.standby_by:
        mode = mode.saving(standby_by="", night="")
    ends_s = now.monotonic_s + AWAKE_AT_NIGHT_S if by == "person" else math.inf
    return replace(mode, auto_standby_at_s=ends_s), effects


def _standby_changed(by: By, *, on: bool) -> list[Effect]:
    details = {"on": on, "by": by, "reason": f"{'on' if on else 'off'} ({by})"}
    return [do.Announce("standby", details), *([do.StopQuestion()] if by == "carer" else [])]


# The engine and questions


def _decided(mode: Mode, decided: inputs.Decided, now: Now) -> Step:
    hops = mode.hops_without_answer_signal
    # A sensor that is good enough to carry the switch on may be too weak to wake it.
    if decided.branches:
        hops = 0 if decided.branches & (mode.answering_branches or frozenset()) else hops + 1
    mode = replace(
        mode,
        engine_state=decided.state,
        decided_at_s=now.monotonic_s,
        hops_without_answer_signal=hops,
        signal_stopped=False,
    )
    if decided.offered_waking:
        mode = replace(mode, wake_offered_at_s=now.monotonic_s)
    if decided.answered and mode.auto_standby_at_s < math.inf:
        mode = replace(mode, auto_standby_at_s=now.monotonic_s + AWAKE_AT_NIGHT_S)
    effects: list[Effect] = []
    if decided.woke:
        mode, effects = _wake(mode, inputs.Wake("person"), now)
        mode = replace(mode, last_spoken="awake")
        effects.append(do.Say("awake", tune="done"))
    if decided.opened_board or (decided.woke and mode.home.person_opens_board):
        effects.append(do.OpenBoard())
    return mode, effects


def _model_in_use(mode: Mode, model: inputs.ModelInUse, now: Now) -> Step:
    mode = replace(mode, needs_lights=model.needs_lights, only_lights=model.only_lights)
    mode = replace(mode, unreachable_output=model.unreachable_output)
    branches = model.answering_branches
    return replace(mode, answering_branches=branches, wakes_reliably=model.wakes_reliably), []


def _question_pending(mode: Mode, question: inputs.QuestionPending, now: Now) -> Step:
    return mode.saving(question_pending=question.pending), []


def _presenters(mode: Mode, present: inputs.Presenters, now: Now) -> Step:
    """A speaker or a screen that has just come gets the benefit of the doubt."""
    has_come = (present.speaker and not mode.speaker_works) or (
        present.screen and not mode.screen_faces_person
    )
    mode = replace(mode, speaker_works=present.speaker, screen_faces_person=present.screen)
    return replace(mode, offers_missed=0) if has_come else mode, []


def _offer_presented(mode: Mode, offer: inputs.OfferPresented, now: Now) -> Step:
    if offer.presented:
        return replace(mode, offers_missed=0, lights_missed=0), []
    return replace(mode, offers_missed=mode.offers_missed + 1), []


def _prompt_measured(mode: Mode, prompt: inputs.PromptMeasured, now: Now) -> Step:
    return replace(mode, prompt_s=prompt.length_s), []


def _speaker_heard(mode: Mode, speaker: inputs.SpeakerHeard, now: Now) -> Step:
    mode = replace(mode, offers_missed=0) if speaker.heard else mode
    return mode.saving(speaker_unheard=not speaker.heard), []


# Flickering lights


def _stop_lights(mode: Mode, _: inputs.StopLights, now: Now) -> Step:
    effects = [] if mode.saved.lights_stopped else [_announce_lights(allowed=False)]
    return mode.saving(lights_stopped=True), effects


def _allow_lights(mode: Mode, _: inputs.AllowLights, now: Now) -> Step:
    effects = [_announce_lights(allowed=True)] if mode.saved.lights_stopped else []
    return mode.saving(lights_stopped=False), effects


def _announce_lights(*, allowed: bool) -> Effect:
    reason = "allowed again" if allowed else "stopped"
    return do.Announce("lights", {"allowed": allowed, "reason": reason})


def _persons_screen(mode: Mode, screen: inputs.PersonsScreen, now: Now) -> Step:
    has_come = screen.is_open and not mode.persons_screen_is_open
    mode = replace(mode, persons_screen_is_open=screen.is_open)
    return replace(mode, offers_missed=0, lights_missed=0) if has_come else mode, []


def _lights_drawn(mode: Mode, lights: inputs.LightsDrawn, now: Now) -> Step:
    return replace(mode, lights_missed=0 if lights.drawn else mode.lights_missed + 1), []


# Cued rounds


def _cues_started(mode: Mode, cues: inputs.CuesStarted, now: Now) -> Step:
    suspended = mode.cued_round.suspended_modes if mode.cued_round else mode.stopping_modes
    return replace(mode, cued_round=CuedRound(cues.kind, cues.works_outputs, suspended)), []


def _cues_stopped(mode: Mode, _: inputs.CuesStopped, now: Now) -> Step:
    return replace(mode, cued_round=None), []


def _narrow_suspension(mode: Mode) -> Mode:
    """A pause or standby that ends during a round is no longer one that the round began in."""
    if (cued := mode.cued_round) and not cued.suspended_modes <= mode.stopping_modes:
        suspended = cued.suspended_modes & mode.stopping_modes
        return replace(mode, cued_round=replace(cued, suspended_modes=suspended))
    return mode


_TRANSITIONS: Mapping[type[inputs.Input], Callable[[Mode, Any, Now], Step]] = {
    inputs.Started: _started,
    inputs.Tick: _tick,
    inputs.Pause: _pause,
    inputs.Unpause: _unpause,
    inputs.SetSensitivity: _set_sensitivity,
    inputs.Standby: _standby,
    inputs.Wake: _wake,
    inputs.Call: calls.call,
    inputs.Acknowledge: calls.acknowledge,
    inputs.WithdrawCall: calls.withdraw,
    inputs.StopLights: _stop_lights,
    inputs.AllowLights: _allow_lights,
    inputs.ChangeHome: _change_home,
    inputs.Decided: _decided,
    inputs.ModelInUse: _model_in_use,
    inputs.QuestionPending: _question_pending,
    inputs.Presenters: _presenters,
    inputs.PersonsScreen: _persons_screen,
    inputs.OfferPresented: _offer_presented,
    inputs.LightsDrawn: _lights_drawn,
    inputs.PromptMeasured: _prompt_measured,
    inputs.SpeakerHeard: _speaker_heard,
    inputs.CuesStarted: _cues_started,
    inputs.CuesStopped: _cues_stopped,
}
