"""The mode's files: what a restart finds, and what happens when they are damaged."""

import contextlib
import errno
import json
import shutil
import time

import pytest

from brainswitch.decoder.events import Controls
from brainswitch.runtime.mode import inputs
from brainswitch.runtime.mode.calls import PAGELESS_CALL_S
from brainswitch.runtime.mode.runner import ModeRunner, home_of
from brainswitch.runtime.mode.state import Mode
from brainswitch.runtime.settings import Settings
from brainswitch.runtime.state_file import RETRY_S
from brainswitch.support import storage
from brainswitch.support.problems import Code, Problem
from tests.support.live import until
from tests.support.service import REPOSITORY


@contextlib.contextmanager
def started(folder, **settings):
    with ModeRunner(Settings(**{"state_dir": folder, "page": "0", **settings})) as runner:
        runner.step(inputs.Started())
        yield runner


def after_restart(folder, **settings):
    with started(folder, **settings) as runner:
        runner.step(inputs.Tick())
        return runner.current


def test_a_pause_a_standby_and_a_call_outlast_a_restart(tmp_path, pass_time):
    with started(tmp_path) as runner:
        for command in (inputs.Standby("person"), inputs.Pause(900), inputs.Call()):
            runner.step(command)
    pass_time(600)
    mode = after_restart(tmp_path)
    assert (mode.controls.paused, mode.standby_by) == (True, "person")
    assert 0 < mode.pause_left_s(time.monotonic()) <= 300
    assert mode.call_age_s(time.time()) >= 600


def test_without_a_page_a_standby_and_an_old_call_are_restored_but_no_pause(tmp_path, pass_time):
    shutil.copy(REPOSITORY / "tests/formats/v2/standing.json", tmp_path)
    (tmp_path / "controls.json").write_text('{"paused": true, "sensitivity": 1}')
    called_s = json.loads((tmp_path / "standing.json").read_text())["called_s"]
    pass_time(called_s + PAGELESS_CALL_S + 1 - time.time())
    for page, controls in [("0", Controls(True, 1)), (None, Controls())]:
        with started(tmp_path, page=page) as runner:
            assert (runner.current.controls, runner.current.standby_by) == (controls, "person")
            assert runner.current.calls


def test_only_an_output_for_calls_can_take_a_call_over():
    outputs = "gpio:17", "gpio:27?max_s=2&role=call"
    assert [home_of(Settings(outputs=outputs[:n])).has_call_output for n in (1, 2)] == [False, True]


@pytest.mark.parametrize(
    ("given", "can_call"),
    [
        ({}, False),
        ({"outputs": ("gpio:27?role=call",)}, False),
        ({"outputs": ("gpio:17",)}, True),
        ({"json": True}, True),
    ],
)
def test_with_the_board_turned_off_a_press_must_lead_somewhere(given, can_call):
    mode = Mode(home_of(Settings(open_board=False, **given)), engine_state="ready")
    assert mode.cannot_call == mode.problem
    assert mode.cannot_call == (None if can_call else Problem(Code.NO_BOARD_OR_OUTPUT))


def test_a_damaged_file_begins_no_standby_where_there_is_none_to_end(tmp_path):
    for night, standby_by in [(None, ""), ("22:00-07:00", "restart")]:
        (folder := tmp_path / str(bool(night))).mkdir()
        (folder / "standing.json").touch()
        assert after_restart(folder, page=None, night=night).standby_by == standby_by


def test_a_damaged_file_gives_way_to_its_good_copy_and_is_kept(tmp_path):
    with started(tmp_path) as runner:
        runner.step(inputs.Call())
    (tmp_path / "standing.json").write_text('{"called_s": 17')
    with started(tmp_path) as runner:
        assert (runner.current.calls, runner.current.standby_by) == (("",), "")
        assert "last good copy" in str(runner.problem)
    assert (tmp_path / "standing.json.damaged").read_text() == '{"called_s": 17'


@pytest.mark.parametrize("content", ["", "[]", '{"sensitivity": 9}', '{"paused": "no"}', "\xff"])
@pytest.mark.parametrize("name", ["controls.json", "standing.json"])
def test_a_file_that_is_lost_leaves_a_standby_that_the_person_can_wake(tmp_path, name, content):
    (tmp_path / name).write_text(content, "latin-1")
    with started(tmp_path) as runner:
        assert (runner.current.controls.paused, runner.current.standby_by) == (False, "restart")
        assert runner.problem.code == Code.STATE_UNREADABLE
        runner.step(inputs.Wake("carer"))
    assert not runner.problem
    mode = after_restart(tmp_path)
    assert (mode.controls, mode.standby_by) == (Controls(), "")


def test_a_call_made_on_a_full_disk_outlasts_a_restart(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    after_restart(tmp_path)
    monkeypatch.setattr(storage, "write_private", full)
    with started(tmp_path) as runner:
        runner.step(inputs.Call("I need suction"))
    with started(tmp_path) as runner:
        assert runner.current.call_is_urgent
        runner.step(inputs.Acknowledge())
    assert not after_restart(tmp_path).calls


def test_settings_that_cannot_be_saved_are_reported_and_saved_once_they_can(tmp_path, pass_time):
    (folder := tmp_path / "file").touch()
    with started(folder) as runner:
        runner.step(inputs.Pause())
        assert until(lambda: runner.problem).code == Code.STATE_NOT_SAVED
        folder.unlink()
        pass_time(RETRY_S)
        runner.step(inputs.Tick())
    assert not runner.problem
    assert after_restart(folder).controls.paused
