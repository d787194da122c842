"""A question in time: when each offer is made, when it is read, and when to give up."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from brainswitch.decoder.events import NoAnswer
from brainswitch.decoder.selection.dealing import Deal
from brainswitch.decoder.selection.messages import Offer, Prefix
from brainswitch.decoder.selection.score_buffer import ScoreBuffer
from brainswitch.decoder.selection.sequential_test import SequentialTest
from brainswitch.decoder.selection.settings import ResponseModel, lead_s
from brainswitch.decoder.streams import HOP_S

Purpose = Literal["question", "wake", "open"]

# Both were chosen by judgement.
MAX_UNHEARD, MAX_INVALID = 3, 6
"""A selection ends after this many offers in a row that were not presented, or had no signal."""
GUESS_PROBABILITY = 0.3
"""A partner's guess is taken to be right at least this often."""


@dataclass
class ScheduledOffer:
    """An offer (an inquiry) with its times."""

    deal: Deal
    start_s: float
    end_s: float
    branches: list[str]
    preview_s: float
    """When enough of the response has been seen to choose the next offer."""
    read_s: float
    """When the slowest of `branches` has seen all of the response, and the offer is read."""
    heard: bool = True
    previewed: bool = False


class SelectionResult(NamedTuple):
    """The chosen message, or None and the reason why there is none."""

    choice: Prefix | None
    reason: NoAnswer | None = None


class Selection:
    """One question or wake confirmation: it schedules offers, and tests their readings.

    A response outlasts its effort, so the next offer is announced while the last is still being
    read. It is chosen from the part that has been seen. Only whole readings count as evidence.
    """

    def __init__(
        self,
        purpose: Purpose,
        test: SequentialTest,
        responses: Mapping[str, ResponseModel],
        *,
        time_s: float,
        free_s: float,
    ) -> None:
        self.purpose, self.test = purpose, test
        self.free_s = free_s
        """The earliest start of another offer."""
        self._responses, self._began_s = responses, time_s
        self._unread: list[ScheduledOffer] = []
        self._last: Offer = ()
        self._wanted: list[Deal] = []
        """Offers to make before any that the test would choose: a repeat, or a guess."""
        self._unheard = self._invalid = 0  # in a row
        self._offers = self._unheard_offers = 0  # in all

    def void_offer(self) -> None:
        """Disregard the latest offer, which did not reach the person, and make it again."""
        if self._unread:
            self._unread[-1].heard = False
            self._last = ()  # What it said of the text so far must be said again too.

    def guess(self, offer: Offer) -> None:
        """Offer a partner's guess next. It is chosen only if the person takes it up."""
        self.test.favour(offer, GUESS_PROBABILITY)
        self._wanted = [self.test.chooser.plain(offer)]

    def step(self, time_s: float, scores: ScoreBuffer) -> ScheduledOffer | SelectionResult | None:
        """Return a new offer, the result, or None while an offer is under way."""
        if not self._responses:
            return SelectionResult(None, NoAnswer.WEAK_MODEL)
        is_due = self._unread and time_s >= self._unread[0].read_s
        if is_due and (result := self._read(self._unread.pop(0), time_s, scores)):
            return result
        if not self._unread:
            return self._schedule(self.test, time_s, scores) or self._out_of_time()
        latest = self._unread[-1]
        if len(self._unread) > 1 or latest.previewed or time_s < latest.preview_s:
            return None
        latest.previewed = True
        readings = scores.readings(latest.branches, time_s - latest.start_s)
        if not (latest.heard and readings):
            return None
        preview = self.test.copy()
        preview.add(time_s, latest.deal, readings)
        is_last = preview.choice is not None or preview.is_futile
        return None if is_last else self._schedule(preview, time_s, scores)

    def _read(
        self, made: ScheduledOffer, time_s: float, scores: ScoreBuffer
    ) -> SelectionResult | None:
        self._offers += 1
        self._unheard_offers += not made.heard
        self._unheard = 0 if made.heard else self._unheard + 1
        if self._unheard >= MAX_UNHEARD:
            return SelectionResult(None, NoAnswer.NOT_PRESENTED)
        readings = scores.readings(made.branches, time_s - made.start_s)
        self._invalid = 0 if readings else self._invalid + 1
        if self._invalid >= MAX_INVALID:
            return SelectionResult(None, NoAnswer.POOR_SIGNAL)
        if not (made.heard and readings):
            self._wanted = self._wanted or [made.deal]
            return None
        self.test.add(time_s, made.deal, readings)
        if (choice := self.test.choice) is not None:
            return SelectionResult(choice)
        return SelectionResult(None, NoAnswer.UNCLEAR) if self.test.is_futile else None

    def _schedule(
        self, test: SequentialTest, time_s: float, scores: ScoreBuffer
    ) -> ScheduledOffer | None:
        """Announce the next offer, unless it would pass the question's limit."""
        deal = self._wanted.pop() if self._wanted else test.next_offer(self._last)
        earliest_s = time_s + float(lead_s(test.chooser.saying_s(deal, self._last)))
        start_s = math.ceil(max(earliest_s, self.free_s) / HOP_S - 1e-9) * HOP_S
        branches = scores.in_use()
        responses = [self._responses[name] for name in branches]
        read_s = start_s + max(each.to_s for each in responses)
        if read_s > self._began_s + test.messages.limit_s(test.longest_draft) - HOP_S:
            return None
        end_s = start_s + max(each.offer_s for each in responses)
        preview_s = max(end_s, start_s + max(each.preview_s for each in responses))
        self.free_s = start_s + max(each.cycle_s for each in responses)
        self._unread.append(ScheduledOffer(deal, start_s, end_s, branches, preview_s, read_s))
        self._last = deal.offer
        return self._unread[-1]

    def _out_of_time(self) -> SelectionResult:
        """The result at the time limit. It blames the offers if half of them were unheard."""
        lost = 2 * self._unheard_offers >= self._offers > 0
        return SelectionResult(None, NoAnswer.NOT_PRESENTED if lost else NoAnswer.UNCLEAR)
