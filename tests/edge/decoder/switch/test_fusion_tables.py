import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from brainswitch.decoder.switch.fusion import FusionRule, Term, fuse


@pytest.mark.parametrize("branches", [("a",), ("b", "a")])
def test_a_table_is_interpolated_as_scipy_does(rng, branches):
    term = Term(branches, ((-1.0, 2.0),) * len(branches), rng.normal(size=(9,) * len(branches)))
    grid = [np.linspace(-1, 2, 9)] * len(branches)
    reference = RegularGridInterpolator(grid, term.table, bounds_error=False)
    points = rng.uniform(-2, 3, (80, len(branches)))
    got = fuse([term], branches, points)
    np.testing.assert_allclose(got, reference(np.maximum(points, -1)), atol=1e-12)


SOUND = {"branches": ("a",), "spans": ((0.0, 1.0),), "table": np.array([-1.0, 1.0])}


@pytest.mark.parametrize(
    "damage",
    [
        {"weight": -1},
        {"weight": np.nan},
        {"spans": ((0, np.inf),)},
        {"table": np.array([0, np.nan])},
    ],
)
def test_a_term_with_an_impossible_number_is_refused(damage):
    with pytest.raises(ValueError, match="fusion"):
        Term(**SOUND | damage)


@pytest.mark.parametrize("thresholds", [(1, 2, 3, 4, 5), (5, 4, np.nan, 2, 1), (np.inf,) * 5])
def test_reversed_or_missing_thresholds_are_refused(thresholds):
    with pytest.raises(ValueError, match="threshold"):
        FusionRule((Term(**SOUND),), thresholds)
