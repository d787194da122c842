import numpy as np
import pytest

from brainswitch.decoder.native.level_cusum import LevelDropCusum


def cap(channels):
    places = np.arange(channels)
    return np.array([0.8 ** np.abs(places - places[:, None])] * 2)


def settled(channels, ignored=None):
    cusum = LevelDropCusum(channels)
    verdicts = [cusum.step(cap(channels), ignored) for _ in range(80)]
    assert verdicts == ["unjudged"] * 59 + ["level"] * 21
    return cusum


@pytest.mark.parametrize("channels", [8, 13, 64])
@pytest.mark.parametrize(("gain", "verdict"), [(0.8, "fallen"), (0.95, "level"), (1.3, "moving")])
def test_a_change_of_gain(channels, gain, verdict):
    cusum = settled(channels)
    assert [cusum.step(cap(channels) * gain**2) for _ in range(3)][-1] == verdict


def test_one_source_that_goes_quiet_is_no_fall():
    cusum, covariance = settled(8), cap(8)
    source = covariance[0, 3]
    assert {cusum.step(covariance - 0.5 * np.outer(source, source)) for _ in range(16)} == {"level"}


@pytest.mark.parametrize("share", [0.5, 1])
def test_a_bridge_is_a_fall(share):
    cusum, mixing = settled(13), np.eye(13)
    mixing[:2, :2] += share * (0.5 - np.eye(2))
    assert [cusum.step(mixing @ cap(13) @ mixing.T) for _ in range(2)][-1] == "fallen"


def test_a_fall_that_lasts_becomes_the_usual_level():
    cusum = settled(8)
    verdicts = [cusum.step(cap(8) / 4) for _ in range(100)]
    assert verdicts == ["fallen"] * 24 + ["unjudged"] * 59 + ["level"] * 17


def test_it_goes_on_without_a_channel_that_stays_out():
    cusum, ignored, covariance = settled(9), np.arange(9) == 2, cap(9)
    covariance[:, 2] = covariance[:, :, 2] = 0
    assert {cusum.step(covariance, ignored) for _ in range(120)} == {"unjudged", "level"}
    assert cusum.step(covariance / 4, ignored) == "fallen"


@pytest.mark.parametrize("channels", [1, 6])
def test_too_few_channels_are_not_judged(channels):
    cusum = LevelDropCusum(channels)
    assert {cusum.step(cap(channels)) for _ in range(80)} == {"unjudged"}
