import numpy as np
import pytest

from brainswitch.decoder.native.montage import MontageTracker, lead_products, relations

RATES = 0.5, 0.12


def along_a_line(channels):
    """The covariance of electrodes that are more alike the nearer they lie."""
    places = np.arange(channels)
    return np.array([0.8 ** np.abs(places - places[:, None])] * 2)


def test_relations_are_those_of_the_signals(rng):
    signals = rng.standard_normal((4, 3, 5, 200)) + rng.standard_normal((4, 3, 1, 200))
    signals -= signals.mean(axis=-1, keepdims=True)
    distances, correlations = relations(signals @ signals.mT / 200)
    apart = (signals[:, :, None] - signals[:, :, :, None]).std(axis=-1) + np.eye(5)
    np.testing.assert_allclose(distances, np.log(apart).mean(axis=1), atol=1e-9)
    alike = [np.mean([np.corrcoef(band) for band in window], axis=0) for window in signals]
    np.testing.assert_allclose(correlations, alike - np.eye(5), atol=1e-9)


@pytest.mark.parametrize("count", [1, 4, 13])
def test_lead_products_sum_over_the_other_leads(rng, count, each_path):
    upper = np.triu(rng.standard_normal((2, count, count)), 1)
    change, centred = upper + upper.mT
    others = (1 - np.eye(count))[:, None] * (1 - np.eye(count))
    expected = ((change[:, None] - change) * (centred[:, None] - centred) * others).sum(axis=2)
    np.testing.assert_allclose(lead_products(change, centred), expected, atol=1e-12)


@pytest.mark.parametrize("channels", [1, 2, 5, 64])
def test_a_clean_cap_is_judged_once_it_has_settled(channels):
    montage = MontageTracker(channels, RATES)
    verdicts = [montage.step(along_a_line(channels)) for _ in range(9)]
    assert verdicts == ["unjudged"] * 7 + ["clean"] * 2
    assert montage.step(along_a_line(channels), np.ones(channels, bool)) == "unjudged"


@pytest.mark.parametrize(("ignored", "found"), [([], [1, 5, 7]), ([5], [7]), ([7], [1, 5])])
def test_a_bridge_and_noise_are_found_among_the_heeded(ignored, found):
    leads = [0, 1, 2, 3, 4, 1, 6, 7]
    covariance = along_a_line(8)[:, leads][:, :, leads].copy()
    covariance[:, 7], covariance[:, :, 7] = np.eye(8)[7], np.eye(8)[7]
    montage = MontageTracker(8, RATES)
    verdicts = [montage.step(covariance, np.isin(range(8), ignored)) for _ in range(8)]
    assert verdicts[-1] == "odd"
    assert np.flatnonzero(montage.found[1]).tolist() == found
    assert montage.bridged[1, 1, 5] == (1 in found)


@pytest.mark.parametrize("trained", [False, True])
def test_a_clean_pair_is_not_bridged_when_the_others_grow_louder(trained):
    covariance = along_a_line(8)
    usual = np.array(relations(covariance)) if trained else None
    montage = MontageTracker(8, RATES, usual=usual)
    for _ in range(80):
        montage.step(covariance)
    gains = np.array([1, 1, *[2.8] * 6])
    for _ in range(40):
        montage.step(covariance * np.outer(gains, gains))
        assert not montage.bridged.any()
