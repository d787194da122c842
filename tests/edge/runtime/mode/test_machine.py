"""The mode's rules, one at a time, with no thread and no clock."""

import pytest

from brainswitch.runtime.mode import effects, inputs
from brainswitch.runtime.mode.machine import AWAKE_AT_NIGHT_S, PAGELESS_CALL_S, ROUND_TAIL_S
from brainswitch.support.problems import Code
from tests.support.mode import NIGHT, Device


def test_a_timed_pause_runs_on_through_a_restart_and_ends_by_itself():
    device = Device()
    device.send(inputs.Pause(900))
    device.wait(600)
    device.start()
    device.wait(299)
    assert device.engine.controls.paused
    device.wait(2)
    assert (device.engine.controls.paused, device.said) == (False, ["resumed"])
    device.send(inputs.Pause())
    device.wait(10**6)
    device.start()
    device.wait(1)
    assert (device.engine.controls.paused, device.mode.pause_left_s(0)) == (True, None)


def test_a_clock_that_went_back_does_not_lengthen_a_pause():
    device = Device()
    device.send(inputs.Pause(900))
    device.wall_s -= 10**5
    device.start()
    assert device.mode.pause_left_s(0) == 900


def test_a_call_is_made_again_after_a_restart_until_it_is_acknowledged():
    device = Device()
    device.send(inputs.Call())
    device.start()
    assert (device.calling, device.said) == (True, ["call"])
    device.send(inputs.EndCall("carer"))
    assert (device.calling, device.said[-1]) == (False, "coming")
    device.start()
    assert not device.calling


def test_without_a_page_a_call_lapses():
    device = Device(has_page=False)
    device.send(inputs.Call())
    device.wait(PAGELESS_CALL_S - 1)
    assert device.mode.call_age_s(device.wall_s) == PAGELESS_CALL_S - 1
    device.wait(1)
    assert device.mode.call_age_s(device.wall_s) is None


def test_the_clock_ends_only_its_own_standby():
    device = Device(night=NIGHT)
    device.wait_until(22)
    device.start()
    assert device.mode.standby_by == "clock"
    device.wait_until(7)
    assert not device.engine.standby
    device.send(inputs.Standby("person"))
    device.wait_until(22)
    device.wait_until(7)
    assert device.mode.standby_by == "person"


@pytest.mark.parametrize(("waker", "later"), [("carer", ""), ("person", "clock")])
def test_at_night_a_carer_s_waking_holds_and_the_person_s_lapses(waker, later):
    device = Device(night=NIGHT)
    device.wait_until(22)
    device.send(inputs.Wake(waker))
    device.wait(AWAKE_AT_NIGHT_S - 1)
    assert not device.mode.standby_by
    device.wait(2)
    assert device.mode.standby_by == later


def test_an_answer_keeps_the_person_awake_at_night():
    device = Device(night=NIGHT)
    device.wait_until(22)
    device.hop(woke=True)
    device.wait(AWAKE_AT_NIGHT_S - 1)
    device.hop(answered=True)
    device.wait(AWAKE_AT_NIGHT_S - 1)
    assert not device.mode.standby_by


def test_a_carer_s_waking_holds_when_the_person_was_just_ahead():
    device = Device(night=NIGHT)
    device.wait_until(22)
    device.hop(woke=True)
    device.send(inputs.Wake("carer"))
    device.wait_until(3)
    assert not device.mode.standby_by


def test_the_clock_ends_its_standby_for_a_model_that_could_not_be_woken():
    device = Device(night=NIGHT)
    device.wait_until(22)
    device.send(inputs.ModelInUse(frozenset()), inputs.Tick())
    assert (device.mode.standby_by, device.mode.problem.code) == ("", Code.NO_NIGHT_STANDBY)


def test_there_is_no_heartbeat_while_an_output_has_failed():
    device = Device()
    assert effects.Heartbeat() in device.hop()
    assert effects.Heartbeat() not in device.send(inputs.Tick(outputs_work=False))


def test_an_outage_is_timed_through_a_moment_of_good_signal_but_not_a_timed_pause():
    device = Device()

    def after(length_s, signal):
        device.hop(signal)
        device.wait(length_s, signal)
        return device.mode.unable_s(device.up_s)

    spans = [(40, "blocked"), (2, "ready"), (30, "blocked"), (20, "ready"), (5, "paused")]
    assert [after(*each) for each in spans] == [40, 0, 72, 0, 5]
    device.send(inputs.Pause(900))
    assert after(600, "paused") == 0


@pytest.mark.parametrize("stop", [inputs.Pause(), inputs.Standby("carer")])
def test_a_round_works_the_outputs_from_a_pause_or_standby_but_not_through_a_later_one(stop):
    earlier, later = Device(), Device()
    earlier.send(stop, inputs.CuesStarted("practice", works_outputs=True))
    later.send(inputs.CuesStarted("practice", works_outputs=True))
    assert effects.ReleaseSwitch() in later.send(stop)
    assert later.mode.round_inhibits_outputs
    assert not earlier.mode.round_inhibits_outputs


def test_a_round_holds_the_switch_for_a_while_after_its_cues_stop():
    device = Device()
    device.send(inputs.Standby("carer"), inputs.CuesStarted("check"), inputs.CuesStopped())
    device.wait(ROUND_TAIL_S - 1)
    assert (device.mode.state, device.engine.standby) == ("paused", False)
    device.wait(1)
    assert (device.mode.state, device.engine.standby) == ("standby", True)
