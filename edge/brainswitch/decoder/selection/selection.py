"""A question in time: when each offer is made, when it is read, and when to give up."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from brainswitch.decoder.events import NoAnswer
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
    reason: NoAnswer | None = None


class Selection:
    """One question or wake confirmation: it schedules offers, and tests their readings.

    `say_s` is how long each option takes to say. A wake confirmation has one option, whose time is
    also left before an offer of rest. `first` is the index of the option that the offers begin at.
    """

    def __init__(
        self,
        purpose: Purpose,
        options: Sequence[str],
        say_s: Sequence[float],
        settings: QuestionSettings,
        carried_prior: Mapping[str, BaselineEstimate],
        *,
        first: int,
        time_s: float,
        free_s: float,
    ) -> None:
        self.purpose, self.options = purpose, options
        self.test = SequentialTest(len(options), settings, carried_prior, first)
        self.free_s = free_s
        """The earliest start of another offer."""
        self._say_s = say_s or [0.0] * len(options)
        self._responses = settings.responses
        # A wake confirmation's other option is rest.
        self._limit_s = time_s + LIMIT_PER_OPTION_S * max(len(options), 2) - HOP_S
        self._offer: ScheduledOffer | None = None
        self._heard = True
        self._unheard = self._invalid = 0  # in a row
        self._offers = self._unheard_offers = 0  # in all

    def void_offer(self) -> None:
        """Disregard the offer under way, which did not reach the person, and make it again."""
        self._heard = self._offer is None

    def step(self, time_s: float, scores: ScoreBuffer) -> ScheduledOffer | SelectionResult | None:
        """Return a new offer, the result, or None while an offer is under way."""
        if not self._responses:
            return SelectionResult(None, NoAnswer.WEAK_MODEL)
        if (last := self._offer) is None:
            return self._schedule(self.test.next_offer(), time_s, scores)
        if time_s < last.read_s:
            return None
        self._offers += 1
        self._unheard_offers += not self._heard
        self._unheard = 0 if self._heard else self._unheard + 1
        if self._unheard >= MAX_UNHEARD:
            return SelectionResult(None, NoAnswer.NOT_PRESENTED)
        readings = scores.readings(last.branches, time_s - last.start_s)
        self._invalid = 0 if readings else self._invalid + 1
        if self._invalid >= MAX_INVALID:
            return SelectionResult(None, NoAnswer.POOR_SIGNAL)
        if not (self._heard and readings):
            return self._schedule(last.indices, time_s, scores)
        self.test.add(time_s, last.indices, readings)
        if (choice := self.test.choice) is not None:
            return SelectionResult(choice)
        if self.test.is_futile:
            return SelectionResult(None, NoAnswer.UNCLEAR)
        return self._schedule(self.test.next_offer(), time_s, scores)

    def _schedule(
        self, indices: tuple[int, ...], time_s: float, scores: ScoreBuffer
    ) -> ScheduledOffer | SelectionResult:
        saying_s = sum(self._say_s[each] for each in indices) if indices else self._say_s[0]
        lead_s = max(LEAD_S, saying_s + AFTER_SAYING_S)
        start_s = math.ceil(max(time_s + lead_s, self.free_s) / HOP_S) * HOP_S
        branches = scores.in_use()
        responses = [self._responses[name] for name in branches]
        read_s = start_s + max(each.to_s for each in responses)
        if read_s > self._limit_s:
            return self._out_of_time()
        end_s = start_s + max(each.offer_s for each in responses)
        self.free_s = start_s + max(each.cycle_s for each in responses)
        self._offer, self._heard = ScheduledOffer(indices, start_s, end_s, branches, read_s), True
        return self._offer

    def _out_of_time(self) -> SelectionResult:
        """The result at the time limit. It blames the offers if half of them were unheard."""
        lost = 2 * self._unheard_offers >= self._offers > 0
        return SelectionResult(None, NoAnswer.NOT_PRESENTED if lost else NoAnswer.UNCLEAR)
