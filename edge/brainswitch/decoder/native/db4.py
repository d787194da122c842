"""The statistics of a five-level Daubechies-4 wavelet decomposition."""

import numpy as np

from brainswitch.decoder.native.binding import lib, pointer
from brainswitch.decoder.native.kernel import Kernel
from brainswitch.decoder.streams import Floats

BANDS = ("A5", "D5", "D4", "D3", "D2", "D1")
STATISTICS = ("mean", "variance", "skewness", "kurtosis")


class Db4Statistics(Kernel):
    """Describes each band of a signal of `samples`. Kurtosis is the excess over a normal's."""

    def __init__(self, samples: int) -> None:
        if samples < lib.BS_DB4_MIN_SAMPLES:
            raise ValueError(f"five levels need {lib.BS_DB4_MIN_SAMPLES} samples or more")
        self._samples = samples
        scratch = np.empty(lib.bs_db4_scratch(samples))
        self._scratch = pointer(scratch, *scratch.shape)

    def measure(self, signal: Floats) -> Floats:
        """(samples,) in, (BANDS, STATISTICS) out. A silent band's shape is NaN."""
        statistics = np.empty((len(BANDS), len(STATISTICS)))
        lib.bs_db4_statistics(
            pointer(signal, self._samples),
            self._samples,
            self._scratch,
            pointer(statistics, lib.BS_DB4_BANDS, lib.BS_DB4_STATISTICS),
        )
        return statistics
