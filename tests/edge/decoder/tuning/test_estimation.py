"""What a cued round's scores say about the day, on scores whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from brainswitch.decoder.sensors.reading import Quality
from brainswitch.decoder.tuning import estimation
from brainswitch.decoder.tuning.day import MAX_SPREAD, MIN_SPREAD, DayTuning
from brainswitch.decoder.tuning.estimation import RoundScores, Untuned
from tests.support.service import example_model
from tests.support.tuning import scored_round


def tuned(seed=0, **day):
    scores, trials = scored_round(seed, **day)
    tuning = scores.tuning(trials)
    return tuning.branches["eeg"] if isinstance(tuning, DayTuning) else tuning


@pytest.mark.parametrize("level", [-4.0, 0.0, 2.5])
def test_the_resting_level_is_found_under_the_efforts(level):
    levels = [tuned(seed, level=level).level_sd for seed in range(6)]
    assert np.mean(levels) == pytest.approx(level, abs=0.25)


def test_a_quiet_day_lowers_the_spread_unless_the_efforts_press_anyway():
    assert tuned(noise=0.4, effect=1.2).switch_spread < 0.9
    assert tuned(noise=0.4, effect=4).switch_spread == 1


def test_a_restless_day_raises_the_spread_and_strong_efforts_add_nothing_to_it():
    restless, strong = (tuned(noise=1.3, effect=effect).switch_spread for effect in (3, 6))
    assert restless > 1.05
    assert strong == pytest.approx(restless, abs=0.03)


def test_a_longer_round_counts_for_more_against_training(monkeypatch):
    def kept_share(trials):
        pooled = tuned(noise=1.15, effect=5, trials=trials).switch_spread
        with monkeypatch.context() as patch:
            patch.setattr(estimation, "PRIOR_WINDOWS", 0)
            return (pooled - 1) / (tuned(noise=1.15, effect=5, trials=trials).switch_spread - 1)

    assert 0.4 < kept_share(20) < 0.6 < kept_share(60) < 1


def test_no_day_moves_the_switch_up_by_more_than_a_step_of_sensitivity():
    rule = next(each for each in example_model().rules if each.branches == {"eeg"})
    (term,) = rule.terms
    grid = np.linspace(*term.spans[0], len(term.table))
    usual, step_up = np.interp([rule.threshold(0), rule.threshold(1)], term.table, grid)
    silent = tuned(noise=0.01, effect=0.2, level=-30, trials=60)
    assert silent.level_sd == -10
    quiet = tuned(noise=0.01, effect=0.2, trials=60)
    assert quiet.switch_spread == pytest.approx(max(step_up / usual, MIN_SPREAD), abs=0.01)
    assert quiet.question_spread == MIN_SPREAD
    assert tuned(noise=30, effect=90, trials=60).switch_spread == MAX_SPREAD


def test_the_threshold_is_not_lowered_after_a_round_that_pressed_by_itself():
    scores, trials = scored_round(noise=0.2, effect=1.5, trials=60)
    assert scores.tuning(trials).branches["eeg"].switch_spread < 0.9
    drift = example_model().branches["eeg"].drift
    for trial in [each for each in trials if not each.is_effort][::2]:
        for time_s in trial.end_s + np.arange(0, 1, 0.25):
            scores._scores[time_s]["eeg"] += 4 * drift.rest_sd
    assert scores.tuning(trials).branches["eeg"].switch_spread == 1


def test_quiet_readings_are_not_enlarged_while_efforts_have_their_usual_size():
    usual = example_model().branches["eeg"].drift.effort_sd
    assert tuned(noise=0.2, effect=1.2 * usual).question_spread == 1
    assert tuned(noise=0.2, effect=0.5 * usual).question_spread < 0.9


def test_shuffled_labels_and_absent_efforts_pass_no_more_often_than_luck():
    (scores, trials), rng = scored_round(), np.random.default_rng(1)
    results = [tuned(seed, effect=0) for seed in range(40)]
    for _ in range(60):
        kinds = rng.permutation([each.is_effort for each in trials]).tolist()
        relabelled = [t._replace(is_effort=k) for t, k in zip(trials, kinds, strict=True)]
        results.append(scores.tuning(relabelled))
    passed = len(results) - results.count(Untuned.EFFORTS_UNCLEAR)
    assert passed <= stats.binom.ppf(0.99, len(results), estimation.LUCK)


def test_the_permutation_test_agrees_with_scipys():
    means, is_effort = np.random.default_rng(3).normal(size=12), np.arange(12) < 7
    means += 0.6 * is_effort
    exact = stats.permutation_test(
        (means[is_effort], means[~is_effort]),
        lambda efforts, rests: efforts.mean() - rests.mean(),
        alternative="greater",
    )
    assert estimation._p_value(means, is_effort) == pytest.approx(exact.pvalue, abs=0.03)


@pytest.mark.parametrize(
    ("day", "why"),
    [
        ({"effect": -3}, Untuned.EFFORTS_UNCLEAR),
        ({"effect": 0, "noise": 0}, Untuned.EFFORTS_UNCLEAR),
        ({"trials": 8}, Untuned.TOO_FEW_TRIALS),
        ({"quality": Quality(faults={"C3": "flat"})}, Untuned.POOR_SIGNAL),
    ],
)
def test_a_poor_round_changes_nothing_and_says_why(day, why):
    assert tuned(**day) is why


def test_time_in_which_nobody_followed_the_cues_is_left_out():
    scores, trials = scored_round(trials=30)
    followed_s = set(np.arange(0.25, trials[19].end_s + 4, 0.25).tolist())
    before = scores.tuning(trials[:20], followed_s)
    assert before != scores.tuning(trials[:20])
    assert scores.tuning(trials, followed_s) == before
    assert scores.tuning(trials, set()) is Untuned.TOO_FEW_TRIALS


def test_a_model_that_follows_no_drift_is_not_tuned():
    model = example_model()
    branches = {name: replace(each, drift=None) for name, each in model.branches.items()}
    assert RoundScores(replace(model, branches=branches)).tuning([]) is Untuned.NOT_TUNABLE
