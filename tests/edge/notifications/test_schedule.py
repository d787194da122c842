"""The rule of when to send, stepped through made-up seconds."""

from brainswitch.notifications.schedule import (
    OUTAGE_REPEAT_S,
    RECOVERY_S,
    RETRY_S,
    Call,
    Notice,
    Outage,
    Schedule,
    Situation,
    Timing,
)
from brainswitch.notifications.wording import message_of
from brainswitch.support.problems import Code, Problem

TIMING = Timing(repeat_s=120, outage_s=300)
PAUSED = Problem(Code.PAUSED)
QUIET, CALLING = Situation(), Situation(Call(1000.0))
URGENT = Situation(Call(1000.0, True, ("I cannot breathe",), 2))


def sent(situation_at, until_s, *, works=lambda _: True, acknowledged_s=None):
    """The time and kind of each attempt."""
    schedule, outage, attempts = Schedule(), Outage(), []
    for now_s in range(until_s):
        situation = situation_at(now_s)
        outage = outage.step(situation, TIMING, now_s)
        outage = outage.acknowledged() if now_s == acknowledged_s else outage
        if notice := schedule.due(situation, outage, now_s):
            attempts.append((now_s, notice.kind))
            schedule = schedule.after(notice, works(now_s), TIMING, now_s)
    return attempts


def unable(*spans_s):
    def situation_at(now_s):
        began_s = next((start for start, stop in spans_s if start <= now_s < stop), None)
        return QUIET if began_s is None else Situation(None, PAUSED, now_s - began_s)

    return situation_at


def test_a_call_is_sent_at_once_and_repeated_until_it_is_answered():
    attempts = sent(lambda s: CALLING if 10 <= s < 300 else QUIET, 2000)
    assert attempts == [(10, "call"), (130, "call"), (250, "call")]


def test_an_urgent_message_does_not_wait_for_the_next_repeat():
    attempts = sent(lambda s: CALLING if s < 30 else URGENT, 200)
    assert attempts == [(0, "call"), (30, "urgent"), (150, "urgent")]


def test_a_failed_call_is_tried_again_soon():
    attempts = sent(lambda _: CALLING, 200, works=lambda s: s > RETRY_S)
    assert [s for s, _ in attempts] == [0, RETRY_S, 2 * RETRY_S, 2 * RETRY_S + 120]


def test_a_short_outage_and_a_timed_pause_send_nothing():
    assert sent(unable((0, 299), (400, 600)), 2000) == []
    assert sent(lambda _: Situation(None, PAUSED, 0.0), 2000) == []


def test_a_long_outage_is_repeated_and_its_end_is_told_once():
    assert sent(unable((0, 1501)), 5000) == [
        (300, "cannot call"),
        (300 + OUTAGE_REPEAT_S, "cannot call"),
        (1500 + RECOVERY_S, "can call"),
    ]


def test_an_acknowledgement_silences_this_outage_but_not_the_next():
    attempts = sent(unable((0, 3001), (4000, 4400)), 4400, acknowledged_s=310)
    assert attempts == [(300, "cannot call"), (3060, "can call"), (4300, "cannot call")]
    assert sent(unable((0, 400)), 400, acknowledged_s=100) == [(300, "cannot call")]


def test_a_moment_of_good_signal_is_not_called_a_recovery():
    assert sent(unable((0, 400), (430, 900)), 900) == [(300, "cannot call")]


def test_the_end_of_an_outage_that_never_got_through_is_not_told():
    attempts = sent(unable((0, 330)), 2000, works=lambda s: s > 330)
    assert attempts == [(300, "cannot call"), (320, "cannot call")]


def test_a_waiting_call_comes_before_an_outage_and_hides_none():
    attempts = sent(lambda s: Situation(CALLING.call, PAUSED, 600 + s), 5)
    assert attempts == [(0, "call"), (1, "cannot call")]


def test_the_persons_words_are_sent_only_if_they_agreed():
    notice = Notice("urgent", URGENT)
    without = message_of(notice, 1200.0, with_words=False, has_page=True)
    assert "Urgent" in without.title and "3 min ago" in without.body
    assert "breathe" not in repr(without)
    assert "I cannot breathe" in message_of(notice, 1200.0, with_words=True, has_page=True).body


def test_a_call_whose_words_a_restart_lost_says_so_and_what_to_do():
    notice = Notice("urgent", Situation(Call(1000.0, True, was_restored=True)))
    body = message_of(notice, 1200.0, with_words=True, has_page=True).body
    assert "lost an urgent message. Go now" in body
