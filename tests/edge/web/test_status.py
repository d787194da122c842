"""What the carer's page is told, and what it can change, without a browser."""

import contextlib
import json
import socket
import subprocess
from urllib.parse import urlsplit

import pytest

from brainswitch.decoder.events import Decision, Event
from brainswitch.decoder.sensors.reading import Quality
from brainswitch.decoder.switch.status import Status
from brainswitch.decoder.switch.trigger import Evidence, Trigger, TriggerSettings
from brainswitch.runtime.battery import Battery
from brainswitch.runtime.live_settings import LiveSettings
from brainswitch.runtime.mode.runner import ModeRunner
from brainswitch.runtime.observer import Inbox
from brainswitch.runtime.settings import Settings
from brainswitch.support.problems import Code, Problem
from brainswitch.web.near_miss import NearMiss
from brainswitch.web.plugin import PageContext
from brainswitch.web.status_text import StatusContext, headline
from brainswitch.web.status_view import StatusView
from tests.support.command import brainswitch
from tests.support.pages import link_of, request, state_of
from tests.support.service import (
    EXAMPLE,
    Script,
    eeg_session,
    example_model,
    live_run,
    replayed,
    run_loop,
    times,
)

FLAT = Problem(Code.CHANNEL_FAULT, "electrode C3", "flat")
NO_EEG = Problem(Code.SENSOR_LOST, "EEG", "no EEG signal")
NO_PROBE = Problem(Code.SENSOR_LOST, "Doppler", "Doppler probe lost")
NO_PORT = Problem(Code.WAITING_FOR_SENSOR, "EEG", "no port")
BUSY_RELAY = Problem(Code.OUTPUT_FAILED, "gpio:17", "busy")
MUTE = Problem(Code.NO_WAY_TO_OFFER, "call")
ODD_NAME = Problem(Code.CHANNEL_FAULT, "electrode A (1); output {x}", "flat")


@pytest.mark.parametrize(
    ("state", "problems", "tone", "title", "meaning"),
    [
        ("ready", (), "good", "Ready", "listening"),
        ("starting", (Problem(Code.COLLECTING_SIGNAL),), "waiting", "Starting", "cannot press"),
        ("starting", (NO_PORT,), "stop", "Waiting for EEG", "cannot press"),
        ("paused", (Problem(Code.PAUSED),), "paused", "Paused", "will not press"),
        ("degraded", (FLAT,), "check", "Check electrode C3", "still works"),
        ("degraded", (ODD_NAME,), "check", f"Check {ODD_NAME.subject}", "still"),
        ("degraded", (NO_PROBE,), "check", "Doppler probe lost", "still works"),
        ("blocked", (NO_EEG, NO_PROBE), "stop", "No EEG signal", "cannot press"),
        ("degraded", (NO_EEG, BUSY_RELAY), "stop", "Check the output", "may not"),
    ],
)
def test_the_headline_names_the_worst_trouble_and_whether_it_can_press(
    state, problems, tone, title, meaning
):
    shown = headline(Status(state, problems))
    assert (shown.tone, shown.title) == (tone, title)
    assert meaning in shown.meaning


@pytest.mark.parametrize(
    ("state", "problem", "given", "words"),
    [
        ("ready", None, StatusContext(has_output=False), "a press works nothing"),
        ("blocked", NO_EEG, StatusContext(standby=True), "cannot wake"),
        ("standby", FLAT, StatusContext(standby=True), "electrode C3"),
        ("paused", Problem(Code.PAUSED), StatusContext(pause_left_s=61), "another 2 min"),
        ("paused", Problem(Code.PAUSED_FOR_ROUND, "practice"), StatusContext(), "until it is over"),
        ("blocked", Problem(Code.NO_MODEL), StatusContext(), "Not calibrated yet"),
        ("ready", None, StatusContext(opens_board=None), "cannot open the board or call"),
        ("degraded", MUTE, StatusContext(cannot_confirm=MUTE), "'stop', title='The person cannot"),
        ("standby", None, StatusContext(standby=True, opens_board=False), "press, but not call"),
    ],
)
def test_the_headline_promises_no_more_than_is_so(state, problem, given, words):
    assert words in str(headline(Status(state, (problem,) if problem else ()), given))


@pytest.mark.parametrize("code", [Code.MODEL_UNCHECKED, Code.OUTPUT_UNREACHABLE])
@pytest.mark.parametrize("state", ["degraded", "standby"])
def test_the_headline_does_not_vouch_for_a_model_that_may_not_work_here(code, state):
    shown = headline(Status(state, (FLAT, Problem(code, "it"))), StatusContext())
    assert shown.tone in ("check", "stop")
    assert not any(words in shown.meaning for words in ("still works", "person can "))


