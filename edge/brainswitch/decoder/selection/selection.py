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

# The timing and limits of a selection. All were chosen by judgement.
AFTER_SAYING_S = 1.0
"""The pause between the last spoken option and the start of the offer."""
LIMIT_PER_OPTION_S = 120.0
"""A selection lasts at most this long for each of its options."""
MAX_UNHEARD, MAX_INVALID = 3, 6
"""It ends after this many offers in a row that were not presented, or had no clean signal."""


class ScheduledOffer(NamedTuple):
    """A group of options offered together (an inquiry), with its times."""

    indices: tuple[int, ...]
    start_s: float
    end_s: float
    branches: list[str]
    read_s: float
    """When the slowest of `branches` has seen the response, and the offer is read."""


class SelectionResult(NamedTuple):
    """The index of the chosen option, or None and the reason why there is none."""

    choice: int | None
    reason: str = ""


UNCLEAR = SelectionResult(None, "no clear answer")


class Selection:
    """One question or wake confirmation: it schedules offers, and tests their readings."""

    def __init__(
        self,
        purpose: Purpose,
        options: Sequence[str],
        say_s: Sequence[float],
        settings: QuestionSettings,
        carried_prior: Mapping[str, BaselineEstimate],
        *,
        time_s: float,
        free_s: float,
    ) -> None:
        self.purpose, self.options = purpose, options
        self.test = SequentialTest(len(options), settings, carried_prior)
        self.free_s = free_s
        """The earliest start of another offer."""
        self._say_s = say_s or [0.0] * len(options)
        self._responses = settings.responses
        # A wake confirmation's other option is rest.
        self._limit_s = time_s + LIMIT_PER_OPTION_S * max(len(options), 2) - HOP_S
        self._offer: ScheduledOffer | None = None
        self._heard = True
        self._unheard = self._invalid = 0

    def void_offer(self) -> None:
        """Disregard the offer under way, which did not reach the person, and make it again."""
        self._heard = self._offer is None

    def step(self, time_s: float, scores: ScoreBuffer) -> ScheduledOffer | SelectionResult | None:
        """Return a new offer, the result, or None while an offer is under way."""
        if not self._responses:
            return SelectionResult(None, "the model cannot tell an effort from rest")
        if (last := self._offer) is None:
            return self._schedule(self.test.next_offer(), time_s, scores)
        if time_s < last.read_s:
            return None
        self._unheard = 0 if self._heard else self._unheard + 1
        if self._unheard >= MAX_UNHEARD:
            return SelectionResult(None, "the offers could not be presented")
        readings = scores.readings(last.branches, time_s - last.start_s)
        self._invalid = 0 if readings else self._invalid + 1
        if self._invalid >= MAX_INVALID:
            return SelectionResult(None, "the signal was too poor")
        if not (self._heard and readings):
            return self._schedule(last.indices, time_s, scores)
        self.test.add(time_s, last.indices, readings)
        if (choice := self.test.choice) is not None:
            return SelectionResult(choice)
        if self.test.is_futile:
            return UNCLEAR
        return self._schedule(self.test.next_offer(), time_s, scores)

    def _schedule(
        self, indices: tuple[int, ...], time_s: float, scores: ScoreBuffer
    ) -> ScheduledOffer | SelectionResult:
        lead_s = max(LEAD_S, sum(self._say_s[each] for each in indices) + AFTER_SAYING_S)
        start_s = math.ceil(max(time_s + lead_s, self.free_s) / HOP_S) * HOP_S
        branches = scores.in_use()
        responses = [self._responses[name] for name in branches]
        read_s = start_s + max(each.to_s for each in responses)
        if read_s > self._limit_s:
            return UNCLEAR
        end_s = start_s + max(each.offer_s for each in responses)
        self.free_s = start_s + max(each.cycle_s for each in responses)
        self._offer, self._heard = ScheduledOffer(indices, start_s, end_s, branches, read_s), True
        return self._offer
