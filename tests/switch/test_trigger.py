import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from brainswitch.switch.trigger import Easing, EvidenceAverage, Trigger, TriggerSettings, eased

NAN = math.nan


def fired(evidence, vetoed=(), threshold=2.0, **settings):
    trigger = Trigger(TriggerSettings(**settings))
    return [i for i, value in enumerate(evidence) if trigger.step(value, threshold, i in vetoed)]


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
    assert fired([0, NAN, 3, 3, 3, 0, 3, 3]) == [7]


def test_an_artefact_holds_the_press_back():
    assert fired([0, 3, 3, 3, 3], vetoed={1, 2}) == [4]


@given(st.lists(st.one_of(st.floats(-5, 5), st.just(NAN)), max_size=200))
def test_efforts_are_above_threshold_and_apart(evidence):
    ticks = fired(evidence, refractory_s=1)
    assert all(evidence[tick] >= 2 and evidence[tick - 1] >= 2 for tick in ticks)
    assert (np.diff(ticks) >= 4).all()


def test_the_average_starts_again_from_neutral_after_a_gap():
    average = EvidenceAverage(TriggerSettings(average_s=0.5))
    got = [average.step(value) for value in [4, 2, 0, NAN, 4]]
    np.testing.assert_array_equal(got, [2, 3, 1, NAN, 2])


def test_refuses_a_dwell_shorter_than_a_decision():
    with pytest.raises(ValueError, match="dwell_s"):
        TriggerSettings(dwell_s=0.1)


def test_an_average_that_refills_with_high_evidence_does_not_fire():
    settings = TriggerSettings(average_s=1)
    average, trigger = EvidenceAverage(settings), Trigger(settings)
    evidence = [-1] * 8 + [float("nan")] + [3] * 12
    assert not any(trigger.step(average.step(each), 2) for each in evidence)


def test_frequent_efforts_ease_the_threshold_and_rest_restores_it():
    easing = Easing(TriggerSettings(easing=1.5))
    busy = [easing.step(each) for each in ([3] * 16 + [-2] * 16) * 15]
    assert max(busy[:15]) == 0, "the first effort has no help"
    assert busy[-1] == max(busy) == 1.5
    assert [easing.step(-2) for _ in range(240)][-1] == 0


def test_easing_stops_at_neutral():
    assert [eased(threshold, 1.5) for threshold in (4, 1, -1)] == [2.5, 0, -1]
