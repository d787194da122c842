"""What vouches for the time of day, on a made-up file system."""

import time

import pytest

from brainswitch.runtime import clock

NOW_S = 1_800_000_000
RTC = "sys/class/rtc/rtc0/since_epoch"


@pytest.mark.parametrize(
    ("path", "text", "now_s", "source"),
    [
        ("etc/fake-hwclock.data", "2027-01-15 08:00:00", NOW_S, None),
        ("run/systemd/timesync/synchronized", "", NOW_S, "time server"),
        (RTC, NOW_S - 2, NOW_S, "hardware clock"),
        (RTC, 40, NOW_S, None),  # A Pi 5 with no clock battery, resumed from the saved time.
        (RTC, 40, 40, None),
        (RTC, NOW_S + 8 * 3600, NOW_S, None),  # Fitted, but the system's time is not set from it.
        (RTC, "", NOW_S, None),
    ],
)
def test_only_a_time_server_or_a_clock_that_kept_running_is_trusted(
    tmp_path, monkeypatch, path, text, now_s, source
):
    (tmp_path / path).parent.mkdir(parents=True)
    (tmp_path / path).write_text(f"{text}\n")
    monkeypatch.setattr(clock, "ROOT", tmp_path)
    monkeypatch.setattr(clock, "_kernel_is_synchronised", lambda: False)
    monkeypatch.setattr(clock, "_is_trusted", clock._is_trusted.__wrapped__)
    monkeypatch.setattr(time, "time", lambda: now_s)
    assert (clock.clock_source(), clock.clock_is_trusted()) == (source, source is not None)
