import numpy as np
import pytest
from scipy import stats
from scipy.interpolate import RegularGridInterpolator
from sklearn.metrics import roc_auc_score

from brainswitch.decoder.switch.fusion import Term, fuse
from brainswitch_host.estimators import ScoreFusion
from brainswitch_host.methods.fusion import GAUSSIAN_SHARE, RATIO_BOUND

METHODS = ["weighted", "independent", "joint", "logistic"]


def scores(rng, lifts, rows=400):
    y = np.arange(rows) % 2
    return rng.normal(size=(rows, len(lifts))) + np.outer(y, lifts), y


def test_a_table_is_interpolated_as_scipy_does(rng):
    table = rng.normal(size=(5, 7))
    term = Term(("a", "b"), ((-1, 1), (0, 3)), table)
    reference = RegularGridInterpolator((np.linspace(-1, 1, 5), np.linspace(0, 3, 7)), table)
    points = rng.uniform((-1, 0), (1, 3), (50, 2))
    assert fuse([term], "ab", points) == pytest.approx(reference(points))


def test_the_table_holds_the_ratio_of_scipys_kdes_with_their_gaussian_floor(rng):
    X, y = scores(rng, [1.5])
    grid = np.linspace(-1.5, 3, 20)
    sd = np.sqrt((X[y == 0].var() + X[y == 1].var()) / 2)
    rest, task = (
        (1 - GAUSSIAN_SHARE) * stats.gaussian_kde(X[y == label, 0], "scott")(grid)
        + GAUSSIAN_SHARE * stats.norm.pdf(grid, X[y == label].mean(), sd)
        for label in (0, 1)
    )
    got = ScoreFusion("independent").fit(X, y).decision_function(grid[:, None])
    expected = RATIO_BOUND * np.tanh(np.log(task / rest) / RATIO_BOUND)
    np.testing.assert_allclose(got, expected, atol=0.02)


@pytest.mark.parametrize("method", METHODS)
def test_two_informative_scores_beat_either(rng, method):
    fusion = ScoreFusion(method).fit(*scores(rng, [1.2, 1.2]))
    X, y = scores(rng, [1.2, 1.2], rows=2000)
    best_alone = max(roc_auc_score(y, column) for column in X.T)
    assert roc_auc_score(y, fusion.decision_function(X)) > best_alone + 0.04


@pytest.mark.parametrize("method", METHODS)
def test_an_outlier_gives_no_evidence_and_a_low_score_gives_rest(rng, method):
    fusion = ScoreFusion(method).fit(*scores(rng, [2.0]))
    high, low = fusion.decision_function(np.array([[1e3], [-1e3]]))
    assert np.isnan(high)
    assert low < -3


def test_weights_sum_to_one_in_hundredths(rng):
    weights = [term.weight for term in ScoreFusion("weighted").fit(*scores(rng, [2, 1])).terms_]
    assert sum(weights) == pytest.approx(1)
    assert weights == [round(weight, 2) for weight in weights]


def test_steady_fusion_gives_less_say_to_noise_that_lasts_a_whole_trial(rng):
    trials = np.repeat(np.arange(400), 8)
    is_task = trials % 2
    quick, slow = rng.normal(size=len(trials)), rng.normal(size=400)[trials]
    fusion = ScoreFusion("steady").fit(
        np.column_stack([quick, slow]) + is_task[:, None], is_task, trials
    )
    assert [term.weight for term in fusion.terms_] == pytest.approx([1, 1 / 8], abs=0.04)
