"""What a question needs to know of the messages that could answer it.

Messages form a tree. A node is named by a `Prefix`, a string with one character for each step from
the root, so that a message begins with a prefix just when its string does.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol

from brainswitch.decoder.streams import Floats

Prefix = str
Offer = tuple[Prefix, ...]
"""Children of one node. The person makes an effort if their message begins with one of them."""

MAX_OFFERED = 3
"""The most options in one offer, which the listener has to remember. Chosen by judgement."""

ChildMasses = Callable[[Prefix], Floats]
"""Gives the posterior probability of each child of a node, among all messages."""


class Candidates(NamedTuple):
    """Offers that could be made from the children of one node."""

    stem: Prefix
    members: Floats
    """(offers, children): 1 where a child is in an offer."""
    saying_s: Floats
    """How long each offer takes to say."""
    further_run_s: float = 0.0
    """The time that each cut adds, when a run of the alphabet is dealt among several efforts."""


class Messages(Protocol):
    """A tree of messages with its prior, and the offers that a listener could follow."""

    breadth: float
    """About how many equally likely options it is as hard as. It sets how long rest may go on."""
    rest_emphasis: float
    """How many times over rest counts when offers are chosen, so that it is put to the test."""
    stop_suspicion: float
    """Once it is this likely that the person has stopped, offers are chosen as if it were even."""
    stopped_odds: float
    """The question ends when the odds that the person is still answering fall below these."""

    def children(self, node: Prefix) -> tuple[str, Floats]:
        """The character of each child, and its probability. A whole message has none."""

    def candidates(self, masses: ChildMasses, last: Offer, dealt: bool) -> Iterator[Candidates]:
        """The offers worth considering after the offer `last`, and if they will be `dealt`."""

    def saying_s(self, offer: Offer, last: Offer) -> float:
        """How long an offer takes to say, after the offer `last`."""

    def foil(self, message: Prefix) -> Prefix | None:
        """Something for the person to rest through, if a message's last efforts had no rest."""

    def limit_s(self, draft: Prefix) -> float:
        """How long the question may have lasted when the person has got as far as `draft`."""

    def describe_offer(self, offer: Offer, draft: Prefix, masses: ChildMasses) -> dict[str, Any]:
        """The details of an `offer` event."""

    def describe_answer(self, message: Prefix | None, draft: Prefix) -> dict[str, Any]:
        """The details of an `answer` event."""
