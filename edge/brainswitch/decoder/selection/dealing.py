"""Dealing an offer's options among the efforts of a person who has several.

Efforts that training could not tell apart form one group, so options are dealt to groups. They are
numbered from 0.
"""

from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from brainswitch.decoder.selection.messages import MAX_OFFERED, Candidates, Messages, Offer
from brainswitch.decoder.streams import Floats, Indices

NOT_OFFERED = -1


class Deal(NamedTuple):
    """An offer, with the group of efforts that each of its options stands for."""

    offer: Offer
    groups: tuple[int, ...] = ()
    """Empty if any effort will do."""

    def options_of(self, group: int) -> Offer:
        if not self.groups:
            return self.offer
        pairs = zip(self.offer, self.groups, strict=True)
        return tuple(option for option, own in pairs if own == group)

    def saying_s(self, messages: Messages, last: Offer, naming_s: Sequence[float]) -> float:
        """How long it takes to say. `naming_s` is the time to name each group."""
        used = sorted(set(self.groups))
        if not used:
            return messages.saying_s(self.offer, last)
        first, *later = map(self.options_of, used)
        options_s = messages.saying_s(first, last)
        options_s += sum(messages.saying_s(each, first) for each in later)
        # A question that is only shown needs no time for names either.
        return options_s and options_s + sum(naming_s[each] for each in used)


def deal_out(
    candidates: Candidates, masses: Floats, strongest: Sequence[int], naming_s: Sequence[float]
) -> tuple[Indices, Floats]:
    """The ways to deal some candidate offers, and about how long each takes to say.

    A way is a row of (ways, children), with each child's group or `NOT_OFFERED`. Up to three
    options are dealt in every way. A run of the alphabet is cut into parts of about equal
    probability, which go to the `strongest` groups. No way gives every option to one group, since
    "left for yes or no" asks the person nothing.
    """
    members, sizes = candidates.members > 0, candidates.members.sum(axis=1)
    ways, saying_s = [], []
    for size in range(MAX_OFFERED + 1):
        rows, groups = sizes == size, _assignments(size, len(strongest))
        children = np.nonzero(members[rows])[1].reshape(rows.sum(), 1, size)
        dealt = np.full((rows.sum(), len(groups), len(masses)), NOT_OFFERED)
        np.put_along_axis(dealt, children, groups[None], axis=2)
        ways.append(dealt.reshape(-1, len(masses)))
        saying_s.append(np.repeat(candidates.saying_s[rows], len(groups)))
    if (runs := sizes > MAX_OFFERED).any():
        inside = members[runs] * (masses + 1e-300)
        positions = (inside.cumsum(axis=1) - inside / 2) / inside.sum(axis=1, keepdims=True)
        for parts in range(1, min(len(strongest), MAX_OFFERED) + 1):
            part = np.minimum((positions * parts).astype(np.intp), parts - 1)
            ways.append(np.where(members[runs], np.take(strongest, part), NOT_OFFERED))
            saying_s.append(candidates.saying_s[runs] + (parts - 1) * candidates.further_run_s)
    dealt, options_s = np.concatenate(ways), np.concatenate(saying_s)
    if (possible := masses > 0).sum() > 1:
        asks_something = np.ptp(dealt[:, possible], axis=1) > 0
        dealt, options_s = dealt[asks_something], options_s[asks_something]
    names_s = sum(each_s * (dealt == group).any(axis=1) for group, each_s in enumerate(naming_s))
    return dealt, options_s + (options_s > 0) * names_s


@cache
def _assignments(options: int, groups: int) -> Indices:
    return np.array([*product(range(groups), repeat=options)], dtype=np.intp)
