"""Pause, standby and the call, through restarts and by the clock; the battery; the log's frame."""

import json
import shutil
import time
from dataclasses import replace
from datetime import datetime
from types import SimpleNamespace

import pytest

from brainswitch.decoder.events import Controls, Event
from brainswitch.runtime.battery import Battery, Charge
from brainswitch.runtime.logs.event_log import HEARTBEAT_S, EventLog
from brainswitch.runtime.night import Night
from brainswitch.runtime.observer import Inbox
from brainswitch.runtime.settings import Settings
from brainswitch.runtime.standing import AWAKE_AT_NIGHT_S, PAGELESS_CALL_S, Standing
from brainswitch.runtime.state_file import RETRY_S
from tests.support.live import until
from tests.support.service import REPOSITORY, example_model

EVENING, SMALL_HOURS, MORNING = (datetime(2026, 3, *each) for each in [(1, 22), (2, 3), (2, 7)])


@pytest.fixture
def pass_time(monkeypatch):
    passed_s, monotonic, wall = [], time.monotonic, time.time
    monkeypatch.setattr(time, "monotonic", lambda: monotonic() + sum(passed_s))
    monkeypatch.setattr(time, "time", lambda: wall() + sum(passed_s))
    return passed_s.append


def started(folder, inbox=None, **settings):
    return Standing(Settings(**{"state_dir": folder, "page": "0", **settings}), inbox or Inbox())


def test_a_timed_pause_runs_on_through_a_restart_and_ends_by_itself(tmp_path, pass_time):
    with started(tmp_path) as standing:
        standing.pause(900)
    pass_time(600)
    with started(tmp_path) as standing:
        standing.on_tick()
        assert standing.controls.paused
        pass_time(301)
        standing.on_tick()
        assert not standing.controls.paused
        standing.pause()
    pass_time(10**6)
    with started(tmp_path) as standing:
        standing.on_tick()
        assert (standing.controls.paused, standing.pause_left_s) == (True, None)


def test_a_clock_that_went_back_does_not_lengthen_a_pause(tmp_path, pass_time):
    with started(tmp_path) as standing:
        standing.pause(900)
    pass_time(-(10**5))
    with started(tmp_path) as standing:
        assert standing.pause_left_s <= 900


def test_a_call_is_made_again_after_a_restart_until_it_is_acknowledged(tmp_path):
    with started(tmp_path) as standing:
        standing.call()
    for is_calling in (True, False):
        with started(tmp_path, inbox := Inbox()) as standing:
            assert ("call" in list(inbox.take())) == is_calling
            standing.end_call("carer")
            assert ("end call" in list(inbox.take())) == is_calling


def test_without_a_page_only_what_the_person_can_undo_is_restored(tmp_path, pass_time):
    shutil.copy(REPOSITORY / "tests/formats/v2/standing.json", tmp_path)
    (tmp_path / "controls.json").write_text('{"paused": true, "sensitivity": 1}')
    called_s = json.loads((tmp_path / "standing.json").read_text())["called_s"]
    pass_time(called_s + PAGELESS_CALL_S + 1 - time.time())
    for page, controls in [("0", Controls(True, 1)), (None, Controls())]:
        with started(tmp_path, page=page) as standing:
            assert (standing.controls, standing.standby_by) == (controls, "person")
            assert (standing.call_age_s is None) == (page is None)


def test_without_a_page_a_call_lapses(tmp_path, pass_time):
    with started(tmp_path, page=None) as standing:
        standing.call()
        standing.on_tick()
        assert standing.call_age_s is not None
        pass_time(PAGELESS_CALL_S)
        standing.on_tick()
        assert standing.call_age_s is None


def test_a_damaged_file_begins_no_standby_where_there_is_none_to_end(tmp_path):
    (tmp_path / "standing.json").touch()
    with started(tmp_path, page=None) as standing:
        assert (standing.standby_by, standing.problem) == ("", "")
    assert started(tmp_path, page=None, night="22:00-07:00").standby_by


def test_an_old_timed_pause_does_not_end_the_one_that_a_damaged_file_begins(tmp_path, pass_time):
    with started(tmp_path) as standing:
        standing.pause(900)
        standing.resume()
    pass_time(1000)
    (tmp_path / "controls.json").write_text("")
    with started(tmp_path) as standing:
        standing.on_tick()
        assert standing.controls.paused


