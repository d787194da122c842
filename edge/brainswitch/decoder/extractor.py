"""Feature extraction from one sensor's samples. The trainer uses it too."""

from collections.abc import Sequence, Set
from typing import NamedTuple

from brainswitch.decoder.features import open_feature_set
from brainswitch.decoder.features.many_hops import Rows, run_hops
from brainswitch.decoder.sensors import Sensor
from brainswitch.decoder.sensors.reading import Quality, Reading
from brainswitch.decoder.stage import Stage
from brainswitch.decoder.state import Part, declare
from brainswitch.decoder.streams import HOPS_PER_S, Block, StreamInfo

MAX_SUSPECT_HOPS = 2 * HOPS_PER_S
"""The longest that a fault may be suspected without interrupting the evidence.

Evidence that rose for longer under suspicion may be a fault's, and must not press when that ends.
The value was chosen by judgement.
"""


class Measurement(NamedTuple):
    """One sensor's signal quality and features at one hop."""

    quality: Quality
    features: Rows
    """One entry for each feature set; None where its window has not filled."""
    channels_changed: bool
    """A channel has failed or come back since the last hop, or has long been suspect."""


class FeatureExtractor:
    """One sensor's front end and the feature sets that read it."""

    STATE = declare(
        failed_channels=("_failed", frozenset[str]),
        suspect_hops=("_suspect_hops", int),
        front_end=("_front_end", Part),
        feature_sets=("feature_sets", Part),
    )

    def __init__(self, sensor: Sensor, live_stream: StreamInfo, stages: Sequence[Stage]) -> None:
        live_stream.check_limits()
        self._failed: Set[str] = frozenset()
        self._suspect_hops = 0
        self._front_end = sensor.open(live_stream)
        self.feature_sets = [open_feature_set(stage, self._front_end.signals) for stage in stages]

    def step(self, hop: Block) -> Measurement:
        return self.run((hop,))[0]

    def run(self, hops: Sequence[Block]) -> list[Measurement]:
        """Measure as many hops as have come. How they are shared among calls changes no result."""
        measurements: list[Measurement] = []
        unbroken: list[Reading] = []
        for reading in map(self._front_end.step, hops):
            quality = reading.quality
            if quality.lost:
                self._add_features(unbroken, measurements)
                unbroken = []
                for feature_set in self.feature_sets:
                    feature_set.reset()
            else:
                unbroken.append(reading)
            changed, self._failed = quality.faults.keys() != self._failed, quality.faults.keys()
            self._suspect_hops = self._suspect_hops + 1 if quality.suspect else 0
            changed |= self._suspect_hops > MAX_SUSPECT_HOPS
            measurements.append(Measurement(quality, [None] * len(self.feature_sets), changed))
        self._add_features(unbroken, measurements)
        return measurements

    def _add_features(self, readings: list[Reading], measurements: list[Measurement]) -> None:
        """Fill in the features of the last `measurements`, which are those of `readings`."""
        if readings:
            for index, feature_set in enumerate(self.feature_sets):
                for hop, row in enumerate(run_hops(feature_set, readings), -len(readings)):
                    measurements[hop].features[index] = row
