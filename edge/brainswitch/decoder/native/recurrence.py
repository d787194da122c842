"""This kernel computes recurrence and recurrence-network measures."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from brainswitch.decoder.native.binding import ffi, lib, owned, pointer
from brainswitch.decoder.native.kernel import Kernel
from brainswitch.decoder.streams import Flags, Floats

MAX_SAMPLES: int = lib.BS_RECURRENCE_MAX_SAMPLES
MAX_RADII: int = lib.BS_RECURRENCE_MAX_RADII
MEASURES = tuple(
    ffi.string(ffi.cast("bs_recurrence_measure", index)).removeprefix("BS_RECURRENCE_")
    for index in range(lib.BS_RECURRENCE_MEASURES)
)


class Embedding(NamedTuple):
    """A point of phase space is `dimension` samples, each `delay` samples after the last."""

    dimension: int
    delay: int

    @property
    def span(self) -> int:
        return (self.dimension - 1) * self.delay


class Recurrence(Kernel):
    """This measures series of up to `max_samples`, at radii that are shares of their diameter."""

    def __init__(self, max_samples: int, radii: Sequence[float]) -> None:
        if not 2 <= max_samples <= MAX_SAMPLES:
            raise ValueError(f"a recurrence window must have 2 to {MAX_SAMPLES} samples")
        if not 1 <= len(radii) <= MAX_RADII or not all(0 < each <= 1 for each in radii):
            raise ValueError(f"there must be 1 to {MAX_RADII} radii, each above 0 and up to 1")
        self._radii = len(radii)
        self._state = owned(
            lib.bs_recurrence_create(max_samples, list(radii), len(radii)),
            lib.bs_recurrence_destroy,
        )

    def measure(
        self,
        series: Floats,
        embedding: Embedding,
        wanted: Flags | None = None,
        theiler: int | None = None,
    ) -> Floats:
        """Measure (count, samples) into (count, radii, MEASURES); NaN for a flat or broken series.

        `wanted` has the output's shape, and all else is left NaN. Points within `theiler` samples
        of each other never recur; by default that is the embedding's span.
        """
        count, samples = series.shape
        measures = np.empty((count, self._radii, len(MEASURES)))
        flags = np.ones(measures.shape, bool) if wanted is None else wanted
        if lib.bs_recurrence_run(
            self._state,
            pointer(np.ascontiguousarray(series, dtype=np.float64), count, samples),
            count,
            samples,
            (*embedding, embedding.span if theiler is None else theiler),
            pointer(np.ascontiguousarray(flags, dtype=np.uint8), *measures.shape),
            pointer(measures, *measures.shape),
        ):
            raise ValueError(f"{samples} samples are too many, or too few for {embedding}")
        return measures
