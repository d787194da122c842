"""An event as a line of text."""

from brainswitch.decoder.events import Event


def test_an_offer_says_what_each_effort_stands_for():
    efforts = {"left": ["yes"], "feet": [], "right": ["no"]}
    offer = Event("offer", 1.0, {"options": ["yes", "no"], "efforts": efforts})
    assert str(offer).split(maxsplit=3)[2:] == ["offer", "left for yes; right for no"]


def test_a_checks_counts_by_effort_are_not_taken_for_options():
    counts = {"hits": 5, "attempts": 6, "confused": 0}
    check = Event("check", 1.0, {"reason": "Good today.", "efforts": {"left": counts}})
    assert str(check).split(maxsplit=3)[2:] == ["check", "Good today."]
