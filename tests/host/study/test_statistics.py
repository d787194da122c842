from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from brainswitch.decoder.streams import StreamInfo
from brainswitch_host import Marker, Recording, Stream
from brainswitch_host.study.design import Pair, study_recipes
from brainswitch_host.study.evaluate import accuracy_over_time
from brainswitch_host.study.oracle import best_accuracy
from brainswitch_host.study.results import FALSE_PER_MIN, Result, SignalResult
from brainswitch_host.study.summary import Group, bits_per_min, fusion_test, holm, mcnemar_p
from brainswitch_host.study.switches import switch_tests
from brainswitch_host.training.evaluation.performance import Performance
from brainswitch_host.training.evaluation.timeline import Timeline
from brainswitch_host.training.evaluation.trade_off import hit_rates_within

IS_TASK = np.arange(40) % 2 == 0


def result(fused_errors, eeg_errors):
    def signal(errors):
        evidence = np.where(IS_TASK ^ np.isin(np.arange(40), errors), 1.0, -1.0)
        return SignalResult(evidence.tolist(), [], [], None, None)

    signals = {"Fused": signal(fused_errors), "EEG": signal(eeg_errors)}
    return Result(signals, IS_TASK.tolist(), 5, 0, 0, None, True, [], [])


def test_the_transfer_rate_is_wolpaws():
    rates = bits_per_min(np.array([1, 0.9, 0.5, 0.1]), np.array([2, 3, 1, 1]))
    np.testing.assert_allclose(rates, [30, 20 * 0.531004, 0, 0], atol=1e-4)


def test_holms_correction_steps_down():
    assert holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])
    assert holm([]) == []


def test_mcnemar_counts_only_the_trials_that_differ():
    expected = stats.binomtest(7, 8, alternative="greater").pvalue
    assert mcnemar_p(result([0, 1, 2], range(1, 10))) == pytest.approx(expected)
    assert mcnemar_p(result([3], [3])) == 1


@pytest.mark.parametrize("people", [1, 2, 6])
def test_a_gain_for_everyone_has_the_least_possible_p(people):
    test = fusion_test(result([], range(errors + 1)) for errors in range(people))
    assert (test.better, test.worse, test.wilcoxon_p) == (people, 0, 0.5**people)
    assert test.mean_gain == pytest.approx((people + 1) / 2 / 40)


def test_no_gain_or_a_loss_is_not_significant():
    assert fusion_test([result([1], [2])] * 6).wilcoxon_p == 1
    loss = fusion_test(result(range(errors), []) for errors in range(1, 7))
    assert min(loss.wilcoxon_p, loss.t_test_p) > 0.99


def switches(recipe, hits_by_person, task="left"):
    results = {
        person: replace(result([], []), hit_rates=[hits] * len(FALSE_PER_MIN))
        for person, hits in hits_by_person.items()
    }
    return Group(*study_recipes([recipe]), Pair((task,), ("rest",)), results, None)


def test_recipes_are_paired_by_person_and_only_within_a_class_pair():
    """A steady gain is small beside the spread between people, so only pairing finds it."""
    better = {f"p{n}": 0.11 * n + 0.01 for n in range(8)}
    worse = {f"p{n}": 0.1 * n for n in reversed(range(7))}
    groups = [switches("auto", better), switches("psd-nirs", worse), switches("rqa-nirs", worse)]
    tests = switch_tests([*groups, switches("csp-wavelet", worse, task="right")])
    first, _, alike = (each for each in tests if each.measure == "matched_hit_rate")
    assert (first.recipe, first.against, first.people, first.higher) == ("auto", "psd-nirs", 7, 7)
    assert first.mean_difference == pytest.approx(0.04)
    assert (first.wilcoxon_p, first.holm_p) == pytest.approx((2 / 2**7, 3 * 2 / 2**7))
    assert alike.holm_p == 1


def test_hits_bought_with_false_presses_do_not_count_within_a_budget():
    sweep = [Performance(None, 10, hits, (), false, 2) for hits, false in [(9, 6), (4, 2), (5, 1)]]
    assert hit_rates_within(sweep, [0, 1, 3]) == [0, 0.5, 0.9]


def test_oracle_accuracy_gains_from_a_signal_of_pure_noise(rng):
    is_task = np.arange(100) % 2 == 0
    gains = []
    for _ in range(20):
        eeg = np.where(is_task, 1, -1) + rng.normal(size=100)
        alone = best_accuracy([[eeg]], is_task)
        assert alone == pytest.approx(np.mean((eeg > 0) == is_task))
        gains.append(best_accuracy([[eeg], rng.normal(size=(4, 100))], is_task) - alone)
    assert np.mean(gains) > 0.01


def test_a_decision_at_a_time_uses_nothing_later_and_nothing_before_the_cue():
    markers = tuple(Marker("ab"[index % 2], 10.0 * index + 2, 6) for index in range(8))
    stream = Stream.from_array(StreamInfo("eeg", 100, ("C3",)), np.zeros((8000, 1)))
    timeline = Timeline([Recording(Path("x"), {"eeg": stream}, markers)], ["a"], ["b"])
    since_cue_s = (timeline.time_s - 2) % 10
    truth = np.where((timeline.time_s - 2) % 20 < 10, 1, -1)
    evidence = truth * ((since_cue_s < 2) | (since_cue_s > 4))
    curve = accuracy_over_time(timeline, evidence.astype(float), settle_s=2)
    assert curve == {time_s: 1 if time_s > 4 else 0.5 for time_s in np.arange(2.5, 6.1, 0.5)}
