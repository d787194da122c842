"""The mode's rules, one at a time, with no thread and no clock."""

import pytest

from brainswitch.runtime.mode import effects, inputs
from brainswitch.runtime.mode.calls import CALL_REPEATS_S, PAGELESS_CALL_S
from brainswitch.runtime.mode.machine import AWAKE_AT_NIGHT_S
from brainswitch.support.problems import Code
from tests.support.mode import EEG, NIGHT, Device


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
    device.send(inputs.Acknowledge())
    assert (device.calling, device.said[-1]) == (False, "coming")
    device.start()
    assert not device.calling


def test_without_a_page_a_call_is_left_to_the_nurse_call():
    device = Device(has_page=False, has_call_output=True)
    device.send(inputs.Call())
    device.wait(PAGELESS_CALL_S - 1)
    assert device.mode.call_age_s(device.wall_s) == PAGELESS_CALL_S - 1
    device.wait(1)
    assert device.mode.call_age_s(device.wall_s) is None


def test_a_call_is_not_left_to_a_nurse_call_that_it_may_not_have_reached():
    device = Device(has_page=False, has_call_output=True)
    device.send(inputs.Call())
    device.wall_s += 3600
    device.start()
    assert device.calling
    device.up_s += PAGELESS_CALL_S
    device.send(inputs.Tick(outputs_work=False))
    assert device.mode.calls


def test_with_no_page_and_no_nurse_call_a_call_goes_on_until_the_person_ends_it():
    device = Device(has_page=False, person_opens_board=True)
    device.send(inputs.Call(), inputs.Call())
    assert effects.AskAboutCall() not in device.wait(PAGELESS_CALL_S, "blocked")
    assert device.wait(CALL_REPEATS_S, "blocked").count(effects.Say("call", "call")) == 1
    for _ in range(3):
        assert effects.AskAboutCall() in device.wait(PAGELESS_CALL_S)
        assert effects.AskAboutCall() not in device.wait(1)
    device.send(inputs.WithdrawCall(every=True))
    assert (device.calling, device.wait(PAGELESS_CALL_S)) == (False, [effects.Heartbeat()])


@pytest.mark.parametrize("trying", [{"signal": "asking"}, {"offered_waking": True}])
def test_that_question_does_not_cut_off_a_person_who_is_opening_the_board_or_waking(trying):
    device = Device(has_page=False, person_opens_board=True)
    device.send(inputs.Call())
    device.up_s += PAGELESS_CALL_S
    assert effects.AskAboutCall() not in device.hop(**trying)
    assert effects.AskAboutCall() in device.wait(60)


def test_the_time_of_that_question_does_not_give_away_the_time_of_the_call():
    def asked_s(called_s):
        device = Device(has_page=False)
        device.wait(called_s)
        device.send(inputs.Call())
        return next(device.up_s for _ in range(99) if effects.AskAboutCall() in device.wait(20))

    assert asked_s(400) == asked_s(800)


def test_the_morning_waits_for_a_waking_that_is_under_way():
    device = Device(night=NIGHT)
    device.wait_until(22)
    device.wall_s += 10 * 3600
    device.hop(offered_waking=True)
    device.wait(30)
    assert device.engine.standby
    device.wait(60)
    assert not device.engine.standby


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

    spans = [(40, "blocked"), (3, "ready"), (30, "blocked"), (310, "ready"), (5, "blocked")]
    assert [after(*each) for each in spans] == pytest.approx([40, 0, 69, 0, 5])
    device.send(inputs.Pause(900))
    assert after(600, "paused") == 0


@pytest.mark.parametrize(
    ("bad_s", "good_s", "alarms"), [(50, 12, True), (40, 60, True), (15, 90, False)]
)
def test_a_signal_that_comes_and_goes_alarms_if_it_is_often_gone(bad_s, good_s, alarms):
    device = Device()
    for length_s, signal in [(good_s, "ready"), (bad_s, "blocked")] * 20:
        device.hop(signal)
        device.wait(length_s, signal)
    unable_s = device.mode.unable_s(device.up_s)
    assert unable_s > 300 if alarms else unable_s <= bad_s


def test_a_night_with_the_cap_off_does_not_make_an_alarm_of_each_brief_fault_afterwards():
    device, lengths_s = Device(), []
    for bad_s in (8 * 3600, 5, 5, 5, 5):
        device.hop("blocked")
        device.wait(bad_s, "blocked")
        lengths_s.append(device.mode.unable_s(device.up_s))
        device.hop()
        device.wait(200)
    assert lengths_s[0] == 8 * 3600
    assert max(lengths_s[1:]) < 60


def test_a_press_that_needs_a_light_is_still_held_once_consent_is_withdrawn():
    lights = inputs.ModelInUse(EEG, needs_lights=True, only_lights=True)
    with_own_lamps, withdrawn = Device(), Device(flicker_consent=True)
    withdrawn.home = with_own_lamps.home
    withdrawn.start()
    for device in with_own_lamps, withdrawn:
        device.send(lights)
    assert (with_own_lamps.mode.holds_presses, withdrawn.mode.holds_presses) == (False, True)


