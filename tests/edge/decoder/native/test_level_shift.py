import numpy as np
import pytest

from brainswitch.decoder.native.level_shift import LevelShiftTracker, log_levels


def tracker(channels):
    limits = np.full((2, 2, channels + 1), 0.2)
    return LevelShiftTracker(limits, (0.5, 0.1), rise_times=1.5, kept_up=0.8, largest_change=0.6)


@pytest.mark.parametrize("channels", [1, 2, 7, 16])
def test_the_means_follow_each_channels_own_change_and_the_median_of_all(rng, channels):
    steps, expected = tracker(channels), np.zeros((2, 2, channels + 1))
    for _ in range(20):
        levels, ignored = rng.uniform(0.4, 2.5, (2, channels)), rng.random(channels) < 0.2
        change = log_levels(levels) - steps.baseline
        assert (steps.compare(levels, ignored) is None) == ignored.all()
        if not ignored.all():
            shared = np.median(change[:, ~ignored], axis=1, keepdims=True)
            parts = np.hstack([(change - shared) * ~ignored, shared]).clip(-0.6, 0.6)
            expected += np.array([[[0.5]], [[0.1]]]) * (parts - expected)
            baseline = steps.baseline + np.where(ignored, shared, change).clip(-0.3, 0.3) / 10
            steps.follow(10, sparing=False)
            np.testing.assert_allclose(steps.baseline, baseline, atol=1e-12)
        np.testing.assert_allclose(steps.means, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("gains", "held"),
    [((0.6, 0.6), True), ((1, 0.6), False), ((1.3, 1.3), False), ((2, 2), True), ((0.6, 2), False)],
)
def test_a_change_is_held_only_if_every_band_shows_it(gains, held):
    steps, levels = tracker(3), np.ones((2, 3))
    levels[:, 1] = gains
    for _ in range(5):
        longest = steps.compare(levels)
    assert (steps.held_hops > 0).tolist() == [False, held, False, False]
    np.testing.assert_allclose(steps.sums[:, 1], longest * np.log(gains), atol=1e-7)
    steps.follow(1, sparing=True)
    assert (steps.baseline[1, 1] == 0) == held


def test_a_fading_gain_takes_the_baseline_with_it():
    steps, log_gains = tracker(3), np.array([0.25, -1.0, 0.0])
    assert steps.fade(log_gains, 4) == 0.75
    np.testing.assert_array_equal(log_gains, [0.1875, -0.75, 0])
    np.testing.assert_array_equal(steps.baseline, [[-0.0625, 0.25, 0]] * 2)
