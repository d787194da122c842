"""The day of mishaps: its plan, its judging of a try, and short days on the virtual device."""

from collections import Counter
from typing import get_args

import pytest
from click.testing import CliRunner

from brainswitch.support.errors import InputError
from brainswitch_host.commands.hil import hil
from brainswitch_host.hil.day.caller import PATIENCE_S, TOLD_S, Caller
from brainswitch_host.hil.day.plan import DayPlan, Mishap, NoticeableKind, draw_day
from brainswitch_host.hil.day.play import play_day
from tests.support.trained import EXAMPLE


def test_a_seed_settles_a_day_that_has_every_kind_of_mishap():
    day = draw_day(1, 24)
    assert day == draw_day(1, 24) != draw_day(2, 24)
    counts = Counter(mishap.kind for mishap in day.mishaps)
    assert counts.keys() == {*get_args(NoticeableKind)}
    assert max(counts.values()) - min(counts.values()) <= 1


def test_a_warning_that_comes_and_goes_excuses_no_try():
    caller = Caller("Call")
    caller.begin(0)
    while caller.current:
        caller.wait(TOLD_S - 1, 0, shown_able=False)
        caller.wait(PATIENCE_S / 10, 0, shown_able=True)
    caller.begin(0)
    caller.wait(TOLD_S, 0, shown_able=False)
    assert [each.outcome for each in caller.tries] == ["lost", "told"]


def test_a_day_takes_no_recording():
    done = CliRunner().invoke(hil, [str(EXAMPLE), "day.xdf", "--day=1"])
    assert isinstance(done.exception, InputError)
    assert "--day takes only" in str(done.exception)


@pytest.mark.slow
def test_through_a_short_day_each_try_gets_through_or_is_announced():
    mishaps = (
        Mishap("speaker unplugged", 20, 130),
        Mishap("all electrodes flat", 150, 250),
        Mishap("two phones", 255, 280),
        Mishap("disk full", 270, 900),
        Mishap("clock wrong", 275, 900),
        Mishap("kill", 320, 330),
    )
    result = play_day(EXAMPLE, DayPlan(1, 900, 21.9, mishaps, tries_s=(30, 160, 290)))
    assert [check.passed for check in result.checks] == [True] * 3, result
    assert result.findings["Tries"].startswith("1 got through, 2 fell")


@pytest.mark.slow
def test_a_try_that_is_lost_to_a_muted_speaker_fails_the_day():
    result = play_day(EXAMPLE, DayPlan(1, 30, 12, (Mishap("speaker muted", 0, 9999),), (20,)))
    assert result.failures[0].detail == "at 20 s (speaker muted)"