@pytest.mark.parametrize("stop", [inputs.Pause(), inputs.Standby("carer")])
def test_a_round_works_the_outputs_from_a_pause_or_standby_but_not_through_a_later_one(stop):
    earlier, later = Device(), Device()
    earlier.send(stop, inputs.CuesStarted("practice", works_outputs=True))
    later.send(inputs.CuesStarted("practice", works_outputs=True))
    assert effects.ReleaseSwitch() in later.send(stop)
    assert later.mode.round_inhibits_outputs
    assert not earlier.mode.round_inhibits_outputs


@pytest.mark.parametrize(
    ("begin", "end", "said"),
    [
        (inputs.CuesStarted("check"), inputs.CuesStopped(), ["awake"]),
        (inputs.Pause(), inputs.Unpause(), ["paused", "resumed"]),
        (inputs.Standby("carer"), inputs.Wake("carer"), ["standby", "awake"]),
    ],
)
def test_a_change_of_mode_is_spoken_and_holds_presses(begin, end, said):
    device = Device()
    device.send(begin, end)
    assert (device.said, device.holds) == (said, 1)


def test_the_night_is_spoken_when_it_begins_and_when_it_ends():
    device = Device(night=NIGHT)
    device.wait_until(22)
    device.wait_until(7)
    assert (device.said, device.holds) == (["standby", "awake"], 1)


OBSTACLES = {
    Code.NO_WAY_TO_OFFER: [inputs.Presenters(speaker=False, screen=False)],
    Code.MODEL_CANNOT_ANSWER: [inputs.ModelInUse(frozenset())],
    Code.EFFORTS_TOO_WEAK: [inputs.ModelInUse(EEG, wakes_reliably=False)],
    Code.OFFERS_NOT_PRESENTED: [inputs.OfferPresented(False)] * 2,
    Code.SPEAKER_UNHEARD: [inputs.SpeakerHeard(False)],
    Code.SENSOR_CANNOT_ANSWER: [inputs.Decided("degraded", frozenset({"doppler"}))] * 41,
}


@pytest.mark.parametrize("code", OBSTACLES)
def test_what_keeps_the_person_from_calling_is_told_while_awake_too(code):
    with_board, switch_only = Device(person_opens_board=True), Device()
    for device in (with_board, switch_only):
        device.hop()
        assert device.is_healthy
        device.send(*OBSTACLES[code])
    assert (with_board.is_healthy, with_board.mode.problem.code) == (False, code)
    assert with_board.effects[-1].details["code"] == code
    assert (switch_only.is_healthy, switch_only.mode.problem) == (True, None)


@pytest.mark.parametrize("code", OBSTACLES)
@pytest.mark.parametrize("fails_at", [21, 23])
def test_the_clock_keeps_no_standby_that_the_person_could_not_wake(code, fails_at):
    device = Device(night=NIGHT)
    device.wait_until(fails_at)
    device.send(*OBSTACLES[code])
    device.wall_s += 2 * 3600
    device.send(inputs.Tick())
    assert (device.engine.standby, device.mode.problem.code) == (False, Code.NO_NIGHT_STANDBY)


def test_a_clock_that_nothing_vouches_for_begins_no_standby():
    device = Device(night=NIGHT)
    device.wall_s += 11 * 3600
    device.send(inputs.Tick(clock_is_trusted=False))
    assert (device.engine.standby, device.mode.problem.code) == (False, Code.CLOCK_UNTRUSTED)


def test_a_screen_or_an_offer_that_got_through_ends_the_warning():
    device = Device(person_opens_board=True)
    for remedy in (inputs.OfferPresented(True), inputs.Presenters(speaker=False, screen=True)):
        device.hop()
        device.send(*OBSTACLES[Code.OFFERS_NOT_PRESENTED], remedy)
        assert device.is_healthy


@pytest.mark.parametrize("keep_words", [False, True])
def test_an_urgent_message_calls_again_and_again_and_is_stored_only_with_consent(keep_words):
    device = Device(keep_words=keep_words)
    device.send(inputs.Call("I need suction"))
    assert effects.SayMessage("I need suction") in device.wait(CALL_REPEATS_S)
    assert ("suction" in str(device.disk)) == keep_words
    device.start()
    assert device.mode.urgent_messages == ("I need suction",) * keep_words
    assert effects.WorkCallOutputs(closed=True) in device.wait(CALL_REPEATS_S)
    device.send(inputs.Acknowledge())
    assert "suction" not in str(device.disk)
    assert effects.WorkCallOutputs(closed=True) not in device.wait(CALL_REPEATS_S)


def test_taking_a_call_back_leaves_an_earlier_one_waiting():
    device = Device()
    device.send(inputs.Call(), inputs.Call("Pain: Chest"), inputs.WithdrawCall())
    assert (device.calling, device.mode.urgent_messages) == (True, ())
    device.send(inputs.WithdrawCall())
    assert (device.calling, device.mode.saved.called_s) == (False, 0)


def test_a_question_that_a_restart_cut_short_is_reported_once():
    device = Device()
    device.send(inputs.QuestionPending(True))
    for is_reported in (True, False):
        device.start()
        assert (effects.ReportCutShort() in device.effects) == is_reported
        assert not device.mode.question_pending


def test_each_new_cause_of_an_outage_is_announced():
    device = Device()
    device.hop()
    device.send(inputs.Pause(), inputs.Tick(), inputs.Unpause())
    for signal in "blocked", "blocked", "ready":
        device.hop(signal)
    told = [each for each in device.effects if isinstance(each, effects.Announce)]
    assert [each.details["code"] for each in told] == ["", "paused", "signal_unusable", ""]
