import numpy as np
import pytest

from brainswitch.decoder.native.lead_swap import centred_distances, likeliest_swap


def distances(rng, count):
    upper = np.triu(rng.normal(2, 1, (count, count)), 1)
    return upper + upper.T


@pytest.mark.parametrize("count", [4, 11, 70])
def test_centring_leaves_what_a_least_squares_fit_of_each_electrodes_part_does(rng, count):
    given, (a, b) = distances(rng, count), np.triu_indices(count, 1)
    parts = np.eye(count)[a] + np.eye(count)[b]
    expected = np.zeros_like(given)
    expected[a, b] = expected[b, a] = given[a, b] - parts @ np.linalg.lstsq(parts, given[a, b])[0]
    np.testing.assert_allclose(centred_distances(given), expected, atol=1e-10)


@pytest.mark.parametrize("count", [5, 11, 70])
def test_undoing_a_true_swap_leaves_only_each_electrodes_own_change(rng, count):
    usual, leads, contact = distances(rng, count), np.arange(count), rng.normal(size=count)
    leads[[1, 3]] = 3, 1
    change = usual[leads][:, leads] - usual + (contact[:, None] + contact) * (1 - np.eye(count))
    order = np.ones((count, count))
    order[1, 3] = order[3, 1] = -1
    found = likeliest_swap(usual, np.ones((count, count)), change, order)
    assert (found.one, found.other) == (1, 3)
    assert found.before == pytest.approx((centred_distances(change)[[1, 3]] ** 2).sum())
    assert found.after < 1e-20 < found.before


def test_refuses_too_few_channels():
    with pytest.raises(ValueError, match="three channels"):
        centred_distances(np.zeros((2, 2)))
