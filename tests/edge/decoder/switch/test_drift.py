from dataclasses import fields, replace

import numpy as np
import pytest

from brainswitch.decoder.switch.drift import LARGEST_OFFSET_SD, DriftSettings, DriftTracker

LIFT = 3.0
MINUTE = 240


def tracked(scores, contrast=0.0):
    tracker = DriftTracker(DriftSettings(0, 1, LIFT, contrast, window_s=2))
    return tracker.run(scores)


@pytest.mark.parametrize("shift", [-4, -1, 1, LIFT, 6])
def test_a_sudden_shift_is_caught_up_with(rng, shift):
    scores = rng.normal(size=6 * MINUTE)
    scores[MINUTE:] += shift
    assert abs(tracked(scores)[-2 * MINUTE :].mean()) < 0.2


def test_rest_reads_the_same_however_often_the_person_tries(rng):
    noise = rng.normal(size=20 * MINUTE)
    trying = np.arange(len(noise)) % 40 < 18
    in_a_session = tracked(noise + LIFT * trying)[~trying].mean()
    assert abs(tracked(noise).mean() - in_a_session) < 0.2


def test_an_effort_of_usual_length_is_not_taken_for_drift():
    got = tracked(np.r_[np.zeros(MINUTE), np.full(40, LIFT)])
    assert got[-1] > 0.9 * LIFT


@pytest.mark.parametrize("contrast", [0, 0.3])
def test_the_end_of_a_long_effort_does_not_raise_the_score(contrast):
    got = tracked(np.r_[np.zeros(MINUTE), np.full(3 * MINUTE, LIFT), np.zeros(MINUTE)], contrast)
    assert got[-MINUTE:].max() < 0.2


def test_one_wild_score_hardly_moves_the_level():
    got = tracked(np.r_[np.zeros(MINUTE), -1e6, np.zeros(40)], contrast=0.3)
    assert abs(got[-40:]).max() < 0.2


def test_the_level_is_bounded():
    assert tracked(np.full(20 * MINUTE, 50.0))[-1] == pytest.approx(50 - LARGEST_OFFSET_SD)


def test_a_hop_with_no_score_leaves_the_level_alone():
    tracker = DriftTracker(DriftSettings(0, 1, LIFT, 0, window_s=2))
    assert tracker.run(np.r_[np.full(MINUTE, np.nan), 1.5])[-1] == 1.5


@pytest.mark.parametrize(("noise", "expected_sd"), [(0.5, 0.5), (1, 1), (2, 1)])
def test_a_noisier_day_is_scaled_down_and_a_quieter_one_left(rng, noise, expected_sd):
    scores = rng.normal(size=10 * MINUTE)
    roughness = np.abs(np.diff(scores, 2)).mean()
    tracker = DriftTracker(DriftSettings(0, 1, LIFT, 0, 2, roughness))
    got = tracker.run(noise * scores)
    assert np.std(got[MINUTE:]) == pytest.approx(expected_sd, rel=0.1)


@pytest.mark.parametrize(("noise", "expected_sd"), [(0.3, 0.5), (0.7, 1), (2, 1)])
def test_a_quieter_day_is_scaled_up_within_a_bound(rng, noise, expected_sd):
    scores = rng.normal(size=10 * MINUTE)
    roughness = np.abs(np.diff(scores, 2)).mean()
    tracker = DriftTracker(DriftSettings(0, 1, LIFT, 0, 2, roughness, least_noise_ratio=0.6))
    got = tracker.run(noise * scores)
    assert np.std(got[MINUTE:]) == pytest.approx(expected_sd, rel=0.1)


@pytest.mark.parametrize("shift", [-3, 1.5, LIFT, 6])
def test_a_long_memory_still_catches_up_with_a_sudden_shift(rng, shift):
    tracker = DriftTracker(DriftSettings(0, 1, LIFT, 0, 2, memory_windows=45))
    scores = rng.normal(size=8 * MINUTE) + np.repeat([0, shift], [5 * MINUTE, 3 * MINUTE])
    assert abs(np.mean(tracker.run(scores)[-MINUTE:])) < 0.45


def test_busy_use_eases_within_a_bound_and_rest_ends_it(rng):
    tracker = DriftTracker(DriftSettings(0, 1, LIFT, 0, 2, memory_windows=45, easing_sd=0.5))
    hops = np.arange(9 * MINUTE)
    trying = (hops % 40 < 16) & (hops // (3 * MINUTE) == 1)
    easing = []
    for score in 0.8 * rng.normal(size=len(hops)) + LIFT * trying:
        tracker.run(np.array([score]))
        easing.append(tracker.easing_sd)
    before, busy, after = np.reshape(easing, (3, -1))
    assert before[-MINUTE:].max() == busy[:16].max() == after[-MINUTE // 2 :].max() == 0
    assert busy[-1] == max(easing) == 0.5


@pytest.mark.parametrize("value", [np.nan, np.inf, -1])
@pytest.mark.parametrize("name", [each.name for each in fields(DriftSettings)][1:])
def test_every_setting_is_checked(name, value):
    with pytest.raises(ValueError, match="out of range"):
        replace(DriftSettings(0, 1, LIFT, 0, 2), **{name: value})
