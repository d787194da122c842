"""The default recipe's features with SciPy, pyRiemann and NumPy. Each takes (channels, samples)."""

from collections import deque

import numpy as np
from pyriemann.geometry.base import logm
from pyriemann.geometry.tangentspace import upper

from brainswitch.lab.features import Stage
from brainswitch.lab.signals import HOP_S, Floats
from brainswitch_host.benchmark.filter_bank import ScipyFilter


class PyriemannTangent:
    """Tangent-space features by pyRiemann.

    Each hop is filtered and multiplied once, and all bands go to pyRiemann together.

    Its `TangentSpace` would find the mean's inverse root again at every call, so that is kept.
    """

    def __init__(self, stage: Stage) -> None:
        self._bands = [ScipyFilter(sos) for sos in stage.arrays["sos"]]
        self._whiteners = np.ascontiguousarray(stage.arrays["whiteners"].mT)
        self._gains = stage.arrays["gains"][:, None]
        bands, sources, _ = self._whiteners.shape
        self._shrinkage = stage.settings["shrinkage"]
        self._towards = self._shrinkage * np.eye(sources)
        self._hops, self._window_hops = 0, round(stage.settings["window_s"] / HOP_S)
        self._products = np.zeros((self._window_hops, bands, sources, sources))
        self._sum = np.zeros((bands, sources, sources))
        self._ages = [0, *(round(each / HOP_S) for each in stage.settings["context_s"])]
        self._history: deque[Floats] = deque(maxlen=max(self._ages) + 1)

    def __call__(self, hop: Floats) -> Floats | None:
        sources = self._whiteners @ np.array([band(hop) for band in self._bands])
        slot = self._products[self._hops % self._window_hops]
        self._sum -= slot
        self._sum += np.matmul(sources, sources.mT, out=slot)
        self._hops += 1
        if self._hops < self._window_hops:
            return None
        scale = (1 - self._shrinkage) / (self._window_hops * hop.shape[1])
        vectors = (upper(logm(scale * self._sum + self._towards)) * self._gains).ravel()
        self._history.extendleft([vectors] * (1 if self._history else max(self._ages) + 1))
        return np.concatenate([self._history[age] for age in self._ages])


class NumpyLaterality:
    def __init__(self, stage: Stage) -> None:
        window, baseline = (_taper(stage.settings[each]) for each in ("window_s", "baseline_s"))
        self._weights = np.array(
            [np.pad(window, (len(baseline), 0)), np.pad(baseline, (0, len(window)))]
        )
        self._means_cm_s = np.full((self._weights.shape[1], 2), np.nan)
        self._selected = np.array(stage.settings["selected"])

    def __call__(self, cm_s: Floats) -> Floats:
        """NaN until the baseline has filled."""
        self._means_cm_s[:-1] = self._means_cm_s[1:]
        self._means_cm_s[-1] = cm_s.mean(axis=1)
        (left, right), (left_was, right_was) = np.log(self._weights @ self._means_cm_s).tolist()
        flow, ratio = (left + right) / 2, left - right
        values = flow, flow - (left_was + right_was) / 2, ratio, ratio - (left_was - right_was)
        return np.array(values)[self._selected]


def _taper(length_s: float) -> Floats:
    middles_s = np.arange(HOP_S / 2, length_s, HOP_S)
    taper = np.minimum(np.minimum(middles_s, middles_s[::-1]), 1)
    return taper / taper.sum()
