import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from brainswitch.decoder.native.filterbank import FilterBank

SOS = np.array(
    [
        signal.butter(3, (8, 13), "bandpass", fs=250, output="sos"),
        signal.butter(6, 30, "lowpass", fs=250, output="sos"),
    ]
)


@pytest.mark.parametrize("channels", [1, 5, 11, 14, 16, 19, 23])
def test_matches_scipy_started_from_the_first_sample(each_path, rng, channels):
    eeg_uv = rng.normal(50_000, 20, (700, channels))
    for sos, got in zip(SOS, FilterBank(SOS, channels).run(eeg_uv), strict=True):
        start = signal.sosfilt_zi(sos)[..., None] * eeg_uv[0]
        np.testing.assert_allclose(got, signal.sosfilt(sos, eeg_uv, 0, start)[0], atol=1e-7)


@given(st.lists(st.integers(0, 300), max_size=8))
def test_block_size_changes_nothing(cuts):
    eeg_uv = np.random.default_rng(1).normal(0, 20, (300, 19))
    bank = FilterBank(SOS, 19)
    pieces = [bank.run(piece) for piece in np.split(eeg_uv, sorted(cuts))]
    np.testing.assert_array_equal(np.concatenate(pieces, axis=1), FilterBank(SOS, 19).run(eeg_uv))


@pytest.mark.parametrize("channels", [5, 11, 19])
def test_a_channel_after_the_last_whole_vector_rounds_as_it_would_alone(rng, channels):
    """Stored recordings replay exactly only so."""
    eeg_uv = rng.normal(0, 20, (100, channels))
    alone = FilterBank(SOS, 1).run(eeg_uv[:, -1:])
    np.testing.assert_array_equal(FilterBank(SOS, channels).run(eeg_uv)[..., -1:], alone)


def test_refuses_a_block_with_other_channels():
    with pytest.raises(ValueError, match="shape"):
        FilterBank(SOS, 4).run(np.zeros((10, 3)))


def test_refuses_an_unstable_filter():
    with pytest.raises(ValueError, match="unstable"):
        FilterBank(np.array([[[1, 0, 0, 1, 0, 1.5]]]), 1)
