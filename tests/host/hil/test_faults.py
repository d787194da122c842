"""The shipped scenarios. Each is played once, and every check must hold however busy the machine.

Timing is judged on a counted clock. What needs a real process waits on its state instead.
"""

import logging
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from brainswitch.decoder.streams import HOP_S
from brainswitch.decoder.switch.contact import PressLogic
from brainswitch.model import load_model
from brainswitch_host import TrainOptions, replay
from brainswitch_host.hil.checks import check
from brainswitch_host.hil.flight import inspect_flight
from brainswitch_host.hil.injector import Injector
from brainswitch_host.hil.playback import fit_to_wires
from brainswitch_host.hil.player import play
from brainswitch_host.hil.rig import Rig
from brainswitch_host.hil.scenario import (
    InjectedFault,
    Limits,
    Scenario,
    read_scenario,
    shipped_scenarios,
)
from brainswitch_host.simulate.session import Session, Setup
from tests.support.counted_rig import CountedRig
from tests.support.live import until
from tests.support.trained import event_times, train_on

pytestmark = [pytest.mark.slow, pytest.mark.timeout(600)]

# Clear efforts, so that there are presses to miss, and few false ones.
PERSON = Setup(eeg_effect=1.5, flow_effect=4, pops_per_min=0)
SCENARIOS = {name: read_scenario(Path(name)) for name in shipped_scenarios()}
# 200 ppm takes minutes to show, so here it is played 75 times as strong.
SCENARIOS["drift"] = Scenario(30, 30, (replace(SCENARIOS["drift"].fault[0], ppm=15_000),))
KILLS = [name for name, each in SCENARIOS.items() if each.fault[0].kind == "kill"]
POINTS = {
    "unplug": "eeg unplug, 0 s: the other sensors carry on",
    "audio-loss": "doppler unplug, 12 s: the other sensors carry on",
    "drift": "doppler drift, 0 s: reported",
    "radio-loss": "eeg radio loss, 8 s: presses go on",
}


@pytest.fixture(scope="module")
def model_path(tmp_path_factory):
    path = tmp_path_factory.mktemp("faults") / "model.bsw"
    options = TrainOptions(false_per_min=0.1)
    train_on(Session(trials=20, setup=PERSON).record(), options=options).save(path)
    return path


def playback_for(model, scenario):
    trials = round((scenario.duration_s - scenario.lead_in_s) / 7)
    day = Session(
        seed=1, trials=trials, labels=["task"], lead_in_s=scenario.lead_in_s, setup=PERSON
    )
    return fit_to_wires(model, day.record(), scenario.duration_s)


@pytest.fixture
def counted(model_path, tmp_path, monkeypatch, caplog):
    caplog.set_level(logging.INFO, "brainswitch")
    model = load_model(model_path)

    def observe(name):
        playback = playback_for(model, SCENARIOS[name])
        return model, CountedRig(playback, SCENARIOS[name].fault, tmp_path, monkeypatch).play(model)

    return observe


@pytest.mark.parametrize("name", sorted(SCENARIOS.keys() - KILLS))
def test_a_fault_never_presses_and_is_reported_and_survived_in_time(counted, name):
    model, seen = counted(name)
    verdict = check(name, model, seen, SCENARIOS[name].limits)
    story = "\n".join([str(verdict), *(f"{at_s:.2f} {event}" for at_s, event in seen.events)])
    assert not verdict.failures, story
    passed = {each.name for each in verdict.checks if each.passed}
    assert POINTS.get(name, "it presses again") in passed, story


def test_a_device_that_says_ready_after_a_fault_and_never_presses_again_fails(counted, monkeypatch):
    with monkeypatch.context() as deaf:
        deaf.setattr(PressLogic, "step", lambda *_: [])
        model, seen = counted("gaps")
    assert [each.name for each in check("", model, seen, Limits()).failures] == ["it presses again"]


def test_a_real_process_that_is_stopped_and_unplugged_never_presses(model_path):
    """In real time. Any stall of the machine is one more fault, and must not press either."""
    model = load_model(model_path)
    faults = (
        InjectedFault("lose_bytes", 5, count=500),
        InjectedFault("stop", 7, 3),
        InjectedFault("unplug", 12, 2),
    )
    seen = play(model_path, playback_for(model, Scenario(20, 20)), faults=faults)
    assert all(each.ended_s < float("inf") for each in seen.injections)
    assert seen.changes == []
    assert any(event.event == "status" for _, event in seen.events)


@pytest.mark.parametrize("name", KILLS)
def test_after_a_kill_the_switch_is_open_the_recording_whole_and_it_presses_again(model_path, name):
    playback = playback_for(load_model(model_path), Scenario(50, 8))
    streams, (fault,) = playback.recording.streams, SCENARIOS[name].fault
    options = ["--patience=60", "--mode=latched"]

    def play_to_the_first_press():
        for hop in range(round(first_s / HOP_S) + 2):
            for key, stream in streams.items():
                rig.wires[key].send(stream.between(hop * HOP_S, (hop + 1) * HOP_S), rig.device.gone)

    first_s = event_times(replay(load_model(model_path), playback.recording))[0]
    layout = playback.recording.layout
    with (
        Rig(model_path, layout, options=options, flight_recorder=True) as rig,
        closing(Injector(rig, [fault])) as injector,
    ):
        (injection,) = injector.injections
        rig.start()
        injector.step(0)
        play_to_the_first_press()
        until(lambda: rig.switch.closed, 120)
        until(lambda: sum(path.stat().st_size for path in rig.flight_recordings) > 10**5, 120)
        rig.wires["eeg"].board.streaming.clear()  # So that its restart shows.
        injector.step(fault.at_s)
        assert injection.active
        until(lambda: not injection.active, 120)
        assert not injection.closed_after_stop
        assert inspect_flight(injection.flight_recording) > 0
        rig.wires["doppler"].close()
        rig.start()
        play_to_the_first_press()
        until(lambda: rig.switch.closed, 120)
