import numpy as np
import pytest
from pyriemann.tangentspace import TangentSpace
from scipy import linalg, signal
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.svm import LinearSVC

from brainswitch.decoder.features.covariance import repair
from brainswitch_host.estimators import (
    BandCovariances,
    BandWeighting,
    FilterBankCSP,
    FilterBankTangentSpace,
)

RATE_HZ = 128
BANDS_HZ = [(8, 13), (18, 26)]


@pytest.fixture
def epochs(rng):
    """Six mixed sources, of which one is half as strong in the second class."""
    y = np.arange(60) % 2
    sources = rng.normal(size=(60, 6, 2 * RATE_HZ))
    sources[y == 1, 0] *= 0.5
    return rng.normal(size=(6, 6)) @ sources, y


def covariances(eeg):
    return BandCovariances(BANDS_HZ, RATE_HZ).transform(eeg)


def test_band_covariances_match_scipy(each_path, epochs):
    eeg = epochs[0][:3]
    for band, got in zip(BANDS_HZ, covariances(eeg).swapaxes(0, 1), strict=True):
        sos = signal.butter(3, band, "bandpass", fs=RATE_HZ, output="sos")
        filtered = signal.sosfilt(sos, eeg - eeg[..., :1])
        np.testing.assert_allclose(got, filtered @ filtered.mT / eeg.shape[2], atol=1e-10)


def test_csp_solves_the_generalised_eigenproblem(epochs):
    X, y = covariances(epochs[0]), epochs[1]
    csp = FilterBankCSP(pairs=2, shrinkage=0).fit(X, y)
    normalised = X / np.trace(X, axis1=2, axis2=3)[..., None, None]
    first, second = (normalised[y == label, 0].mean(axis=0) for label in (0, 1))
    expected = linalg.eigh(second, first + second)[1][:, [0, -1, 1, -2]]
    np.testing.assert_allclose(abs(csp.filters_[0]), abs(expected), rtol=1e-6)
    variances = np.einsum("ck,wcd,dk->wk", expected, X[:, 0], expected)
    np.testing.assert_allclose(csp.transform(X)[:, :4], np.log(variances), atol=1e-6)


def test_tangent_vectors_match_pyriemann(epochs):
    X = covariances(epochs[0])
    space = FilterBankTangentSpace(shrinkage=1e-9).fit(X)
    whitened = space.whiteners_[0].T @ X[:, 0] @ space.whiteners_[0]
    reference = TangentSpace().fit(np.eye(6)[None].repeat(2, axis=0))
    np.testing.assert_allclose(space.transform(X)[:, :21], reference.transform(whitened), atol=1e-6)
    assert abs(space.transform(X).mean(axis=0)).max() < 0.05


ELECTRODE_FAULTS = {
    "whole": lambda eeg: eeg,
    "average reference": lambda eeg: eeg - eeg.mean(axis=1, keepdims=True),
    "dead electrode": lambda eeg: np.concatenate([eeg, 0 * eeg[:, :1]], axis=1),
    "bridged electrodes": lambda eeg: np.concatenate([eeg, eeg[:, :1]], axis=1),
}


@pytest.mark.parametrize("apply_fault", ELECTRODE_FAULTS.values(), ids=ELECTRODE_FAULTS)
@pytest.mark.parametrize("spatial", [FilterBankCSP(pairs=8), FilterBankTangentSpace()], ids=type)
def test_decodes_in_a_scikit_learn_pipeline(epochs, apply_fault, spatial):
    pipeline = make_pipeline(BandCovariances(BANDS_HZ, RATE_HZ), spatial, LinearSVC(C=0.1))
    assert cross_val_score(pipeline, apply_fault(epochs[0]), epochs[1], cv=3).mean() > 0.8


def test_a_failed_electrode_that_others_predict_is_restored(epochs):
    eeg = np.concatenate([epochs[0], epochs[0][:, :1] - epochs[0][:, 1:2]], axis=1)
    X = covariances(eeg)
    damaged = X[0].copy()
    damaged[:, -1, :] = damaged[:, :, -1] = np.nan
    np.testing.assert_allclose(repair(damaged, X.mean(axis=0)), X[0], atol=1e-5)


def test_band_weighting_keeps_the_band_that_tells(rng):
    y = np.arange(200) % 2
    X = rng.normal(size=(200, 5, 10))
    X[:, 3, :2] += y[:, None]
    X[:, 1] *= 100
    weighting = BandWeighting(bands=5, keep=1).fit(X.reshape(200, -1), y)
    assert weighting.kept_.tolist() == [3]
    assert weighting.transform(X.reshape(200, -1)).var(axis=0).sum() == pytest.approx(1)
