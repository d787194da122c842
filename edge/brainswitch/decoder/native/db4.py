"""This kernel computes the statistics of a five-level Daubechies-4 wavelet decomposition."""

import numpy as np

from brainswitch.decoder.native.binding import lib, pointer
from brainswitch.decoder.native.kernel import Kernel
from brainswitch.decoder.streams import Floats

BANDS = ("A5", "D5", "D4", "D3", "D2", "D1")
STATISTICS = ("mean", "variance", "skewness", "kurtosis")


class Db4Statistics(Kernel):
    """This measures each wavelet band of a signal of `samples`. Kurtosis is excess kurtosis."""

    def __init__(self, samples: int) -> None:
        if samples < lib.BS_DB4_MIN_SAMPLES:
            raise ValueError(f"five levels need {lib.BS_DB4_MIN_SAMPLES} samples or more")
        self._samples = samples
        scratch = np.empty(lib.bs_db4_scratch(samples))
        self._scratch = pointer(scratch, *scratch.shape)

    def measure(self, signal: Floats) -> Floats:
        """Return (BANDS, STATISTICS) of (samples,). A silent band has NaN skewness and kurtosis."""
        statistics = np.empty((len(BANDS), len(STATISTICS)))
        lib.bs_db4_statistics(
            pointer(signal, self._samples),
            self._samples,
            self._scratch,
            pointer(statistics, lib.BS_DB4_BANDS, lib.BS_DB4_STATISTICS),
        )
        return statistics
