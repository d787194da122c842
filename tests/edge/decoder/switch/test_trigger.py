import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from brainswitch.decoder.switch.fusion import FusionRule, Term
from brainswitch.decoder.switch.switch import Scores, Switch
from brainswitch.decoder.switch.trigger import (
    Easing,
    Evidence,
    Trigger,
    TriggerSettings,
    rearm_level,
)


def fired(evidence, vetoed=(), threshold=2.0, **settings):
    trigger = Trigger(TriggerSettings(**settings))
    return [
        i
        for i, value in enumerate(evidence)
        if trigger.step(Evidence(value, i in vetoed), [threshold])
    ]


def test_fires_once_the_dwell_has_passed():
    assert fired([0, 3, 3, 3, 3], dwell_s=0.75) == [3]


def test_a_dip_restarts_the_dwell():
    assert fired([0, 3, 1, 3, 1, 3]) == []


def test_a_long_wavering_effort_fires_once():
    assert fired([0] + [3, 3, 1] * 100) == [2]


def test_a_second_effort_waits_out_the_refractory_time():
    assert fired([-1, 3, 3, -1] + [3] * 20, refractory_s=2) == [2, 10]


def test_evidence_that_starts_high_does_not_fire():
    assert fired([3] * 10) == []


def test_evidence_that_returns_high_after_a_gap_does_not_fire():
    assert fired([0, None, 3, 3, 3, 0, 3, 3]) == [7]


def test_an_artefact_holds_the_press_back():
    assert fired([0, 3, 3, 3, 3], vetoed={1, 2}) == [4]


@given(st.lists(st.one_of(st.floats(-5, 5), st.just(None)), max_size=200))
def test_efforts_are_above_threshold_and_apart(evidence):
    hops = fired(evidence, refractory_s=1)
    assert all(evidence[hop] >= 2 and evidence[hop - 1] >= 2 for hop in hops)
    assert (np.diff(hops) >= 4).all()


def averaged(values, settings):
    """A switch's evidence, when its table passes each score on as it is."""
    rule = FusionRule((Term(("a",), ((-8.0, 8.0),), np.array([-8.0, 8.0])),), (2.0,) * 5)
    switch = Switch([rule], {}, settings)
    return [switch.fuse(Scores({} if each is None else {"a": each})).value for each in values]


def test_the_average_starts_again_from_neutral_after_a_gap():
    assert averaged([4, 2, 0, None, 4], TriggerSettings(average_s=0.5)) == [2, 3, 1, None, 2]


def test_refuses_a_dwell_shorter_than_a_decision():
    with pytest.raises(ValueError, match="dwell_s"):
        TriggerSettings(dwell_s=0.1)


def test_an_average_that_refills_with_high_evidence_does_not_fire():
    settings = TriggerSettings(average_s=1)
    trigger, values = Trigger(settings), averaged([-1] * 8 + [None] + [3] * 12, settings)
    assert not any(trigger.step(Evidence(value), [2]) for value in values)


def test_frequent_efforts_ease_the_threshold_and_rest_restores_it():
    easing = Easing(TriggerSettings(easing=1.5))
    busy = [easing.step(each > 1) for each in ([3] * 16 + [-2] * 16) * 15]
    assert max(busy[:15]) == 0, "the first effort has no help"
    assert busy[-1] == max(busy) == 1.5
    assert [easing.step(False) for _ in range(240)][-1] == 0


def test_easing_stops_at_neutral():
    trigger = Trigger(TriggerSettings(easing=1.5))
    for _ in range(240):
        trigger.step(Evidence(3), [4])
    assert [trigger.eased(threshold) for threshold in (4, 1, -1)] == [2.5, 0, -1]


def by_the_book(course, threshold, settings):
    """One threshold, with plain counters."""
    fill, dwell, refractory = (
        round(4 * each) for each in (settings.average_s, settings.dwell_s, settings.refractory_s)
    )
    easing, known, above, last, spent, seen_below = Easing(settings), 0, 0, -math.inf, False, False
    for hop, (value, vetoed, interrupted, _, eased_by, _) in enumerate(course):
        level = max(threshold - eased_by - easing.step(value is not None and value > 1), 0)
        known = 0 if value is None else 1 if interrupted else known + 1
        seen_below &= known > 1
        if known < fill:
            continue
        if value < level:
            seen_below, above = True, 0
            spent &= value >= rearm_level(level)
        elif seen_below and not vetoed:
            above += 1
            if above >= dwell and hop - last >= refractory and not spent:
                spent, last = True, hop
                yield hop


@pytest.mark.parametrize("seed", range(30))
def test_many_thresholds_at_once_fire_as_each_would_alone(seed):
    rng = np.random.default_rng(seed)
    settings = TriggerSettings(*rng.choice([0.25, 0.5, 0.75, 3.0], 3), easing=seed % 3)
    lengths = rng.choice([1, 2, 3, 8, 15, 70], 200)
    values = np.repeat(rng.choice([None, -2, -0.33, 0.21, 0.83, 3, 3], 200), lengths)
    vetoed = np.repeat(rng.random(200) < 0.2, rng.permutation(lengths))
    interrupted, eased_by = rng.random(len(values)) < 0.01, seed % 2 * rng.random(len(values))
    course = list(map(Evidence, values, vetoed, interrupted, [False] * len(values), eased_by))
    thresholds, trigger = [0.1, 0.6, 2.0], Trigger(settings)
    bits = [trigger.step(each, thresholds) for each in course]
    for bit, threshold in enumerate(thresholds):
        got = [hop for hop, each in enumerate(bits) if each >> bit & 1]
        assert got == list(by_the_book(course, threshold, settings)) != []
