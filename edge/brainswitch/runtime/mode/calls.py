"""The mode's rules for a call, from when the person makes it until it ends."""

import math
from dataclasses import replace

from brainswitch.runtime.mode import effects as do
from brainswitch.runtime.mode import inputs
from brainswitch.runtime.mode.effects import Effect, Step
from brainswitch.runtime.mode.state import By, Mode, Now

# Both were chosen by judgement.
CALL_REPEATS_S = 120.0
"""An urgent or overdue call is made again this often, until it ends."""
PAGELESS_CALL_S = 600.0
"""With no page to acknowledge it on, a call is reviewed after this long."""


def call(mode: Mode, made: inputs.Call, now: Now) -> Step:
    if not mode.calls:
        mode = mode.saving(called_s=now.wall_s)
    return _sound(with_calls(mode, (*mode.calls, made.urgent_message)), "person", now)


def restore(mode: Mode, now: Now) -> Step:
    """Make a saved call again, however old it is: the power may have failed before it rang."""
    if not mode.saved.called_s:
        return mode, []
    messages = mode.saved.urgent_messages
    mode = with_calls(replace(mode, call_was_restored=not messages), messages or ("",))
    mode, effects = _sound(mode, "restart", now)
    return mode, [*effects, _say(mode)]


def acknowledge(mode: Mode, _: inputs.Acknowledge, now: Now) -> Step:
    if not mode.calls:
        return mode, []
    effects = [do.WorkCallOutputs(closed=False), do.Announce("acknowledged"), do.Say("coming")]
    return with_calls(mode, ()), effects


def withdraw(mode: Mode, withdrawal: inputs.WithdrawCall, now: Now) -> Step:
    left = () if withdrawal.every else mode.calls[:-1]
    if left or not mode.calls:
        return with_calls(mode, left), []
    return with_calls(mode, ()), [do.WorkCallOutputs(closed=False), do.Announce("call withdrawn")]


def review(mode: Mode, now: Now) -> Step:
    """Deal with a call that has waited long in a home with no page.

    A nurse-call system holds a call until its staff answer, so it can take this one over. Without
    one, only the person knows whether anybody came.
    """
    if now.monotonic_s < mode.call_review_at_s:
        return mode, []
    if mode.home.has_call_output and mode.outputs_work:
        return with_calls(mode, ()), [do.Announce("call handed over")]
    if not mode.call_is_overdue:
        repeats_at_s = now.monotonic_s + CALL_REPEATS_S
        mode = replace(mode, call_is_overdue=True, call_repeats_at_s=repeats_at_s)
    # A question would end the person's own try at the board, which may be to say more.
    if mode.state == "asking" or mode.is_being_woken(now.monotonic_s) or mode.cannot_call:
        return mode, []
    return replace(mode, call_review_at_s=_review_time_s(mode, now)), [do.AskAboutCall()]


def repeat(mode: Mode, now: Now) -> Step:
    is_repeated = mode.call_is_urgent or mode.call_is_overdue
    if now.monotonic_s < mode.call_repeats_at_s or not is_repeated:
        return mode, []
    mode = replace(mode, call_repeats_at_s=now.monotonic_s + CALL_REPEATS_S)
    is_listening = mode.state == "asking" or mode.cued_round
    return mode, [do.WorkCallOutputs(closed=True), *([] if is_listening else [_say(mode)])]


def with_calls(mode: Mode, calls: tuple[str, ...]) -> Mode:
    """The mode in which just these calls wait. Their words are saved only with consent."""
    mode = replace(mode, calls=calls)
    mode = mode.saving(urgent_messages=mode.urgent_messages if mode.home.keep_words else ())
    if calls:
        return mode
    return replace(
        mode.saving(called_s=0.0),
        call_was_restored=False,
        call_is_overdue=False,
        call_review_at_s=math.inf,
        call_repeats_at_s=math.inf,
    )


def _sound(mode: Mode, by: By, now: Now) -> Step:
    repeats_at_s, review_at_s = now.monotonic_s + CALL_REPEATS_S, _review_time_s(mode, now)
    mode = replace(mode, call_repeats_at_s=repeats_at_s, call_review_at_s=review_at_s)
    details = {"by": by, "urgent": bool(mode.calls[-1]), "text": mode.calls[-1]}
    return mode, [do.WorkCallOutputs(closed=True), do.Announce("call", details)]


def _review_time_s(mode: Mode, now: Now) -> float:
    if mode.home.has_page:
        return math.inf
    due_s = now.monotonic_s + PAGELESS_CALL_S
    if mode.home.has_call_output:
        return due_s
    # The log has the time at which a question begins, which must not give away that of the call.
    return round(due_s / PAGELESS_CALL_S) * PAGELESS_CALL_S


def _say(mode: Mode) -> Effect:
    messages = mode.urgent_messages
    return do.SayMessage(messages[-1]) if messages else do.Say("call", tune="call")
