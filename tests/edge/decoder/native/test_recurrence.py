import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from brainswitch.decoder.native.binding import portable_path
from brainswitch.decoder.native.recurrence import MEASURES, Embedding, Recurrence
from brainswitch_host.benchmark.recurrence import by_pyunicorn
from tests.support.recurrence import brute_force

RADII = (0.03, 0.05, 0.07, 0.1)
EMBEDDING = Embedding(dimension=3, delay=6)


def rhythm(rng, *shape):
    sos = signal.butter(3, (8, 12), "bandpass", fs=256, output="sos")
    return signal.sosfilt(sos, rng.normal(0, 50, shape))


def assert_agrees(measures, reference, tolerance):
    expected = [reference[name] for name in MEASURES]
    np.testing.assert_allclose(measures, expected, rtol=tolerance, atol=1e-12)


@pytest.mark.parametrize("theiler", [0, EMBEDDING.span])
def test_matches_pyunicorn(each_path, rng, theiler):
    pytest.importorskip("pyunicorn")
    series = rhythm(rng, 600)
    measured = Recurrence(600, RADII[1:]).measure(series[None], EMBEDDING, theiler=theiler)[0]
    for radius, measures in zip(RADII[1:], measured, strict=True):
        assert_agrees(measures, by_pyunicorn(series, EMBEDDING, radius, theiler), 1e-6)


@given(
    seed=st.integers(0, 1000),
    points=st.sampled_from([2, 3, 63, 64, 65, 127, 128, 129]) | st.integers(2, 200),
    embedding=st.builds(Embedding, st.integers(1, 5), st.integers(1, 9)),
    radius=st.sampled_from([1 / 32, 1 / 8, 1 / 4, 1 / 2, 1]),
    theiler=st.integers(0, 3) | st.integers(0, 130),
    walk=st.booleans(),
)
def test_matches_the_definitions(seed, points, embedding, radius, theiler, walk):
    # Whole numbers and these radii are exact in single precision, so even ties must agree.
    steps = np.random.default_rng(seed).integers(-3, 4, points + embedding.span).astype(float)
    series = steps.cumsum() if walk else steps
    series[1] = series[0] + 1
    expected = brute_force(series, embedding, radius, theiler)
    kernel = Recurrence(len(series), [radius])
    assert_agrees(kernel.measure(series[None], embedding, theiler=theiler)[0, 0], expected, 1e-10)
    with portable_path():
        portable = kernel.measure(series[None], embedding, theiler=theiler)
    assert_agrees(portable[0, 0], expected, 1e-10)


def test_both_paths_give_the_same_bits(rng):
    series, kernel = rhythm(rng, 3, 1500), Recurrence(1500, RADII)
    vector = kernel.measure(series, EMBEDDING)
    with portable_path():
        np.testing.assert_array_equal(kernel.measure(series, EMBEDDING), vector)


@given(seed=st.integers(0, 1000), share=st.sampled_from([0.02, 0.1, 0.5]))
def test_wanted_measures_equal_the_full_set_and_the_rest_are_nan(seed, share):
    rng = np.random.default_rng(seed)
    series, kernel = rhythm(rng, 3, 300), Recurrence(300, RADII)
    full = kernel.measure(series, EMBEDDING)
    wanted = rng.random(full.shape) < share
    some = kernel.measure(series, EMBEDDING, wanted)
    np.testing.assert_array_equal(some, np.where(wanted, full, np.nan))


def test_an_earlier_longer_series_leaves_no_trace(rng):
    series, kernel = rhythm(rng, 1, 700), Recurrence(700, RADII)
    kernel.measure(series, EMBEDDING)
    np.testing.assert_array_equal(
        kernel.measure(series[:, :200], EMBEDDING),
        Recurrence(200, RADII).measure(series[:, :200], EMBEDDING),
    )


def test_gain_and_offset_change_nothing(rng):
    series, kernel = rhythm(rng, 1, 400), Recurrence(400, RADII)
    np.testing.assert_allclose(
        kernel.measure(1e-3 * series + 50_000, EMBEDDING), kernel.measure(series, EMBEDDING)
    )


@pytest.mark.parametrize("odd_sample", [5.0, np.nan, np.inf, 1e30])
def test_a_flat_or_broken_series_gives_nan(odd_sample):
    series = np.full((1, 100), 5.0)
    series[0, 40] = odd_sample
    assert np.isnan(Recurrence(100, RADII).measure(series, EMBEDDING)).all()


@pytest.mark.parametrize(
    ("samples", "embedding"),
    [(101, EMBEDDING), (13, EMBEDDING), (50, Embedding(0, 1)), (50, Embedding(2, 0))],
)
def test_refuses_a_series_that_does_not_fit(samples, embedding):
    with pytest.raises(ValueError, match="samples"):
        Recurrence(100, RADII).measure(np.zeros((1, samples)), embedding, theiler=0)


@pytest.mark.parametrize("radii", [[], [0], [1.5], [np.nan], [0.1] * 9])
def test_refuses_bad_radii(radii):
    with pytest.raises(ValueError, match="radii"):
        Recurrence(100, radii)
