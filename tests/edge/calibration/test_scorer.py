"""Whole rounds against a scripted switch."""

from dataclasses import replace

import pytest

from brainswitch.calibration.round import TRIALS
from brainswitch.calibration.schedule import Plan
from brainswitch.calibration.scorer import RoundScorer
from brainswitch.calibration.session import Session
from brainswitch.decoder.events import Decision, Event
from brainswitch.decoder.hops import Hop
from brainswitch.decoder.sensors.faults import SensorFault
from brainswitch.decoder.streams import HOP_S
from brainswitch.decoder.switch.contact import ContactSettings
from tests.support.service import example_model

PLAN = Plan(trials=TRIALS, rest_s=0, seed=0)


def played(*, hits, false=0, usual=0.8, event="press", mode="momentary", state="ready", **more):
    """The first `hits` efforts press, and the first `false` rests. `cuts` efforts are cut short."""
    training = {"performance": {"hits": 100 * usual, "attempts": 100}} if usual else {}
    model = replace(example_model(), training=training, contact=ContactSettings(mode=mode))
    session, cuts = Session(PLAN, None), more.get("cuts", 0)
    tally, left, time_s = RoundScorer(model, session), {"task": hits + cuts, "rest": false}, 0.0
    session.start()
    while session.step:
        session.shown(session.number, time_s)
        time_s += HOP_S
        label = session.step.cue.label
        fires = time_s - session.onset_s == 2 and left.get(label, 0) > 0
        left[label] = left.get(label, 0) - fires
        events = (Event(event, time_s),) if fires else ()
        decision = Decision(time_s, 0, 1, False, state, "no reason", {}, {}, events)
        tally.hear(decision, more.get("faults", []))
        session.add(Hop(time_s, {}))
        if fires and label == "task" and cuts:
            cuts -= 1
            session.pause()
            session.start()
    return tally


def test_a_check_takes_under_five_minutes():
    assert PLAN.longest_s < 270


@pytest.mark.parametrize(
    ("course", "title"),
    [
        ({"hits": 7, "false": 3}, "Good today"),
        ({"hits": 9, "usual": 1.0}, "Good today"),
        ({"hits": 7, "usual": None}, "Good today"),
        ({"hits": 5}, "Weaker than usual"),
        ({"hits": 4, "usual": 0.4}, "Fair today"),
        ({"hits": 1, "usual": 0.2}, "Hardly pressing"),
        ({"hits": 10, "false": 8}, "Pressing by itself"),
        ({"hits": 0, "state": "blocked"}, "The signal was too poor"),
        ({"hits": 9, "faults": [SensorFault("eeg", "C3", "loose", "Press it.")]}, "Refit C3"),
        (
            {"hits": 9, "faults": [SensorFault("eeg", "T7", "loose", "The model has none.")]},
            "Good today",
        ),
    ],
)
def test_the_verdict(course, title):
    assert played(**course).verdict(false_per_min=1).title == title


def test_a_trial_that_was_cut_short_is_neither_hit_nor_false_press():
    figures = played(hits=6, false=2, cuts=3).figures()
    assert (figures["hits"], figures["attempts"], figures["false_presses"]) == (6, 10, 2)


def test_each_effort_counts_whatever_the_contact_makes_of_it():
    assert sum(played(hits=10, event="armed").results) == 10
    assert sum(played(hits=10, event="release").results) == 0
    assert sum(played(hits=10, event="release", mode="latched").results) == 10
