"""The device's kernels applied to cut-out epochs, to head a scikit-learn pipeline."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from brainswitch.features import open_feature_set
from brainswitch.native.covariance import sums_of_products
from brainswitch.native.filterbank import FilterBank
from brainswitch.sensors.reading import Quality, Reading, Signal
from brainswitch.stage import Stage
from brainswitch.streams import Floats
from brainswitch_host.filters import band_sections


class _EpochTransformer(TransformerMixin, BaseEstimator):
    """Learns nothing. Its input is (epochs, channels, samples), as MNE gives it."""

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
        epochs, channels, samples = X.shape
        bank = FilterBank(band_sections(self.bands_hz, self.rate_hz), channels)
        sums = np.empty((epochs, bank.bands, channels, channels))
        for epoch, out in zip(X, sums, strict=True):
            bank.reset()
            sums_of_products(bank.run(epoch.T), out)
        return sums / samples


class EnvelopeFeatures(_EpochTransformer):
    """Doppler envelopes in cm/s to TSFEL's features of each channel: (epochs, features)."""

    def __init__(self, rate_hz: float = 100.0) -> None:
        self.rate_hz = rate_hz

    def transform(self, X: Floats) -> Floats:
        _, channels, samples = X.shape
        features = open_feature_set(
            Stage("envelope", {"window_s": samples / self.rate_hz}),
            {"envelope": Signal(self.rate_hz, tuple(map(str, range(channels))))},
        )
        return np.array([features.step(Reading({"envelope": each.T}, Quality())) for each in X])
