"""Random processes that carry on from call to call."""

import numpy as np
from scipy import signal

from brainswitch.lab.features import FilterBank
from brainswitch.lab.signals import Floats


class ColouredNoise:
    """Independent sources of unit variance, with a filter's spectrum."""

    def __init__(self, rng: np.random.Generator, sos: Floats, sources: int) -> None:
        self._rng, self._sources = rng, sources
        self._scale = 1 / np.linalg.norm(signal.sosfilt(sos, signal.unit_impulse(8192)))
        self._filter = FilterBank(sos[None], sources)
        self._filter.run(np.zeros((1, sources)))  # start from silence

    def advance(self, samples: int) -> Floats:
        white = self._rng.standard_normal((samples, self._sources))
        return self._scale * self._filter.run(white)[0]


class OrnsteinUhlenbeck:
    """Slowly wandering values of unit variance, with the time constant `time_s`."""

    def __init__(self, rng: np.random.Generator, count: int, time_s: float) -> None:
        self._rng, self._time_s = rng, time_s
        self._values = np.zeros(count)

    def advance(self, seconds: float) -> Floats:
        kept = np.exp(-seconds / self._time_s)
        fresh = np.sqrt(1 - kept**2) * self._rng.standard_normal(len(self._values))
        self._values = kept * self._values + fresh
        return self._values
