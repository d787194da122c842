"""The switch, the call and the healthy relay, side by side."""

import math
from contextlib import ExitStack, contextmanager

import pytest

pytest.importorskip("gpiod")

from click.testing import CliRunner

from brainswitch.commands.release import release
from brainswitch.outputs import Driver, OutputGroup, make_output
from tests.support.fake_gpiod import Board
from tests.support.live import until

SWITCH, CALL, HEALTHY = 17, 27, 22
PULSE = [False, True, False]


@pytest.fixture
def board(tmp_path, monkeypatch):
    return Board(tmp_path).install(monkeypatch)


@contextmanager
def wired(call_s=1, healthy_s=1):
    texts = [
        f"gpio:{SWITCH}",
        f"gpio:{CALL}?role=call&max_s={call_s}",
        f"gpio:{HEALTHY}?role=healthy&max_s={healthy_s}",
    ]
    with ExitStack() as stack:
        yield OutputGroup(stack.enter_context(Driver(make_output(text))) for text in texts)


def levels(board, pin):
    return [high for _, high in board.history(pin)]


def test_a_press_works_the_switch_alone_and_a_call_its_own_relay(board):
    with wired() as panel:
        panel.press(math.inf)
        panel.release()
        until(lambda: levels(board, SWITCH) == PULSE)
        assert not any(levels(board, CALL))
        panel.call()
        until(lambda: levels(board, CALL) == PULSE)
        assert not any("limit" in str(problem) for problem in panel.problems)
    assert levels(board, SWITCH) == PULSE
    assert not any(levels(board, HEALTHY))


def test_a_held_call_outlasts_a_release_and_ends_when_acknowledged(board):
    with wired(call_s=3600) as panel:
        panel.call()
        panel.press(math.inf)
        panel.release()
        until(lambda: levels(board, SWITCH) == PULSE and board.level(CALL))
        panel.end_call()
        until(lambda: levels(board, CALL) == PULSE)


def test_a_call_waits_for_a_relay_that_is_away(board):
    with ExitStack() as other_program:
        other_program.enter_context(make_output(f"gpio:{CALL}").connected())
        with wired() as panel:
            panel.call()
            until(lambda: any("Stop the program" in str(problem) for problem in panel.problems))
            other_program.close()
            until(lambda: levels(board, CALL)[-3:] == PULSE)
    assert sum(levels(board, CALL)) == 1


def test_the_healthy_relay_opens_by_itself_once_the_loop_stops_vouching(board):
    with wired() as panel:
        until(lambda: panel.heartbeat() or board.level(HEALTHY))
        until(lambda: not board.level(HEALTHY))
        until(lambda: panel.heartbeat() or board.level(HEALTHY))


def test_the_healthy_relay_opens_at_a_stop_however_long_its_limit(board):
    with wired(healthy_s=3600) as panel:
        until(lambda: panel.heartbeat() or board.level(HEALTHY))
    assert levels(board, HEALTHY) == PULSE


def test_the_healthy_relay_is_not_kept_closed_for_a_switch_whose_output_has_failed(board):
    with ExitStack() as other_program:
        other_program.enter_context(make_output(f"gpio:{SWITCH}").connected())
        with wired() as panel:
            until(lambda: panel.problems)
            assert not panel.works
            other_program.close()
            until(lambda: panel.works)


@pytest.mark.parametrize("role", ["call", "healthy"])
def test_release_never_closes_a_relay_of_any_role(board, role):
    result = CliRunner().invoke(release, [f"--output=gpio:27?role={role}&active=low"])
    assert result.exit_code == 0
    assert set(levels(board, 27)) == {True}


def test_a_normally_closed_call_opens_to_call_and_when_the_program_ends(board):
    with Driver(make_output(f"gpio:{CALL}?role=call&contact=nc&max_s=3600")) as driver:
        until(lambda: levels(board, CALL)[-1:] == [True])
        driver.call()
        until(lambda: levels(board, CALL)[-2:] == [True, False])
        driver.release()
        until(lambda: levels(board, CALL)[-3:] == [True, False, True])
    assert levels(board, CALL)[-4:] == [True, False, True, False]
