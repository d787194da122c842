"""The loop over scripted hops: late presses, a carer's requests, and changes of model."""

import threading
import time
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from brainswitch.decoder.hops import HopCutter
from brainswitch.decoder.streams import HOP_S, StreamInfo
from brainswitch.decoder.switch.contact import ContactSettings
from brainswitch.model.saving import save_model
from brainswitch.runtime.mode import inputs
from brainswitch.runtime.models.running_engine import LONGEST_LEAD_IN_S
from brainswitch.runtime.models.watch import ModelWatch
from brainswitch.runtime.observer import Inbox
from brainswitch.runtime.settings import Settings
from brainswitch.runtime.worker import Worker
from tests.support.live import until
from tests.support.service import (
    EXAMPLE,
    eeg_session,
    example_model,
    first_press_s,
    replayed,
    run_loop,
    times,
)


def test_a_stop_in_mid_decision_drops_that_press_and_no_other(monkeypatch):
    clock, stopped_s = time.monotonic, []
    monkeypatch.setattr(time, "monotonic", lambda: clock() + sum(stopped_s))
    heard = run_loop(eeg_session(), cues={first_press_s(): lambda: stopped_s.append(31)})
    expected = replayed(example_model(), eeg_session())
    assert times(heard.events, "dropped") == [first_press_s()]
    assert times(heard.events) == times(expected)[1:] != []
    assert times(heard.events, "release") == times(expected, "release")[1:]


def test_a_pause_is_announced_once_and_stops_all_but_a_test_press():
    inbox = Inbox()
    inbox.send(inputs.Pause())
    inbox.send(inputs.Pause())
    heard = run_loop(eeg_session(), inbox=inbox, cues={10: inbox.test_press})
    assert [event.event for event in heard.events] == [
        "control",
        "can call",
        "status",
        "press",
        "release",
    ]
    assert heard.events[3].details["test"]
    assert {decision.state for decision in heard.decisions} == {"paused"}


def test_a_test_press_does_not_disturb_a_latched_one():
    inbox, model = Inbox(), replace(example_model(), contact=ContactSettings(mode="latched"))
    cues = {first_press_s(): inbox.test_press}
    heard = run_loop(eeg_session(), model=model, inbox=inbox, cues=cues)
    assert heard.events == run_loop(eeg_session(), model=model).events


def test_a_new_model_takes_over_with_no_gap_in_the_decisions():
    inbox, new = Inbox(), replace(example_model(), contact=ContactSettings(hold_s=1))
    heard = run_loop(
        eeg_session(), inbox=inbox, cues={first_press_s(): lambda: inbox.swap_model(new)}
    )
    (taken_s,) = times(heard.events, "engine")
    assert np.all(np.diff([decision.time_s for decision in heard.decisions]) == HOP_S)
    assert all(each.score is not None for each in heard.decisions if each.time_s > first_press_s())
    pulses = zip(times(heard.events), times(heard.events, "release"), strict=True)
    assert {(down > taken_s, up - down) for down, up in pulses} == {(False, HOP_S), (True, 1)}


def test_a_model_that_never_calms_down_is_replaced_all_the_same():
    rules = [replace(r, thresholds=(-1e6,) * len(r.thresholds)) for r in example_model().rules]
    inbox, stuck = Inbox(), replace(example_model(), rules=tuple(rules))
    heard = run_loop(
        eeg_session(),
        model=stuck,
        inbox=inbox,
        cues={10: lambda: inbox.swap_model(example_model())},
    )
    (event,) = [event for event in heard.events if event.event == "engine"]
    assert event.time_s == event.details["start_s"] + LONGEST_LEAD_IN_S


@pytest.mark.parametrize("rate_hz", [125, 250, 256, 7.8125, 10.1725, 11_025, 249.999])
def test_a_recording_that_starts_late_is_cut_as_the_run_was(rate_hz):
    info = StreamInfo("fnirs", rate_hz, ("a",))
    for start in range(1, 41):
        sizes = np.diff([round(hop * HOP_S * rate_hz) for hop in range(start, start + 80)])
        hops = HopCutter(info, start).push(np.zeros((sizes.sum(), 1)))
        assert [len(hop) for hop in hops] == sizes.tolist()


def renamed(model):
    eeg = model.sensors["eeg"]
    trained = replace(eeg.trained, channels=("T7", *eeg.trained.channels[1:]))
    return replace(model, sensors={**model.sensors, "eeg": replace(eeg, trained=trained)})


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_bytes(EXAMPLE.read_bytes()[:999]), "is damaged"),
        (lambda path: path.unlink(), "its file is missing"),
        (lambda path: save_model(renamed(example_model()), path), "it needs T7"),
    ],
)
def test_an_unfit_model_is_refused_and_the_old_one_carries_on(tmp_path, spoil, message):
    path, inbox, reload = tmp_path / "model.bsw", Inbox(), threading.Event()
    path.write_bytes(EXAMPLE.read_bytes())

    def change():
        spoil(path)
        reload.set()
        until(lambda: watch.on_tick() or watch.problem)

    with ModelWatch(Settings(model=path), inbox, reload) as watch:
        heard = run_loop(eeg_session(), watch, inbox=inbox, cues={5: change})
    assert "keeping the old model" in heard.reasons[-1]
    assert message in heard.reasons[-1]
    assert times(heard.events) == times(replayed(example_model(), eeg_session()))


def test_a_changed_file_is_noticed_and_gets_the_settings_contact(tmp_path):
    path, inbox = tmp_path / "model.bsw", Inbox()
    path.write_bytes(b"")
    with ModelWatch(Settings(model=path, mode="latched"), inbox, threading.Event()) as watch:
        run_loop(eeg_session(), watch)
        path.write_bytes(EXAMPLE.read_bytes())
        (model,) = until(lambda: watch.on_tick() or list(inbox.take()))
    assert model.contact.mode == "latched"


@pytest.mark.parametrize("stop", [inputs.Pause(), inputs.Standby("carer")])
def test_a_round_works_the_outputs_from_a_pause_or_standby_but_not_through_a_later_one(stop):
    def pressed_s(stop_s):
        inbox = Inbox()
        begin = partial(inbox.send, inputs.CuesStarted("practice", works_outputs=True))
        cues = {2: begin, stop_s: partial(inbox.send, stop)}
        return times(run_loop(eeg_session(), inbox=inbox, cues=cues).events)

    assert first_press_s() in pressed_s(stop_s=1)
    assert not pressed_s(stop_s=3)


def test_the_effort_that_a_round_asked_for_does_not_press_once_the_round_is_stopped():
    inbox = Inbox()
    inbox.send(inputs.CuesStarted("check"))
    cues = {first_press_s() - 2: partial(inbox.send, inputs.CuesStopped())}
    heard = run_loop(eeg_session(), inbox=inbox, cues=cues)
    assert times(heard.events) == times(replayed(example_model(), eeg_session()))[1:] != []


def test_an_error_that_a_thread_did_not_expect_is_in_the_status():
    with Worker(max_bytes=1) as worker:
        worker.submit(lambda: 1 / 0)
    last = run_loop(eeg_session(), worker).decisions[-1]
    assert last.state == "degraded"
    assert "a part has failed" in last.reason
