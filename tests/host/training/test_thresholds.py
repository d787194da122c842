import numpy as np
import pytest
from scipy import signal, stats
from sklearn.metrics import roc_auc_score
from statsmodels.stats.proportion import proportion_confint

from brainswitch.decoder.native.fusion import EVIDENCE
from brainswitch.decoder.switch.no_control import without_efforts
from brainswitch.decoder.switch.trigger import Evidence, TriggerSettings
from brainswitch_host.methods import statistics
from brainswitch_host.training.thresholds import calibrate, efforts

SETTINGS = TriggerSettings(dwell_s=0.25)


def rest(rng, minutes):
    return 2 * signal.lfilter(np.ones(8) / np.sqrt(8), 1, rng.normal(size=240 * minutes)) - 2


def course(values):
    return np.array([Evidence(value) for value in values.tolist()], EVIDENCE)


def thresholds(evidence, false_per_min):
    everywhere = np.ones(len(evidence), dtype=bool)
    return calibrate(course(evidence), course(evidence), everywhere, SETTINGS, false_per_min)


@pytest.mark.parametrize(("minutes", "budget"), [(3, 1), (8, 1), (3, 0.1)])
def test_the_budget_usually_holds_on_later_rest(rng, minutes, budget):
    later = rest(rng, 200)
    found = sorted(thresholds(rest(rng, minutes), budget)[2] for _ in range(20))
    rates = 240 * efforts(course(later), found, SETTINGS).mean(axis=0)
    assert np.mean(rates <= budget) >= 0.6
    assert rates.mean() > budget / 20


def test_a_few_minutes_spend_a_steady_share_of_the_budget(rng):
    found = sorted(thresholds(rest(rng, 5), 1)[2] for _ in range(20))
    rates = 240 * efforts(course(rest(rng, 200)), found, SETTINGS).mean(axis=0)
    assert 0.3 < np.median(rates) < 0.8
    assert rates.max() < 1.3


def test_bursts_that_the_spread_does_not_foretell_raise_the_threshold(rng):
    bursty = rest(rng, 20)
    bursty[np.arange(len(bursty)) % 120 < 3] = 9
    assert thresholds(bursty, 1)[2] > 9


@pytest.mark.parametrize("level", [np.nan, -3.0, 5.0])
def test_evidence_that_never_moves_gives_thresholds_above_it(level):
    found = thresholds(np.full(500, level), 1)
    assert np.isfinite(found).all()
    assert min(found) > np.nan_to_num(max(level, 0))


def test_each_step_of_sensitivity_lowers_the_threshold(rng):
    assert (np.diff(thresholds(rest(rng, 20), 0.5)) < 0).all()


def test_idling_is_estimated_from_under_efforts_and_their_rebound(rng):
    noise = rest(rng, 10)
    trying = np.repeat(rng.random(len(noise) // 20) < 0.5, 20)
    response = signal.lfilter(np.r_[np.ones(8), np.zeros(2), -0.3 * np.ones(8)], 1, trying)
    estimate = without_efforts(noise + response, trying, np.isfinite(noise), window_s=2)
    assert np.std(estimate - noise) < 0.15 * np.std(response)
    assert np.std(estimate) == pytest.approx(np.std(noise), rel=0.05)


def test_statistics_match_their_references(rng):
    assert statistics.poisson_upper(7, 0.8) == pytest.approx(stats.chi2.ppf(0.8, 16) / 2)
    assert statistics.poisson_interval(3)[0] == pytest.approx(stats.chi2.ppf(0.025, 6) / 2)
    expected = proportion_confint(24, 30, method="agresti_coull")
    assert statistics.proportion_interval(0.8, 30) == pytest.approx(expected)
    scores, is_task = rng.integers(5, size=50).astype(float), rng.random(50) < 0.4
    assert statistics.area_under_roc(scores, is_task) == pytest.approx(
        roc_auc_score(is_task, scores)
    )
