import numpy as np
import pytest
from scipy import signal

from brainswitch.decoder.native.covariance import SlidingCovariance, sums_of_products

GAINS = np.array([1.0, -0.5])
SCALING_SOS = np.array([[[gain, 0, 0, 1, 0, 0]] for gain in GAINS])


@pytest.mark.parametrize(("hops", "channels"), [(1, 3), (2, 8), (3, 1), (8, 13)])
def test_a_sliding_covariance_is_that_of_its_window(rng, hops, channels, each_path):
    """Also just after a huge value has left, which a running sum would not forget."""
    blocks = [rng.standard_normal((rng.choice([0, 5, 64]), channels)) for _ in range(30)]
    blocks[4] = np.full((5, channels), 1e9)
    left_out = [index % 7 == 6 for index in range(30)]
    found, empty_hops = SlidingCovariance(hops, SCALING_SOS, channels).slide(blocks, left_out)
    kept = [block[:0] if out else block for block, out in zip(blocks, left_out, strict=True)]
    for hop in range(30):
        latest = kept[max(hop + 1 - hops, 0) : hop + 1]
        window = GAINS[:, None, None] * np.concatenate(latest)
        assert empty_hops[hop] == sum(not len(each) for each in latest)
        expected = window.mT @ window / max(window.shape[1], 1)
        np.testing.assert_allclose(found[hop], expected, rtol=1e-12, atol=1e-12)


def test_a_hop_that_is_left_out_still_passes_through_the_filters(rng, each_path):
    sos = signal.butter(2, (8, 13), "bandpass", fs=125, output="sos")
    eeg = np.vstack([np.zeros((1, 11)), rng.standard_normal((92, 11))])
    found, _ = SlidingCovariance(1, sos[None], 11).slide(np.split(eeg, 3), [False, True, False])
    last = signal.sosfilt(sos, eeg, axis=0)[62:]
    np.testing.assert_allclose(found[2, 0], last.T @ last / 31, atol=1e-12)


@pytest.mark.parametrize("channels", [5, 11, 19])
def test_columns_after_the_last_whole_vector_round_as_they_always_have(rng, channels, each_path):
    """Each product is rounded before it is added. Stored recordings replay exactly only so."""
    eeg = rng.standard_normal((1, 31, channels))
    sums, expected = np.empty((1, channels, channels)), np.zeros((channels, channels))
    sums_of_products(eeg, sums)
    for row in eeg[0]:
        expected += np.outer(row, row)
    np.testing.assert_allclose(sums[0], expected, atol=1e-12)
    np.testing.assert_array_equal(sums[0, :, -1], expected[:, -1])