@pytest.mark.parametrize("content", ["", "[]", '{"sensitivity": 9}', '{"paused": "no"}', "\xff"])
def test_damaged_files_leave_the_switch_open_and_say_so(tmp_path, content):
    (tmp_path / "controls.json").write_text(content, "latin-1")
    (tmp_path / "standing.json").write_text(content, "latin-1")
    with started(tmp_path) as standing:
        assert standing.controls.paused
        assert standing.standby_by
        assert "could not be read" in standing.problem
        standing.resume()
        standing.wake("carer")
    assert not standing.problem
    assert (started(tmp_path).controls, started(tmp_path).standby_by) == (Controls(), "")


def test_settings_that_cannot_be_saved_are_reported_and_saved_once_they_can(tmp_path, pass_time):
    (folder := tmp_path / "file").touch()
    with started(folder) as standing:
        standing.pause()
        assert until(lambda: standing.problem).startswith("settings not saved")
        folder.unlink()
        pass_time(RETRY_S)
        standing.on_tick()
    assert not standing.problem
    assert started(folder).controls.paused


def test_the_clock_ends_only_its_own_standby(tmp_path):
    with started(tmp_path, night="22:00-07:00") as standing:
        standing.follow_clock(EVENING)
    with started(tmp_path, night="22:00-07:00") as standing:
        assert standing.standby_by == "clock"
        standing.follow_clock(MORNING)
        assert not standing.standby_by
        standing.standby("person")
        standing.follow_clock(EVENING)
        standing.follow_clock(MORNING)
        assert standing.standby_by == "person"


@pytest.mark.parametrize(("waker", "later"), [("carer", ""), ("person", "clock")])
def test_at_night_a_carer_s_waking_holds_and_the_person_s_lapses(tmp_path, pass_time, waker, later):
    with started(tmp_path, night="22:00-07:00") as standing:
        standing.follow_clock(EVENING)
        standing.wake(waker)
        standing.follow_clock(SMALL_HOURS)
        assert not standing.standby_by
        pass_time(AWAKE_AT_NIGHT_S + 1)
        standing.follow_clock(SMALL_HOURS)
        assert standing.standby_by == later


def test_a_carer_s_waking_holds_when_the_person_was_just_ahead(tmp_path):
    with started(tmp_path, night="22:00-07:00") as standing:
        standing.follow_clock(EVENING)
        standing.wake("person")
        standing.wake("carer")
        standing.follow_clock(SMALL_HOURS)
        assert not standing.standby_by


def test_the_clock_ends_its_standby_for_a_model_that_could_not_be_woken(tmp_path):
    weak = replace(example_model(), questions=None, training={"above_chance": False})
    with started(tmp_path, night="22:00-07:00") as standing:
        standing.follow_clock(EVENING)  # Before the sensors have come, and so the engine.
        standing.on_start(SimpleNamespace(model=weak, start_s=0))
        standing.follow_clock(EVENING)
        assert not standing.standby_by
        assert "no standby at night" in standing.problem


def test_a_night_may_cross_midnight_or_not():
    moments = EVENING, SMALL_HOURS, MORNING
    assert [*map(Night.parse("22:00-07:00").containing, moments)] == ["2026-03-01"] * 2 + [""]
    assert [*map(Night.parse("1:30 - 7:00").containing, moments)] == ["", "2026-03-02", ""]


def test_the_battery_warns_early_and_steadily_and_a_mouse_s_is_not_it(tmp_path):
    def supply(name, **fields):
        (tmp_path / name).mkdir(exist_ok=True)
        for field, value in fields.items():
            (tmp_path / name / field).write_text(f"{value}\n")
        battery.look()
        return battery.problem

    battery = Battery(Inbox(), tmp_path)
    assert not supply("AC", type="Mains", online=0)
    assert not supply("mouse", type="Battery", scope="Device", capacity=5)
    assert battery.charge is None
    assert not supply("BAT0", type="Battery", capacity=31, status="Discharging")
    assert supply("BAT0", capacity=30) == supply("BAT0", capacity=31) != ""
    assert not supply("BAT0", status="Charging")
    assert battery.charge == Charge(31, True)


def test_the_log_has_a_start_a_heartbeat_and_a_stop(tmp_path, pass_time):
    status = {"state": "paused", "reason": "", "faults": [{"modality": "eeg", "channel": "C3"}]}
    with (
        pytest.raises(OSError, match="gone"),
        EventLog(tmp_path, 10**6, name_model=lambda: "ab") as log,
    ):
        log.on_event(Event("status", 0, status))
        log.on_tick()
        pass_time(HEARTBEAT_S)
        log.on_tick()
        raise OSError("gone")
    start, _, alive, stop = map(json.loads, (tmp_path / "events.jsonl").read_text().splitlines())
    assert (start["event"], start["model"], start["run"]) == ("start", "ab", stop["run"])
    assert alive.items() >= {"event": "alive", **status}.items()
    assert (stop["event"], stop["reason"]) == ("stop", "failed: gone")
