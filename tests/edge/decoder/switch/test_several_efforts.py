"""The switch of someone who has several efforts."""

import numpy as np

from brainswitch.decoder.switch.contact import ContactSettings, PressLogic
from brainswitch.decoder.switch.fusion import FusionRule, Term
from brainswitch.decoder.switch.switch import Scores, Switch
from brainswitch.decoder.switch.trigger import TriggerSettings

TERMS = tuple(
    Term((each,), ((-9, 9),), np.array([-9.0, 9]), group=n) for n, each in enumerate("ab")
)


def detected(course):
    """The hop and the group of each effort, for evidence that equals these pairs of scores."""
    switch, found = Switch([FusionRule(TERMS, (2.0,) * 5)], {}, TriggerSettings()), []
    for hop, (a, b) in enumerate([(-3, -3)] * 4 + course, start=-4):
        evidence = switch.fuse(Scores({"a": a, "b": b}))
        found += [(hop, evidence.group)] * switch.trigger.step(evidence, [2.0])
    return found


def events(efforts, **settings):
    logic = PressLogic(ContactSettings(**settings))
    steps = [logic.step(hop * 4.0, bool(name), name or "left") for hop, name in enumerate(efforts)]
    return [f"{each.event} {each.details['effort']}" for step in steps for each in step]


def test_the_effort_that_leads_is_the_one_detected():
    assert detected([(-3, 4)] * 4 + [(-3, -3)] * 16 + [(5, 3)] * 4) == [(1, 1), (21, 0)]


def test_a_press_waits_while_two_efforts_are_about_as_likely():
    assert detected([(4, 4.5)] * 8) == []
    assert detected([(4, 4.5)] * 8 + [(6, 4)] * 4) == [(9, 0)]


def test_one_effort_does_not_press_twice_as_the_lead_changes():
    assert detected([(5, 0)] * 20 + [(0, 5)] * 20) == [(1, 0)]


def test_a_release_names_the_effort_that_pressed():
    assert events(["right", None]) == ["press right", "release right"]


def test_another_effort_takes_over_a_latch():
    assert events(["left", "right", "right"], mode="latched") == [
        *("press left", "release left"),
        *("press right", "release right"),
    ]


def test_only_the_same_effort_confirms():
    found = events(["left", "right", "right"], confirm_s=10)
    assert found == ["armed left", "disarmed left", "armed right", "press right"]
