"""The relay, on a stand-in for a Pi 5's kernel that keeps a pin driven after its process dies."""

import math
import signal
import subprocess
from dataclasses import replace

import pytest

pytest.importorskip("gpiod")

from brainswitch.decoder.switch.contact import ContactSettings
from brainswitch.outputs import Driver, make_output
from tests.support.fake_gpiod import Board
from tests.support.live import until
from tests.support.service import (
    EXAMPLE,
    eeg_session,
    example_model,
    first_press_s,
    live_run,
    run_loop,
)

LATCHED = ContactSettings(mode="latched")


@pytest.fixture
def board(tmp_path, monkeypatch):
    return Board(tmp_path).install(monkeypatch)


@pytest.mark.parametrize(("query", "idle"), [("", False), ("?active=low", True)])
def test_the_header_is_found_by_its_label_and_the_pin_pulsed(board, query, idle):
    with Driver(make_output(f"gpio:17{query}")) as relay:
        relay.press(math.inf)
        relay.release()
        until(lambda: len(board.history(17)) == 3)
    (_, first), (closed_s, second), (opened_s, third) = board.history(17)
    assert (first, second, third) == (idle, not idle, idle)
    assert opened_s - closed_s > 0.1, "a release that came at once must still leave a pulse"


def test_a_latched_relay_opens_at_its_limit_while_the_loop_hangs(board):
    def hang():
        until(lambda: [high for _, high in board.history(17)] == [False, True, False])
        until(lambda: relay.problem)

    model = replace(example_model(), contact=LATCHED)
    with Driver(make_output("gpio:17?max_s=1")) as relay:
        heard = run_loop(
            eeg_session(), model=model, outputs=[relay], cues={first_press_s() + 1: hang}
        )
    assert any("released at its limit of 1 s" in reason for reason in heard.reasons)


def test_a_crash_of_the_loop_opens_the_relay(board):
    def crash():
        until(lambda: board.level(17))
        raise MemoryError

    model = replace(example_model(), contact=LATCHED)
    with pytest.raises(MemoryError), Driver(make_output("gpio:17")) as relay:
        run_loop(eeg_session(), model=model, outputs=[relay], cues={first_press_s() + 1: crash})
    assert board.level(17) is False


def test_a_pin_that_another_program_holds_is_reported_and_then_taken(board):
    with make_output("gpio:17").connected():
        relay = Driver(make_output("gpio:17")).__enter__()
        until(lambda: "Stop the program" in str(relay.problem))
    until(lambda: not relay.problem)
    relay.__exit__()


def test_sigterm_in_mid_press_opens_the_relay(board):
    with live_run(EXAMPLE, "--output=gpio:17", command=board.command) as (process, _, play):
        play(0, first_press_s())
        until(lambda: board.level(17))
        process.terminate()
        assert process.wait() == 0
    assert board.level(17) is False


def test_a_stream_that_dies_silently_opens_a_latched_relay_and_says_why(board):
    words = [EXAMPLE, "--output=gpio:17?max_s=3600", "--mode=latched"]
    with live_run(*words, "--patience=5", command=board.command) as (_, events, play):
        play(0, first_press_s())
        next(event for event in events if event["event"] == "press")
        assert "no EEG signal" in next(events)["reason"]
        assert next(events)["event"] == "release"
        until(lambda: [high for _, high in board.history(17)] == [False, True, False])


def test_the_stop_action_opens_the_relay_after_sigkill_though_the_settings_are_gone(
    board, tmp_path, monkeypatch
):
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(tmp_path))
    config = tmp_path / "settings.toml"
    config.write_text('version = 1\noutputs = ["gpio:17?max_s=3600"]')
    with live_run(EXAMPLE, "--config", config, command=board.command) as (process, _, play):
        play(0, first_press_s())
        until(lambda: board.level(17))
        process.send_signal(signal.SIGKILL)
        process.wait()
    assert board.level(17) is True
    config.unlink()
    subprocess.run([*board.command, "release", "--config", config], check=False)
    assert board.level(17) is False
