"""Measuring several hops in one call: one when live, and as many as have come in the lab."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING

from brainswitch.decoder.sensors.reading import Reading
from brainswitch.decoder.streams import Floats

if TYPE_CHECKING:
    from brainswitch.decoder.features import FeatureSet

Rows = list[Floats | None]
"""Each hop's features, or None where its window has not filled. No later hop overwrites them."""


class ManyHops(ABC):
    """A feature set that measures any number of hops at once. That number changes no result."""

    @abstractmethod
    def run(self, readings: Sequence[Reading]) -> Rows:
        """Take one hop or more, and measure the window that ends with each."""

    def step(self, reading: Reading) -> Floats | None:
        return self.run((reading,))[0]


def run_hops(features: "FeatureSet", readings: Sequence[Reading]) -> Rows:
    """Measure these hops with any feature set. One that has only `step` takes them in turn."""
    if isinstance(features, ManyHops):
        return features.run(readings)
    return [None if row is None else row.copy() for row in map(features.step, readings)]
