"""Band covariances as vectors in the tangent space at their mean (Barachant et al. 2012)."""

from collections.abc import Mapping, Sequence

from brainswitch.decoder.features.covariance import BandCovariance
from brainswitch.decoder.features.many_hops import ManyHops, Rows
from brainswitch.decoder.features.window import selected_features
from brainswitch.decoder.native.covariance import project
from brainswitch.decoder.native.logarithm import shrunk_logarithm, upper_triangles
from brainswitch.decoder.sensors.reading import Reading, Signal
from brainswitch.decoder.stage import Stage
from brainswitch.decoder.state import Part, declare
from brainswitch.decoder.streams import Floats

# A limit on what a model file may ask for, chosen by judgement to bound memory and time.
MAX_SOURCES = 64


class TangentVectors(ManyHops):
    """For each band, the upper triangle of the logarithm of the whitened covariance.

    Beside `BandCovariance`'s own, the stage holds the `whiteners` (bands, channels, sources) that
    take the mean to the identity, the `shrinkage` towards that mean, a `gain` for each band, and
    the `reference` covariance that stands in for failed electrodes.
    """

    STATE = declare(covariance=("_covariance", Part))

    def __init__(self, stage: Stage, signals: Mapping[str, Signal]) -> None:
        self._covariance = BandCovariance(stage, signals)
        bands, channels, _ = self._covariance.shape
        self._reference = stage.array("reference", bands, channels, channels)
        self._whiteners = stage.array("whiteners", bands, channels, None)
        self._gains = stage.array("gains", bands)[:, None]
        self._shrinkage = stage.number("shrinkage", 1e-6, 1)
        sources = self._whiteners.shape[2]
        if sources > MAX_SOURCES:
            raise ValueError(f"tangent: more than {MAX_SOURCES} sources")
        self._selected = selected_features(stage, bands * sources * (sources + 1) // 2)
        self.shape: tuple[int, ...] = self._selected.shape

    def run(self, readings: Sequence[Reading]) -> Rows:
        return self._covariance.measure(readings, self._vectors, self._reference)

    def _vectors(self, covariances: Floats) -> Floats:
        vectors = tangent_vectors(covariances, self._whiteners, self._shrinkage)
        vectors *= self._gains
        return vectors.reshape(len(vectors), -1).take(self._selected, axis=1)

    def reset(self) -> None:
        self._covariance.reset()


def tangent_stage(
    covariance: Stage, reference: Floats, whiteners: Floats, gains: Floats, shrinkage: float
) -> Stage:
    """The stage that `TangentVectors` reads, on top of a `BandCovariance`'s."""
    arrays = {"reference": reference, "whiteners": whiteners, "gains": gains}
    settings = {**covariance.settings, "shrinkage": shrinkage}
    return Stage("tangent", settings, {**covariance.arrays, **arrays})


def tangent_vectors(covariance: Floats, whiteners: Floats, shrinkage: float) -> Floats:
    """(windows, bands, channels, channels) to (windows, bands, pairs of sources)."""
    return upper_triangles(shrunk_logarithm(project(covariance, whiteners), shrinkage))
