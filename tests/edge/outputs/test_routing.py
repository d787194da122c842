"""Outputs that belong to one effort, from the option to the wire."""

import math
import os
from contextlib import ExitStack
from dataclasses import replace

import pytest

from brainswitch.decoder.effort import PLAIN, Effort
from brainswitch.model.saving import save_model
from brainswitch.model.store import ModelStore
from brainswitch.ops.doctor.run_checks import _check_outputs
from brainswitch.outputs import Driver, make_output
from brainswitch.outputs.routing import unreachable
from brainswitch.runtime.mode import inputs
from brainswitch.runtime.observer import Inbox
from brainswitch.runtime.settings import Settings
from brainswitch.runtime.setup import check_outputs
from brainswitch.support.errors import InputError
from brainswitch.support.problems import Code
from tests.support.hands import hands_model, hands_round
from tests.support.live import until
from tests.support.service import EXAMPLE, Terminal, eeg_session, example_model, run_loop
from tests.support.talking import Household

TWO = (Effort("left"), Effort("right", group=1))
OPTIONS = {"left": "?effort=left", "right": "?effort=right", "any": ""}


def pulses(recording, **options):
    """What the loop announced, and how many pulses each of three serial outputs gave."""
    with ExitStack() as stack:
        ports = {name: stack.enter_context(Terminal()) for name in OPTIONS}
        with ExitStack() as running:
            outputs = [make_output(f"serial:{ports[name].port}{OPTIONS[name]}") for name in ports]
            drivers = [running.enter_context(Driver(each)) for each in outputs]
            heard = run_loop(recording, outputs=drivers, **options)
        lines = {name: port.lines() for name, port in ports.items()}
    assert all(each == ["press", "release"] * (len(each) // 2) for each in lines.values())
    return heard, {name: len(each) // 2 for name, each in lines.items()}


def test_each_effort_presses_its_own_output_and_the_one_that_takes_all():
    heard, counts = pulses(hands_round(1), model=hands_model())
    efforts = [each.details["effort"] for each in heard.events if each.event == "press"]
    left, right = efforts.count("left"), efforts.count("right")
    assert counts == {"left": left, "right": right, "any": left + right}
    assert min(left, right) >= 4


@pytest.mark.parametrize(
    ("effort", "expected"),
    [(None, {"left": 1, "right": 1, "any": 1}), ("right", {"left": 0, "right": 1, "any": 1})],
)
def test_a_test_press_reaches_every_output_or_those_of_one_effort(effort, expected):
    (inbox := Inbox()).send(inputs.Pause())
    inbox.test_press(effort)
    assert pulses(hands_round(1, trials=0), model=hands_model(), inbox=inbox)[1] == expected


@pytest.mark.parametrize(
    ("efforts", "cause"),
    [
        (PLAIN, "one effort has no name"),
        ((Effort("left"), Effort("feet", group=1)), "no such effort. Name left or feet"),
        ((Effort("left"), Effort("right")), "uses left and right as one. Name left"),
        ((Effort("left"), Effort("right", group=None)), "did not show in training"),
    ],
)
def test_an_output_that_nothing_can_press_says_why(efforts, cause):
    outputs = [make_output("serial:a"), make_output("serial:b?effort=right")]
    (problem,) = unreachable(outputs, efforts)
    assert "serial:b?effort=right" in str(problem) and cause in str(problem)
    assert not unreachable(outputs, TWO)


@pytest.mark.parametrize("text", ["serial:a?effort=", "serial:a?effort=left&role=call"])
def test_only_a_switch_takes_an_effort_and_only_with_a_name(text):
    with pytest.raises(InputError, match="effort"):
        make_output(text)


def test_the_installers_model_is_refused_at_the_start_but_one_from_home_lets_the_run_go_on(
    tmp_path,
):
    settings, outputs = Settings(model=EXAMPLE), [make_output("serial:a?effort=left")]
    with pytest.raises(InputError, match="nothing can press"):
        check_outputs(example_model(), settings, outputs)
    save_model(hands_model(), tmp_path / "hands.bsw")
    ModelStore(tmp_path / "hands.bsw", tmp_path).put(EXAMPLE.read_bytes(), "imported")
    at_home = Settings(model=tmp_path / "hands.bsw", state_dir=tmp_path)
    check_outputs(example_model(), at_home, outputs)


def test_a_change_to_a_model_without_the_effort_shows_in_the_status():
    inbox, named = Inbox(), replace(example_model(), efforts=(Effort("left"),))
    cues = {5: lambda: inbox.swap_model(example_model())}
    with Terminal() as port, Driver(make_output(f"serial:{port.port}?effort=left")) as driver:
        heard = run_loop(eeg_session(), model=named, inbox=inbox, cues=cues, outputs=[driver])
    (changed_s,) = [each.time_s for each in heard.events if each.event == "engine"]
    told = [each.time_s > changed_s for each in heard.decisions]
    assert ["nothing can press" in each.reason for each in heard.decisions] == told


def test_doctor_fails_an_unknown_effort_and_warns_of_one_with_no_output():
    with Terminal() as port:
        texts = tuple(f"serial:{port.port}?effort={name}" for name in ("left", "feet"))
        findings = [*_check_outputs(Settings(outputs=texts), hands_model(), press=False)]
    assert [each.verdict for each in findings] == ["ok", "FAIL", "warn"]
    assert "right presses nothing" in str(findings[-1])


def test_two_keys_of_one_gadget_do_not_release_each_other(tmp_path):
    os.mkfifo(path := tmp_path / "hidg0")
    host = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    space, enter = (make_output(f"hid:{path}?key={key}") for key in ("space", "enter"))
    with space.connected(), enter.connected():
        space.set(True)
        enter.check()
        enter.set(True)
        space.set(False)
        enter.set(False)
        reports = os.read(host, 64)
    os.close(host)
    keys = [reports[start : start + 8].strip(b"\0") for start in range(0, len(reports), 8)]
    assert keys == [b"\x2c", b"\x2c", b"\x28\x2c", b"\x28", b""]


@pytest.mark.parametrize("open_board", [False, True])
def test_a_switch_that_no_effort_presses_leaves_only_the_board_to_get_through(open_board):
    def story(home):
        home.talk.presenter.page_seen_s = math.inf
        yield from home.wait(10)
        problem = home.mode.cannot_call
        assert (problem and problem.code) == (None if open_board else Code.OUTPUT_UNREACHABLE)

    with Terminal() as port, Driver(make_output(f"serial:{port.port}?effort=left")) as driver:
        until(lambda: driver.works)
        Household(open_board=open_board).live(story, outputs=[driver])
