"""Every check can fail: a faultless run's observations are made wrong in one way at a time."""

import math
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from brainswitch.decoder.events import Event
from brainswitch.model import load_model
from brainswitch_host import replay
from brainswitch_host.hil.checks import check, window_s
from brainswitch_host.hil.injector import Injection
from brainswitch_host.hil.playback import fit_to_wires
from brainswitch_host.hil.player import Observations
from brainswitch_host.hil.scenario import InjectedFault, Limits
from brainswitch_host.hil.switch_watch import Change
from brainswitch_host.hil.verdict import Check, RigResult, write_junit
from brainswitch_host.simulate.session import Session, Setup
from tests.support.trained import EXAMPLE

MODEL = load_model(EXAMPLE)
GAP, KILL = InjectedFault("gap", 4, 10), InjectedFault("kill", 4, 1)
DELAY_S = 0.004


@pytest.fixture(scope="module")
def sound():
    """What a perfect device would show."""
    setup = Setup(eeg_effect=2, flow_effect=2)
    recording = Session(seed=3, trials=1, labels=["task"], lead_in_s=22, setup=setup).record()
    playback = fit_to_wires(MODEL, recording, 30)
    events = [e for d in replay(MODEL, playback.recording) if d.time_s <= 30 for e in d.events]
    switched = [event for event in events if event.event != "status"]
    return Observations(
        playback=playback,
        speed=None,
        sent_s=[hop / 4 for hop in range(1, 121)],
        lag_s=0.01,
        changes=[Change(e.time_s + DELAY_S, e.event == "press") for e in switched],
        injections=[],
        flights={},
        events=[(event.time_s + DELAY_S, event) for event in events],
        messages=[],
    )


@pytest.fixture(scope="module")
def quiet_s(sound):
    """A moment in the gap that is far from any press that the undamaged sensors make."""
    recording = sound.playback.recording
    alone = replace(recording, streams={"doppler": recording.streams["doppler"]})
    closed_s = [d.time_s for r in (recording, alone) for d in replay(MODEL, r) if d.closed]
    return next(t for t in range(5, 18) if all(abs(t - each) > 1.5 for each in closed_s))


def failures(seen, **limits):
    verdict = check("test", MODEL, seen, Limits(**limits))
    return [each.name.rpartition(": ")[2] for each in verdict.failures]


def with_statuses(seen, *statuses):
    kept = [each for each in seen.events if each[1].event != "status"]
    new = [(t, Event("status", t, {"state": s, "reason": why})) for t, s, why in statuses]
    return replace(seen, events=sorted(kept + new, key=lambda each: each[0]))


def with_gap(seen, reported_s=4.5, back_s=14.5, state="degraded"):
    statuses = [(reported_s, state, "no EEG signal"), *([(back_s, "ready", "")] if back_s else [])]
    return replace(with_statuses(seen, *statuses), injections=[Injection(GAP, 4, 14)])


def with_kill(seen, *, closed=False, flight=3.5, back_s=6):
    seen = with_statuses(seen, (back_s, "ready", ""))
    return replace(seen, injections=[Injection(KILL, 4, 5, closed)], flights={KILL: flight})


def with_press(seen, time_s):
    changes = sorted([*seen.changes, Change(time_s, True), Change(time_s + 0.25, False)])
    return replace(seen, changes=changes, events=[*seen.events, (time_s, Event("press", time_s))])


def test_a_sound_run_passes_and_its_latency_is_measured(sound):
    verdict = check("test", MODEL, sound, Limits(least_hit_share=1))
    assert all(each.passed for each in verdict.checks)
    assert "median 4.0 ms, 99th percentile 4.0 ms" in str(verdict)


def test_faults_that_are_met_well_pass(sound):
    assert failures(with_gap(sound)) == failures(with_kill(sound)) == []


def test_a_rig_that_fell_behind_fails(sound):
    assert failures(replace(sound, lag_s=0.3)) == ["the rig kept time"]


def test_a_dead_output_fails_although_the_log_has_the_presses(sound):
    assert failures(replace(sound, changes=[]), least_hit_share=0.5) == [
        "presses match replay",
        "the switch follows the log",
        "hits",
    ]


