"""Training's own measurements on cut-out epochs, to head a scikit-learn pipeline."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from brainswitch.lab.features import open_feature_set
from brainswitch.lab.sensors import Quality, Reading, Signal
from brainswitch.lab.signals import Floats
from brainswitch_host.methods.bands import band_covariances
from brainswitch_host.methods.doppler import envelope_stage


class _EpochTransformer(TransformerMixin, BaseEstimator):
    """A transformer that needs no fit. It takes (epochs, channels, samples), as MNE gives."""

    def fit(self, X: Floats, y: object = None) -> Self:
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags


class BandCovariances(_EpochTransformer):
    """EEG epochs to (epochs, bands, channels, channels), by causal Butterworth filters."""

    def __init__(self, bands_hz: Sequence[tuple[float, float]], rate_hz: float) -> None:
        self.bands_hz = bands_hz
        self.rate_hz = rate_hz

    def transform(self, X: Floats) -> Floats:
        return band_covariances(X.mT, self.bands_hz, self.rate_hz)


class EnvelopeFeatures(_EpochTransformer):
    """Doppler envelopes in cm/s to TSFEL's features of each channel: (epochs, features)."""

    def __init__(self, rate_hz: float = 100.0) -> None:
        self.rate_hz = rate_hz

    def transform(self, X: Floats) -> Floats:
        _, channels, samples = X.shape
        signals = {"envelope": Signal(self.rate_hz, tuple(map(str, range(channels))))}
        features = open_feature_set(envelope_stage(samples / self.rate_hz), signals)
        return np.array([features.step(Reading({"envelope": each.T}, Quality())) for each in X])
