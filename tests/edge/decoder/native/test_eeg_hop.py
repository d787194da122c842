import numpy as np
import pytest
from scipy import signal

from brainswitch.decoder.native.eeg_hop import EegHop
from brainswitch.decoder.native.resampler import Resampler
from brainswitch.decoder.sensors.eeg_bands import front_end_filters

SOS = front_end_filters(250)


@pytest.mark.parametrize(("from_hz", "channels"), [(250, 1), (250, 15), (512, 8), (125, 29)])
def test_a_hop_is_resampled_filtered_and_measured_as_scipy_would(rng, from_hz, channels, each_path):
    raw_uv = 5e4 + 20 * rng.standard_normal((from_hz, channels))
    gains = rng.uniform(0.5, 2, channels)
    kernel, resampled = EegHop(SOS, from_hz, 250, channels), Resampler(from_hz, 250, channels)
    kernel.run(raw_uv[:-31])
    stats = kernel.run(raw_uv[-31:], gains)

    whole = resampled.run(raw_uv)
    bands = gains * np.array([signal.sosfilt(each, whole - whole[0], axis=0) for each in SOS])
    own, *watched = bands = bands[:, -len(stats.signal_uv) :]
    np.testing.assert_allclose(stats.signal_uv, own, atol=1e-6)
    np.testing.assert_allclose(stats.levels_uv, np.sqrt(np.square(watched).mean(axis=1)), 1e-6)
    expected = bands[1:3].mT @ bands[1:3] / len(own)
    np.testing.assert_allclose(stats.covariance, expected, atol=1e-5)
    np.testing.assert_array_equal(stats.lowest_uv, raw_uv[-31:].min(axis=0))
    np.testing.assert_array_equal(stats.highest_uv, raw_uv[-31:].max(axis=0))
    assert not stats.any_still


@pytest.mark.parametrize("value", [np.nan, np.inf, -1e9])
@pytest.mark.parametrize("row", [0, 4, 9])
def test_a_garbled_hop_is_refused_and_leaves_no_trace(rng, value, row):
    hop = rng.standard_normal((10, 3)) * [1, 1, 0]
    garbled = hop.copy()
    garbled[row, 1] = value
    kernel = EegHop(SOS, 256, 250, 3)
    assert kernel.run(garbled) is None
    stats = kernel.run(hop)
    np.testing.assert_array_equal(stats.signal_uv, EegHop(SOS, 256, 250, 3).run(hop).signal_uv)
    assert stats.any_still
