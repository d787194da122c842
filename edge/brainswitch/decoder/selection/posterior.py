"""The posterior over every message of a tree, and over the ways of not answering."""

from bisect import bisect_left
from functools import cache

import numpy as np

from brainswitch.decoder.selection.messages import ChildMasses, Messages, Offer, Prefix
from brainswitch.decoder.streams import Flags, Floats

RESTING, STOPPED, REACTING = -3, -2, -1
"""The last three hypotheses: the person has only rested; began to answer and has since rested; or
reacts to every offer, whatever it is."""

_AFTER_ALL = chr(0x10FFFF)


class Posterior:
    """Keeps one hypothesis for all the messages that no offer has yet told apart.

    Those are the messages under one node of the `frontier`. They have had the same evidence, so
    their shares are still the prior's. Nothing is lost, however large the tree is.
    """

    def __init__(self, messages: Messages, log_odds_of_others: Floats) -> None:
        self._messages = messages
        self.frontier: list[Prefix] = [""]
        """Sorted, so that the nodes under any prefix lie side by side."""
        self.log_odds = np.array([0.0, *log_odds_of_others])
        """For each node of the frontier, and then for the three other hypotheses."""
        self._branches: dict[Prefix, str] = {}

    @property
    def probabilities(self) -> Floats:
        odds = np.exp(self.log_odds - self.log_odds.max())
        return odds / odds.sum()

    @property
    def messages_log_odds(self) -> float:
        return float(np.logaddexp.reduce(self.log_odds[:RESTING]))

    @property
    def given_a_message(self) -> Floats:
        """The probability of each node of the frontier, if the person means any message."""
        return np.exp(self.log_odds[:RESTING] - self.messages_log_odds)

    @property
    def masses(self) -> ChildMasses:
        """The probability of each node's children, as it is now, if the person means a message."""
        totals = running_totals(self.given_a_message[:, None])
        return cache(lambda stem: self.child_sums(stem, totals)[:, 0])

    def span(self, prefix: Prefix) -> slice:
        """The nodes of the frontier that begin with a prefix."""
        first = bisect_left(self.frontier, prefix)
        return slice(first, bisect_left(self.frontier, prefix + _AFTER_ALL, first))

    def split(self, stem: Prefix) -> list[int] | None:
        """Expand the frontier until it tells the children of `stem` apart.

        Return the earlier hypothesis that each one now comes from, or None if nothing changed.
        """
        origins = None
        for node in (stem[:end] for end in range(len(stem) + 1)):
            if node in self._branches:
                continue
            characters, shares = self._messages.children(node)
            order = sorted(range(len(characters)), key=characters.__getitem__)
            at = bisect_left(self.frontier, node)
            self._branches[node] = characters
            self.frontier[at : at + 1] = [node + characters[each] for each in order]
            origins = origins or list(range(len(self.log_odds)))
            origins[at : at + 1] = [origins[at]] * len(order)
            with np.errstate(divide="ignore"):
                children = self.log_odds[at] + np.log(shares[order])
            self.log_odds = np.concatenate([self.log_odds[:at], children, self.log_odds[at + 1 :]])
        return origins

    def inside(self, offer: Offer) -> Flags:
        """The hypotheses whose message begins with something on offer. Its stem must be split."""
        inside = np.zeros(len(self.log_odds), dtype=bool)
        for prefix in offer:
            inside[self.span(prefix)] = True
        return inside

    def child_sums(self, stem: Prefix, totals: Floats) -> Floats:
        """Sum values over the messages under each child of any node.

        `totals` is (frontier + 1, values): the running total of the values, from a row of zeros.
        """
        if characters := self._branches.get(stem):
            spans = [self.span(stem + each) for each in characters]
            return totals[[each.stop for each in spans]] - totals[[each.start for each in spans]]
        at = bisect_left(self.frontier, stem + "\0") - 1
        share = 1.0
        for end in range(len(self.frontier[at]), len(stem)):
            characters, shares = self._messages.children(stem[:end])
            share *= shares[characters.index(stem[end])]
        return np.outer(share * self._messages.children(stem)[1], totals[at + 1] - totals[at])


def running_totals(values: Floats) -> Floats:
    """Prepare (frontier, values) for `Posterior.child_sums`."""
    return np.concatenate([np.zeros((1, values.shape[1])), np.cumsum(values, axis=0)])
