import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from brainswitch.decoder.native import channel_stats

SHAPES = st.tuples(st.integers(1, 70), st.integers(1, 3))


@given(arrays(float, SHAPES, elements=st.integers(-4, 4)), st.integers(1, 9))
def test_median_sizes_are_those_of_a_sort_among_ties(block, stride):
    ordered = np.sort(np.abs(block[::stride]), axis=0)
    assert channel_stats.median_sizes(block, stride).tolist() == [
        ordered[len(ordered) // 2].tolist()
    ]


@given(arrays(float, SHAPES, elements=st.sampled_from([np.nan, np.inf, 1.0])))
def test_a_median_among_values_with_no_order_is_one_of_them(block):
    assert {*map(str, channel_stats.median_sizes(block, 1)[0])} <= {*map(str, block.ravel())}


@pytest.mark.parametrize("samples", [1, 2, 275])
def test_means_and_cosines_match_numpy(rng, samples):
    block = rng.standard_normal((samples, 6))[:, ::2]
    np.testing.assert_allclose(channel_stats.means(block, low=0)[0], block.mean(axis=0).clip(min=0))
    one, _, other = (block / np.linalg.norm(block, axis=0)).T
    assert channel_stats.cosine(block, 0, 2) == pytest.approx(one @ other)
    assert np.isnan(channel_stats.cosine(block * [0, 1, 1], 0, 2))


def test_bounds_include_their_ends():
    bounds = channel_stats.Bounds(np.array([[0.0, 1]]), np.array([[2.0, np.inf]]))
    held = [bounds.contain(np.array([each])) for each in ([0.0, 1], [2.0, 9], [2.1, 9], [1, 0.9])]
    assert held == [True, True, False, False]
