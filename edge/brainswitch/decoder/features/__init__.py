"""Feature sets: from conditioned signals to the numbers that a classifier reads."""

from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Protocol

from brainswitch.decoder.features.context import WithContext
from brainswitch.decoder.sensors.reading import Reading, Signal
from brainswitch.decoder.stage import Stage
from brainswitch.decoder.streams import Floats

FEATURE_SETS = {
    "cca": "brainswitch.decoder.features.cca:CanonicalCorrelation",
    "covariance": "brainswitch.decoder.features.covariance:BandCovariance",
    "csp": "brainswitch.decoder.features.csp:CspLogVariance",
    "envelope": "brainswitch.decoder.features.envelope:EnvelopeFeatures",
    "haemoglobin": "brainswitch.decoder.features.haemoglobin:HaemoglobinFeatures",
    "laterality": "brainswitch.decoder.features.laterality:Laterality",
    "recurrence": "brainswitch.decoder.features.recurrence:RecurrenceFeatures",
    "tangent": "brainswitch.decoder.features.tangent:TangentVectors",
    "wavelet": "brainswitch.decoder.features.wavelet:WaveletStatistics",
    "welch": "brainswitch.decoder.features.welch:WelchPower",
}


class FeatureSet(Protocol):
    """Measures one kind of feature on a sliding window.

    It is built as `FeatureSet(stage, signals)`, from the model's `Stage` and a front end's signals,
    and declares its `STATE` for snapshots. One that can measure many hops at once is a `ManyHops`.

    A set with a flat list of features also has `names`, and computes only those listed in the
    stage's `selected` setting (indices into the full list), when there is one.
    """

    shape: tuple[int, ...]

    def step(self, reading: Reading) -> Floats | None:
        """Take one hop and measure the window that ends with it; None until that has filled.

        A feature that a failed channel makes unknowable is NaN, which classifiers read as the
        training mean. Never called while the sensor is lost.
        """

    def reset(self) -> None:
        """Forget the window: the signal was interrupted."""


def open_feature_set(stage: Stage, signals: Mapping[str, Signal]) -> FeatureSet:
    features: FeatureSet = resolve_name(FEATURE_SETS[stage.type])(stage, signals)
    context_s = stage.settings.get("context_s")
    return WithContext(features, context_s) if context_s else features
