"""A question in time: when each offer is made, when it is read, and when to give up."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from brainswitch.decoder.selection.likelihood import BaselineEstimate
from brainswitch.decoder.selection.score_buffer import ScoreBuffer
from brainswitch.decoder.selection.sequential_test import SequentialTest
from brainswitch.decoder.selection.settings import LEAD_S, QuestionSettings
from brainswitch.decoder.streams import HOP_S

Purpose = Literal["question", "wake", "open"]

AFTER_SAYING_S = 1.0
LIMIT_PER_OPTION_S = 120.0
MAX_UNHEARD, MAX_SPOILT = 3, 6
"""In a row."""


class ScheduledOffer(NamedTuple):
    indices: tuple[int, ...]
    start_s: float
    end_s: float
    branches: list[str]
    read_s: float
    """When the slowest of them has seen the response."""


class SelectionResult(NamedTuple):
    choice: int | None
    reason: str = ""


UNCLEAR = SelectionResult(None, "no clear answer")


class Selection:
    def __init__(
        self,
        purpose: Purpose,
        options: Sequence[str],
        say_s: Sequence[float],
        settings: QuestionSettings,
        known: Mapping[str, BaselineEstimate],
        *,
        time_s: float,
        free_s: float,
    ) -> None:
        self.purpose, self.options = purpose, options
        self.ballot = SequentialTest(len(options), settings, known)
        self.free_s = free_s
        """The earliest start of another offer."""
        self._say_s = say_s or [0.0] * len(options)
        self._gauges = settings.gauges
        # A challenge's other option is rest.
        self._limit_s = time_s + LIMIT_PER_OPTION_S * max(len(options), 2) - HOP_S
        self._offer: ScheduledOffer | None = None
        self._heard = True
        self._unheard = self._spoilt = 0

    def void_offer(self) -> None:
        """The offer under way did not reach the person."""
        self._heard = self._offer is None

    def step(self, time_s: float, trace: ScoreBuffer) -> ScheduledOffer | SelectionResult | None:
        """A new offer, the end of the question, or nothing while an offer is under way."""
        if not self._gauges:
            return SelectionResult(None, "the model cannot tell an effort from rest")
        if (last := self._offer) is None:
            return self._make(self.ballot.next_offer(), time_s, trace)
        if time_s < last.read_s:
            return None
        self._unheard = 0 if self._heard else self._unheard + 1
        if self._unheard >= MAX_UNHEARD:
            return SelectionResult(None, "the offers could not be presented")
        readings = trace.readings(last.branches, time_s - last.start_s)
        self._spoilt = 0 if readings else self._spoilt + 1
        if self._spoilt >= MAX_SPOILT:
            return SelectionResult(None, "the signal was too poor")
        if not (self._heard and readings):
            return self._make(last.indices, time_s, trace)
        self.ballot.add(time_s, last.indices, readings)
        if (choice := self.ballot.choice) is not None:
            return SelectionResult(choice)
        if self.ballot.hopeless:
            return UNCLEAR
        return self._make(self.ballot.next_offer(), time_s, trace)

    def _make(
        self, indices: tuple[int, ...], time_s: float, trace: ScoreBuffer
    ) -> ScheduledOffer | SelectionResult:
        lead_s = max(LEAD_S, sum(self._say_s[each] for each in indices) + AFTER_SAYING_S)
        start_s = math.ceil(max(time_s + lead_s, self.free_s) / HOP_S) * HOP_S
        branches = trace.in_use()
        gauges = [self._gauges[name] for name in branches]
        read_s = start_s + max(each.to_s for each in gauges)
        if read_s > self._limit_s:
            return UNCLEAR
        end_s = start_s + max(each.offer_s for each in gauges)
        self.free_s = start_s + max(each.cycle_s for each in gauges)
        self._offer, self._heard = ScheduledOffer(indices, start_s, end_s, branches, read_s), True
        return self._offer
