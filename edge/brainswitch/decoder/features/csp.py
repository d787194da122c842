"""Log-variance behind common spatial patterns."""

from collections.abc import Mapping, Sequence

from brainswitch.decoder.features.covariance import BandCovariance
from brainswitch.decoder.features.many_hops import ManyHops, Rows
from brainswitch.decoder.features.window import selected_features
from brainswitch.decoder.native.covariance import log_variance
from brainswitch.decoder.sensors.reading import Reading, Signal
from brainswitch.decoder.stage import Stage
from brainswitch.decoder.state import Part, declare
from brainswitch.decoder.streams import Floats


class CspLogVariance(ManyHops):
    """The log-variance of the signal behind each band's spatial filters.

    Beside `BandCovariance`'s own, the stage holds `filters` (bands, channels, sources) and the
    `reference` covariance that stands in for failed electrodes.
    """

    STATE = declare(covariance=("_covariance", Part))

    def __init__(self, stage: Stage, signals: Mapping[str, Signal]) -> None:
        self._covariance = BandCovariance(stage, signals)
        bands, channels, _ = self._covariance.shape
        self._reference = stage.array("reference", bands, channels, channels)
        self._filters = stage.array("filters", bands, channels, None)
        self._selected = selected_features(stage, bands * self._filters.shape[2])
        self.shape: tuple[int, ...] = self._selected.shape

    def run(self, readings: Sequence[Reading]) -> Rows:
        return self._covariance.measure(readings, self._log_variances, self._reference)

    def _log_variances(self, covariances: Floats) -> Floats:
        values = log_variance(covariances, self._filters)
        return values.reshape(len(values), -1).take(self._selected, axis=1)

    def reset(self) -> None:
        self._covariance.reset()
