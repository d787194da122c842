from hypothesis import given
from hypothesis import strategies as st

from brainswitch.decoder.switch.contact import ContactSettings, PressLogic


def events(efforts_s, **settings):
    contact = PressLogic(ContactSettings(**settings))
    found = [each for i in range(160) for each in contact.step(i / 4, i / 4 in efforts_s)]
    return [(each.event, each.time_s) for each in found + contact.open(40)]


def test_a_momentary_press_lasts_its_hold_time():
    assert events({1}, hold_s=0.5) == [("press", 1), ("release", 1.5)]


def test_a_latched_press_lasts_until_the_next_effort():
    assert events({1, 9}, mode="latched") == [("press", 1), ("release", 9)]


def test_a_second_effort_in_time_confirms():
    assert events({1, 6}, confirm_s=5) == [("armed", 1), ("press", 6), ("release", 6.25)]


def test_a_second_effort_too_late_only_arms_again():
    kinds = [kind for kind, _ in events({1, 7}, confirm_s=5)]
    assert kinds == ["armed", "disarmed", "armed", "disarmed"]


@given(
    st.sets(st.integers(0, 39)), st.sampled_from(["momentary", "latched"]), st.sampled_from([0, 4])
)
def test_every_press_has_its_release(efforts_s, mode, confirm_s):
    kinds = [kind for kind, _ in events(efforts_s, mode=mode, confirm_s=confirm_s)]
    moves = [kind for kind in kinds if kind in ("press", "release")]
    assert moves == ["press", "release"] * (len(moves) // 2)
