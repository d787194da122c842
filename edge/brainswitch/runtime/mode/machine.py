"""Every rule of the mode, as one pure function. docs/architecture.md has them as a table."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from brainswitch.runtime.mode import effects as do
from brainswitch.runtime.mode import inputs
from brainswitch.runtime.mode.effects import Effect
from brainswitch.runtime.mode.state import By, CuedRound, Mode, Now, Outage

AWAKE_AT_NIGHT_S = 1800.0
"""After this long with no answer, a switch that the person woke at night goes back to standby.

The waking may have been false, and must not leave the switch pressing until the morning.
"""
PAGELESS_CALL_S = 600.0
"""With no page to acknowledge it on, a call waits for this long."""
ROUND_TAIL_S = 5.0
"""Presses stay held for this long after a round's cues stop, as an effort may be under way."""
RECOVERY_S = 10.0
"""An outage goes on through a spell of good signal that is shorter than this."""

Step = tuple[Mode, list[Effect]]


def step(mode: Mode, happened: inputs.Input, now: Now) -> Step:
    """Return the mode after a command or an event, and what must be done, in order."""
    after, effects = _TRANSITIONS[type(happened)](mode, happened, now)
    after, spoken = _speak_pause(_narrow_suspension(after))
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
    if after.engine_mode != before.engine_mode:
        effects.append(do.TellEngine(after.engine_mode))
    return effects


def _save(mode: Mode, **changes: Any) -> Mode:
    return replace(mode, saved=replace(mode.saved, **changes))


# Starting, and the passing of time


def _started(mode: Mode, _: inputs.Started, now: Now) -> Step:
    saved = mode.saved
    mode = replace(mode, pause_was_spoken=mode.controls.paused, outage=Outage(now.monotonic_s))
    effects: list[Effect] = []
    if mode.controls.paused and saved.pause_s:
        # A clock that went back must not lengthen the pause.
        left_s = min(saved.pause_ends_s - now.wall_s, saved.pause_s)
        mode = replace(mode, unpause_at_s=now.monotonic_s + left_s)
    effects.append(do.TellEngine(mode.engine_mode))
    if saved.standby_by:
        effects.append(_announce_standby("restart", on=True))
    if (age_s := mode.call_age_s(now.wall_s)) is None:
        return mode, effects
    if not mode.home.has_page and age_s >= PAGELESS_CALL_S:
        return _save(mode, called_s=0.0), effects
    mode, calling = _sound_call(mode, "restart", now)
    return mode, [*effects, *calling, do.Say("call", tune="call")]


def _tick(mode: Mode, tick: inputs.Tick, now: Now) -> Step:
    if now.monotonic_s >= mode.unpause_at_s:
        mode, _ = _unpause(mode, inputs.Unpause(), now)
    if now.monotonic_s >= mode.call_lapses_at_s:
        mode = replace(_save(mode, called_s=0.0), call_lapses_at_s=math.inf)
    mode, effects = (mode, []) if mode.state == "asking" else _follow_night(mode, now)
    is_heard = tick.outputs_work and mode.can_be_heard(now.monotonic_s)
    return _time_outage(mode, is_heard, now), [*effects, *[do.Heartbeat()] * is_heard]


def _time_outage(mode: Mode, is_heard: bool, now: Now) -> Mode:
    outage, now_s = mode.outage, now.monotonic_s
    if mode.unpause_at_s < math.inf or mode.round_inhibits_outputs:
        outage = None  # These are planned, and end by themselves.
    elif not is_heard:
        outage = Outage(outage.began_s if outage else now_s)
    elif outage and now_s - outage.ended_s > RECOVERY_S:
        outage = None
    elif outage:
        outage = Outage(outage.began_s, min(outage.ended_s, now_s))
    return mode if outage == mode.outage else replace(mode, outage=outage)


def _follow_night(mode: Mode, now: Now) -> Step:
    """Begin a standby once each night, and end only a standby that the clock began."""
    night = _tonight(mode, now) if mode.model_can_answer else ""
    if not night:
        return _wake(mode, inputs.Wake("clock"), now) if mode.standby_by == "clock" else (mode, [])
    if night == mode.saved.night or now.monotonic_s < mode.auto_standby_at_s < math.inf:
        return mode, []
    mode = _save(mode, night=night)
    return (mode, []) if mode.standby_by else _standby(mode, inputs.Standby("clock"), now)


def _tonight(mode: Mode, now: Now) -> str:
    return mode.home.night.containing(now.local) if mode.home.night else ""


# Pause and sensitivity


def _pause(mode: Mode, pause: inputs.Pause, now: Now) -> Step:
    length_s = pause.length_s
    mode = _save(mode, pause_s=length_s, pause_ends_s=length_s and now.wall_s + length_s)
    ends_s = now.monotonic_s + length_s if length_s else math.inf
    return replace(mode, controls=replace(mode.controls, paused=True), unpause_at_s=ends_s), []


def _unpause(mode: Mode, _: inputs.Unpause, now: Now) -> Step:
    mode = _save(mode, pause_s=0.0, pause_ends_s=0.0)
    return replace(mode, controls=replace(mode.controls, paused=False), unpause_at_s=math.inf), []


