"""The latest scores, from which any offer can be read."""

import math
from collections import deque
from collections.abc import Mapping
from itertools import islice

from brainswitch.decoder.selection.settings import ResponseModel
from brainswitch.decoder.state import declare
from brainswitch.decoder.streams import HOP_S

# Both values were chosen by judgement.
LOST_AFTER_S = 8.0
"""A branch that has had no score for this long is not waited for."""
SETTLING_S = 45.0
"""How long drift tracking is given to find a branch's resting level after a start or a fault."""


class ScoreBuffer:
    """A ring buffer of each branch's latest scores, with NaN for those not to be trusted."""

    STATE = declare(
        scores=("_scores", dict[str, deque[float]]),
        silent_s=("_silent_s", dict[str, float]),
        steady_s=("_steady_s", dict[str, float]),
    )

    def __init__(self, responses: Mapping[str, ResponseModel]) -> None:
        self._responses = responses
        self._hops = round(max((each.to_s for each in responses.values()), default=0) / HOP_S) + 1
        self._scores = {name: deque([math.nan] * self._hops, self._hops) for name in responses}
        self._silent_s = dict.fromkeys(responses, 0.0)
        self._steady_s = dict.fromkeys(responses, 0.0)

    def step(self, scores: Mapping[str, float]) -> None:
        """Add one hop's scores. A branch whose score cannot be trusted is left out of them."""
        for name, latest in self._scores.items():
            latest.append(score := self._responses[name].score(name, scores))
            self._silent_s[name] = self._silent_s[name] + HOP_S if math.isnan(score) else 0.0
            lost = self._silent_s[name] >= LOST_AFTER_S
            self._steady_s[name] = 0.0 if lost else self._steady_s[name] + HOP_S

    def invalidate(self) -> None:
        """Void all the scores so far."""
        for latest in self._scores.values():
            latest.extend([math.nan] * self._hops)
        self._steady_s = dict.fromkeys(self._responses, 0.0)

    def fresh(self) -> list[str]:
        """The branches whose resting level the switch has had too little time to find."""
        return [name for name, steady_s in self._steady_s.items() if steady_s < SETTLING_S]

    def in_use(self) -> list[str]:
        """The branches that an offer made now should wait for."""
        working = [name for name in self._responses if self._silent_s[name] < LOST_AFTER_S]
        names = working or list(self._responses)
        return [name for name in names if not self._responses[name].fallback_only] or names

    def readings(self, names: list[str], since_s: float) -> dict[str, float]:
        """Read the offer that started `since_s` ago, from the branches with clean signal."""
        first = self._hops - round(since_s / HOP_S)
        if first < 0:
            return {}
        readings = {
            name: self._responses[name].read(list(islice(self._scores[name], first, None)))
            for name in names
        }
        return {name: each for name, each in readings.items() if not math.isnan(each)}
