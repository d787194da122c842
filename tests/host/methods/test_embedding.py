import numpy as np
import pytest
from scipy import signal

from brainswitch.decoder.sensors.reading import Signal
from brainswitch.support.errors import InputError
from brainswitch_host.methods.embedding import (
    delay_by_mutual_information,
    dimension_by_false_neighbours,
)
from brainswitch_host.methods.recurrence import RecurrencePlan


def adapted(plan, rate_hz=256, seconds=12):
    signals = {"eeg": Signal(rate_hz, ("C3", "C4"))}
    eeg = np.random.default_rng(0).normal(size=(seconds * rate_hz, 2))
    return plan.adapted(signals, lambda name, most_s: eeg).stage(signals)


def test_a_rhythm_s_delay_is_a_quarter_of_its_period(rng):
    sos = signal.butter(3, (9, 11), "bandpass", fs=400, output="sos")
    assert delay_by_mutual_information(signal.sosfilt(sos, rng.normal(size=(2, 20_000))), 50) == 10


def test_the_delay_stops_at_its_limit(rng):
    assert delay_by_mutual_information(rng.normal(size=(1, 5000)).cumsum(axis=1), 5) == 5


def test_the_henon_map_unfolds_in_two_dimensions():
    x = [0.1, 0.1]
    for _ in range(3000):
        x.append(1 - 1.4 * x[-1] ** 2 + 0.3 * x[-2])
    assert dimension_by_false_neighbours(np.array([x[100:]]), delay=1, max_dimension=8) == 2


def test_the_logistic_map_unfolds_in_one():
    x = [0.3]
    for _ in range(3000):
        x.append(3.9 * x[-1] * (1 - x[-1]))
    assert dimension_by_false_neighbours(np.array([x]), delay=1, max_dimension=8) == 1


def test_the_plan_gives_mu_a_longer_delay_than_beta():
    (_, mu), (_, beta) = adapted(RecurrencePlan()).arrays["embeddings"]
    assert (mu, beta) == pytest.approx((256 / 10 / 4, 256 / 19 / 4), abs=1)


def test_a_given_embedding_needs_no_signal():
    plan = RecurrencePlan(delays_s=(0.024, 0.012), dimensions=(5, 2))
    assert adapted(plan, seconds=0).arrays["embeddings"].tolist() == [[5, 6], [2, 3]]


@pytest.mark.parametrize(
    ("rate_hz", "window_s", "stride"), [(256, 2, 1), (1000, 2, 4), (256, 10, 3), (256, 30, 3)]
)
def test_long_windows_are_decimated_as_far_as_the_bands_allow(rate_hz, window_s, stride):
    assert adapted(RecurrencePlan(window_s=window_s), rate_hz).settings["stride"] == stride


def test_too_little_signal_is_refused():
    with pytest.raises(InputError, match="set delays_s and dimensions"):
        adapted(RecurrencePlan(), seconds=3)


def test_an_embedding_too_long_for_its_window_is_refused():
    with pytest.raises(InputError, match="lengthen the window"):
        adapted(RecurrencePlan(delays_s=(0.2, 0.2), dimensions=(8, 8)))
