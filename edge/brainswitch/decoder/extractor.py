"""Feature extraction from one sensor's samples, hop by hop. The trainer uses it too."""

from collections.abc import Sequence, Set
from typing import NamedTuple

from brainswitch.decoder.features import open_feature_set
from brainswitch.decoder.sensors import Sensor
from brainswitch.decoder.sensors.reading import Quality
from brainswitch.decoder.stage import Stage
from brainswitch.decoder.state import Part, declare
from brainswitch.decoder.streams import HOPS_PER_S, Block, Floats, StreamInfo

MAX_SUSPECT_HOPS = 2 * HOPS_PER_S
"""The longest that a fault may be suspected without interrupting the evidence.

Evidence that rose for longer under suspicion may be a fault's, and must not press when that ends.
The value was chosen by judgement.
"""


class Measurement(NamedTuple):
    """One sensor's signal quality and features at one hop."""

    quality: Quality
    features: list[Floats | None]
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
        reading = self._front_end.step(hop)
        quality = reading.quality
        changed, self._failed = quality.faults.keys() != self._failed, quality.faults.keys()
        self._suspect_hops = self._suspect_hops + 1 if quality.suspect else 0
        changed |= self._suspect_hops > MAX_SUSPECT_HOPS
        if not quality.lost:
            return Measurement(quality, [each.step(reading) for each in self.feature_sets], changed)
        for feature_set in self.feature_sets:
            feature_set.reset()
        return Measurement(quality, [None] * len(self.feature_sets), changed)
