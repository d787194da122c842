"""The hours of the night."""

from datetime import datetime

from brainswitch.runtime.night import Night


def test_a_night_may_cross_midnight_or_not():
    moments = [datetime(2026, 3, *each) for each in [(1, 22), (2, 3), (2, 7)]]
    assert [*map(Night.parse("22:00-07:00").containing, moments)] == ["2026-03-01"] * 2 + [""]
    assert [*map(Night.parse("1:30 - 7:00").containing, moments)] == ["", "2026-03-02", ""]