@pytest.mark.parametrize(
    "code",
    ["waiting_for_sensor", "model_refused", "output_failed", "board_refused", "not_recording"],
)
@pytest.mark.parametrize("state", ["degraded", "paused", "standby"])
def test_a_library_s_words_do_not_reach_the_carer(code, state):
    problem = Problem(Code(code), "it", "[Errno 5] File is not a zip file. Give --flag")
    assert "Errno" not in str(headline(Status(state, (problem,))))


def test_the_board_shows_the_engine_s_own_evidence_and_presses():
    settings, inbox, states = Settings(eeg="cyton:port"), Inbox(), []
    live = LiveSettings(settings, inbox)
    service = PageContext(live, example_model(), inbox, Script(eeg_session(), {}), None)
    mode = ModeRunner(settings)
    board = StatusView(service, mode, Battery(inbox), has_output=True)
    board.on_tick = lambda: states.append(board.view())
    heard = run_loop(eeg_session(), board, mode=mode)
    last, decisions = states[-1], heard.decisions[-241:-1]
    margins = [each.score and each.score - each.threshold for each in decisions]
    assert [margin for margin, _ in last["trace"]] == pytest.approx(margins, abs=0.0051)
    assert last["presses"][0]["number"] == len(times(heard.events)) > 2
    assert {state["contact"] for state in states} == {"open", "closed"}
    eeg, doppler = last["sensors"]
    assert (eeg["tone"], doppler["tone"]) == ("good", "stop")
    assert "name no such sensor" in doppler["advice"]


@pytest.mark.parametrize(
    ("scores", "state", "vetoed", "why"),
    [
        ([-1, 3, 3, 3, 3, -1], "ready", False, ""),
        ([-1, 3, -1], "ready", False, "too brief"),
        ([-1, 3, 3, 3, -1], "ready", True, "a blink"),
        ([-1, 3, 3, -1, 3, 3, -1], "ready", False, "too soon"),
        ([-1, 3, 3, *[1] * 16, 3, 3, 1], "ready", False, "must relax"),
        ([3] * 9, "ready", False, "before the switch was listening"),
        ([-1, 3, 3, 3, -1], "standby", False, "in standby"),
    ],
)
def test_an_effort_that_the_trigger_passes_over_is_explained(scores, state, vetoed, why):
    settings, near_miss = TriggerSettings(), NearMiss()
    trigger, quality = Trigger(settings), {"eeg": Quality(artefact="blink" if vetoed else None)}
    for hop, score in enumerate(scores):
        fired = trigger.step(Evidence(score, vetoed, withheld=state != "ready"), [2])
        events = (Event("press", 0),) if fired else ()
        decision = Decision(hop / 4, score, 2, False, state, "", {}, quality, events)
        near_miss.step(decision, state, settings)
    assert why in near_miss.why
    assert bool(near_miss.why) == bool(why)


def test_stuck_browsers_and_bad_requests_change_no_decision():
    length_s = 60
    words = EXAMPLE, "--page=0", f"--duration={length_s}"
    with contextlib.ExitStack() as stack:
        process, events, play = stack.enter_context(live_run(*words, stderr=subprocess.PIPE))
        link = link_of(process)
        for body in (
            {"sensitivity": 3},
            {"sensitivity": True},
            {"paused": 1},
            {"threshold": 0},
            {"pause_min": 0},
            {"ask": "ab"},
            {"ask": ["a"]},
            {"shown": None},
            {"paused": True, "sensitivity": 3},  # Nothing of a refused request is done.
            {"paused": True, "practice": "yes"},
        ):
            assert request(link, "/control", body)[0] == 400
        # One never finishes asking, and the other never reads its many megabytes.
        asking = b"GET /static/base.css HTTP/1.1\r\nHost: localhost\r\n\r\n"
        for sent in (asking[:20], asking * 1500):
            line = stack.enter_context(socket.create_connection(("127.0.0.1", urlsplit(link).port)))
            line.sendall(sent)
        assert state_of(link)["controls"] == {"paused": False, "sensitivity": 0}
        play(0, length_s + 1)
        pressed_s = [event["time_s"] for event in events if event["event"] == "press"]
        assert process.wait() == 0
    expected_s = times(replayed(example_model(), eeg_session()))
    assert pressed_s == [each for each in expected_s if each <= length_s] != []


def test_a_bad_page_address_is_refused_before_anything_starts(tmp_path):
    config = tmp_path / "settings.toml"
    config.write_text(f'version = 1\nmodel = {json.dumps(str(EXAMPLE))}\npage = "pi:80"')
    assert "0.0.0.0:8765" in brainswitch("run", "--config", config, status=2).stderr