def _speak_pause(mode: Mode) -> Step:
    """Tell the person of a pause or of its end, but not over a round's cues."""
    paused = mode.controls.paused
    if paused == mode.pause_was_spoken or mode.cued_round:
        return mode, []
    return replace(mode, pause_was_spoken=paused), [do.Say("paused" if paused else "resumed")]


def _set_sensitivity(mode: Mode, wanted: inputs.SetSensitivity, now: Now) -> Step:
    return replace(mode, controls=replace(mode.controls, sensitivity=wanted.steps)), []


# Standby


def _standby(mode: Mode, standby: inputs.Standby, now: Now) -> Step:
    effects = [] if mode.standby_by else [_announce_standby(standby.by, on=True)]
    if standby.by == "carer":
        effects += [do.StopQuestion(), do.Say("standby")] if effects else []
        mode, _ = _unpause(mode, inputs.Unpause(), now)  # It takes the place of their pause.
    return _save(mode, standby_by=standby.by), effects


def _wake(mode: Mode, wake: inputs.Wake, now: Now) -> Step:
    by = wake.by
    effects = [_announce_standby(by, on=False)] if mode.standby_by else []
    if by == "carer":
        effects += [do.StopQuestion(), do.Say("awake")] if effects else []
        # It holds for the night, even if the person woke it a moment earlier.
        mode = _save(mode, standby_by="", night=_tonight(mode, now))
    elif mode.standby_by:
        mode = _save(mode, standby_by="", night="")
    ends_s = now.monotonic_s + AWAKE_AT_NIGHT_S if by == "person" else math.inf
    return replace(mode, auto_standby_at_s=ends_s), effects


def _announce_standby(by: By, *, on: bool) -> Effect:
    return do.Announce("standby", {"on": on, "by": by, "reason": f"{'on' if on else 'off'} ({by})"})


# The call


def _call(mode: Mode, _: inputs.Call, now: Now) -> Step:
    if not (mode.saved.called_s and mode.home.has_page):
        mode = _save(mode, called_s=now.wall_s)
    return _sound_call(mode, "person", now)


def _sound_call(mode: Mode, by: By, now: Now) -> Step:
    if not mode.home.has_page:
        mode = replace(mode, call_lapses_at_s=now.monotonic_s + PAGELESS_CALL_S)
    return mode, [do.WorkCallOutputs(closed=True), do.Announce("call", {"by": by})]


def _end_call(mode: Mode, end: inputs.EndCall, now: Now) -> Step:
    if not mode.saved.called_s:
        return mode, []
    effects: list[Effect] = [do.WorkCallOutputs(closed=False)]
    if end.by == "carer":
        effects += [do.Announce("acknowledged"), do.Say("coming", interrupts=True)]
    else:
        effects += [do.Announce("call withdrawn")]
    return _save(mode, called_s=0.0), effects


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
    )
    if mode.cued_round and now.signal_s >= mode.cued_round.ends_s:
        mode = replace(mode, cued_round=None)
    if decided.answered and mode.auto_standby_at_s < math.inf:
        mode = replace(mode, auto_standby_at_s=now.monotonic_s + AWAKE_AT_NIGHT_S)
    effects: list[Effect] = []
    if decided.woke:
        mode, effects = _wake(mode, inputs.Wake("person"), now)
        effects.append(do.Say("awake", tune="done"))
    if decided.opened_board or (decided.woke and mode.home.person_opens_board):
        effects.append(do.OpenBoard())
    return mode, effects


def _model_in_use(mode: Mode, model: inputs.ModelInUse, now: Now) -> Step:
    return replace(mode, answering_branches=model.answering_branches), []


def _question_pending(mode: Mode, question: inputs.QuestionPending, now: Now) -> Step:
    return replace(mode, question_pending=question.pending), []


def _offers_reach(mode: Mode, offers: inputs.OffersReach, now: Now) -> Step:
    return replace(mode, offers_reach=offers.reach), []


def _speaker_heard(mode: Mode, speaker: inputs.SpeakerHeard, now: Now) -> Step:
    return _save(mode, speaker_unheard=not speaker.heard), []


# Cued rounds


def _cues_started(mode: Mode, cues: inputs.CuesStarted, now: Now) -> Step:
    running = mode.cued_round
    is_same = running and running.ends_s == math.inf
    suspended = running.suspended_modes if running and is_same else mode.stopping_modes
    return replace(mode, cued_round=CuedRound(cues.kind, cues.works_outputs, suspended)), []


def _cues_stopped(mode: Mode, _: inputs.CuesStopped, now: Now) -> Step:
    if not (mode.cued_round and mode.round_inhibits_outputs):
        return replace(mode, cued_round=None), []
    ends_s = min(mode.cued_round.ends_s, now.signal_s + ROUND_TAIL_S)
    tail = replace(mode.cued_round, wants_outputs=False, ends_s=ends_s)
    return replace(mode, cued_round=tail), []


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
    inputs.Call: _call,
    inputs.EndCall: _end_call,
    inputs.Decided: _decided,
    inputs.ModelInUse: _model_in_use,
    inputs.QuestionPending: _question_pending,
    inputs.OffersReach: _offers_reach,
    inputs.SpeakerHeard: _speaker_heard,
    inputs.CuesStarted: _cues_started,
    inputs.CuesStopped: _cues_stopped,
}
