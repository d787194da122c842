"""Context in time: a window's features, joined by those of earlier windows."""

from collections import deque
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from brainswitch.decoder.features.many_hops import ManyHops, Rows, run_hops
from brainswitch.decoder.sensors.reading import Reading
from brainswitch.decoder.state import Array, Part, declare
from brainswitch.decoder.streams import HOP_S, Floats

if TYPE_CHECKING:
    from brainswitch.decoder.features import FeatureSet

# Limits on what a model file may ask for, chosen by judgement to bound memory and time.
MAX_EARLIER_WINDOWS, LONGEST_CONTEXT_S = 8, 30.0


def context_hops(context_s: Sequence[float]) -> list[int]:
    """How many hops ago each window ended, the present one first."""
    if len(context_s) > MAX_EARLIER_WINDOWS or not all(
        isinstance(each, int | float) and HOP_S <= each <= LONGEST_CONTEXT_S for each in context_s
    ):
        raise ValueError(
            f"context_s must list up to {MAX_EARLIER_WINDOWS} times, "
            f"each from {HOP_S} to {LONGEST_CONTEXT_S:g} s"
        )
    return [0, *(round(each / HOP_S) for each in context_s)]


class WithContext(ManyHops):
    """Gives a flat feature set's values now, then as they were each of `context_s` ago.

    A hop with no features counts as a repeat of the one before, and the time before the first as
    a repeat of the first. So a gap costs no history, and its end does not read as a change.
    """

    STATE = declare(features=("_features", Part), history=("_history", deque[Array]))

    def __init__(self, features: "FeatureSet", context_s: Sequence[float]) -> None:
        if len(features.shape) != 1:
            raise ValueError("only a flat list of features can have context_s")
        self._features = features
        self._ages = context_hops(context_s)
        self._span = max(self._ages) + 1
        self._history: deque[Floats] = deque(maxlen=self._span)
        """Newest first."""
        self.shape: tuple[int, ...] = (len(self._ages) * features.shape[0],)

    def run(self, readings: Sequence[Reading]) -> Rows:
        return list(map(self._joined, run_hops(self._features, readings)))

    def _joined(self, latest: Floats | None) -> Floats | None:
        history = self._history
        if latest is None:
            if history:
                history.appendleft(history[0])
            return None
        history.extendleft([latest] * (1 if history else self._span))
        return np.concatenate([history[age] for age in self._ages])

    def reset(self) -> None:
        self._features.reset()
        self._history.clear()