def test_a_switch_left_closed_fails(sound):
    assert failures(replace(sound, changes=sound.changes[:-1])) == ["the switch ends open"]


def test_a_slow_output_fails(sound):
    late = [Change(time_s + 0.3, closed) for time_s, closed in sound.changes]
    assert failures(replace(sound, changes=late)) == ["wire-to-switch latency"]


def test_a_false_press_fails(sound, quiet_s):
    assert failures(with_press(sound, quiet_s), most_false_presses=0) == [
        "presses match replay",
        "false presses",
    ]


def test_a_press_in_a_fault_fails(sound, quiet_s):
    assert failures(with_press(with_gap(sound), quiet_s)) == ["no press"]


def test_a_device_that_is_ready_but_never_presses_again_fails(sound):
    events = [each for each in sound.events if each[1].event == "status" or each[0] < 4]
    deaf = replace(
        sound, changes=[each for each in sound.changes if each.time_s < 4], events=events
    )
    assert failures(with_gap(deaf)) == ["it presses again"]


def test_a_late_report_fails(sound):
    assert failures(with_gap(sound, reported_s=5.1)) == ["reported"]


@pytest.mark.parametrize(("message", "failed"), [("EEG: lost", []), ("fNIRS: lost", ["reported"])])
def test_a_bridged_loss_must_be_reported_for_its_own_sensor(sound, message, failed):
    injections = [Injection(InjectedFault("lose_bytes", 4), 4, 4)]
    assert failures(replace(sound, injections=injections, messages=[(4.1, message)])) == failed


@pytest.mark.parametrize(
    ("message", "failed"),
    [("Doppler: moved by -0.10 s to stay in step.", []), ("EEG: samples lost: 1", ["reported"])],
)
def test_drift_is_reported_only_by_its_correction(sound, message, failed):
    injections = [Injection(InjectedFault("drift", 0, ppm=15_000), 0)]
    assert failures(replace(sound, injections=injections, messages=[(7, message)])) == failed


@pytest.mark.parametrize("back_s", [21.5, None])
def test_a_late_recovery_or_none_fails(sound, back_s):
    assert failures(with_gap(sound, back_s=back_s)) == ["decoding is back"]


def test_the_time_allowed_for_recovery_includes_one_window(sound):
    verdict = check("test", MODEL, with_gap(sound), Limits())
    assert f"(limit {5 + window_s(MODEL, ['eeg']):g})" in verdict.checks[-3].detail


def test_stopping_altogether_for_one_lost_sensor_fails(sound):
    assert failures(with_gap(sound, state="blocked")) == ["the other sensors carry on"]


@pytest.mark.parametrize(
    ("spoilt", "failed"),
    [
        ({"closed": True}, "open after the stop action"),
        ({"flight": "it has no signal"}, "the flight recording opens"),
        ({"back_s": 13.5}, "decoding is back"),
    ],
)
def test_a_kill_that_is_met_badly_fails(sound, spoilt, failed):
    assert failures(with_kill(sound, **spoilt)) == [failed]


def test_a_fault_that_never_happened_fails(sound):
    assert failures(replace(sound, injections=[Injection(KILL, math.inf)])) == ["injected"]


def test_what_cannot_be_seen_of_another_computer_is_skipped_not_passed(sound):
    verdict = check("test", MODEL, replace(with_gap(sound), events=None), Limits())
    assert [each.passed for each in verdict.checks[-4:-1]] == [None, None, None]


def test_junit_counts_each_outcome_and_keeps_names_as_text(tmp_path):
    checks = (Check("a", True, ""), Check("b", False, "too <late>"), Check("c", None, "unseen"))
    write_junit([RigResult('<"x">\x01', {"Hits": "1"}, checks)], tmp_path / "rig.xml")
    suite = ElementTree.parse(tmp_path / "rig.xml").find("testsuite")
    counts = [suite.get(key) for key in ("name", "tests", "failures", "skipped")]
    assert counts == ['<"x">?', "3", "1", "1"]
    assert suite.find("testcase[@name='b']/failure").get("message") == "too <late>"
