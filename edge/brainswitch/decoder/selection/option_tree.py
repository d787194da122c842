"""Messages from a fixed tree of options: a yes or no, a list, the board, or a confirmation."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np

from brainswitch.decoder.selection.messages import (
    MAX_OFFERED,
    Candidates,
    ChildMasses,
    Offer,
    Prefix,
)
from brainswitch.decoder.streams import Floats

# All were chosen by judgement.
LIMIT_PER_OPTION_S = 120.0
"""A question lasts at most this long for each option, or for each of `MAX_BREADTH`."""
MAX_BREADTH = 14
LIKELIEST_CONSIDERED = 5
"""Offers are made up from this many of a group's likeliest options."""
MIN_GROUP_MASS = 0.02
"""The options in a group that is less likely than this are not offered one by one."""
STOPPED_ODDS = 0.002


class OptionTree:
    """The nodes are listed with each parent before its children. The root's index is -1.

    `weights` counts only for the leaves. With no `parents` the options are a flat list, and events
    give each as its text; otherwise each is the list of labels from the root.
    """

    rest_emphasis, stop_suspicion, stopped_odds = 1.0, 1.0, STOPPED_ODDS

    def __init__(
        self,
        labels: Sequence[str],
        parents: Sequence[int] = (),
        weights: Sequence[float] = (),
        say_s: Sequence[float] = (),
    ) -> None:
        self._labels, self._is_flat = labels, not parents
        self._say_s = say_s or [0.0] * len(labels)
        self._children: dict[Prefix, list[int]] = {"": []}
        self.prefixes: list[Prefix] = []
        """The name of each node, by its index."""
        for index, parent in enumerate(parents or [-1] * len(labels)):
            stem = self.prefixes[parent] if parent >= 0 else ""
            siblings = self._children.setdefault(stem, [])
            self.prefixes.append(stem + chr(len(siblings)))
            siblings.append(index)
        self._index = {prefix: index for index, prefix in enumerate(self.prefixes)}
        self._weights = np.array(weights or [1.0] * len(labels), float)
        self._weights /= self._weights.max()  # So that no sum of them overflows.
        for stem in sorted(self._children.keys() - {""}, key=len, reverse=True):
            self._weights[self._index[stem]] = self._weights[self._children[stem]].sum()
        self.breadth = float(min(len(self._index.keys() - self._children.keys()), MAX_BREADTH))

    def children(self, node: Prefix) -> tuple[str, Floats]:
        weights = self._weights[self._children.get(node, [])]
        return "".join(map(chr, range(len(weights)))), weights / (weights.sum() or 1)

    def candidates(self, masses: ChildMasses, last: Offer, dealt: bool) -> Iterator[Candidates]:
        """Up to three of one group's likeliest options. A lone option alternates with rest."""
        stems = [""]
        for stem in stems:
            mass, indices = masses(stem), self._children[stem]
            likeliest = np.argsort(-mass, kind="stable")
            # Options that tie for the last place are all considered, so that order favours none.
            tied = mass >= mass[likeliest[:LIKELIEST_CONSIDERED][-1]] * (1 - 1e-9)
            considered = min(len(mass), LIKELIEST_CONSIDERED)
            subsets = _subsets(considered, with_rest=self.breadth == 1, with_all=dealt)
            members = np.concatenate(
                [_spread(subsets, order, len(mass)) for order in _turns(likeliest, mass, tied)]
            )
            say_s = np.array([self._say_s[each] for each in indices])
            saying_s = members @ say_s + self._group_s(stem, last)
            yield Candidates(stem, members, np.maximum(saying_s, say_s.min()))
            stems += [
                self.prefixes[index]
                for index, each in zip(indices, mass, strict=True)
                if each >= MIN_GROUP_MASS and self.prefixes[index] in self._children
            ]

    def saying_s(self, offer: Offer, last: Offer) -> float:
        if not offer:
            return self._say_s[0]
        options_s = sum(self._say_s[self._index[each]] for each in offer)
        return options_s + self._group_s(offer[0][:-1], last)

    def foil(self, message: Prefix) -> Prefix | None:
        """None is needed: a question this short weighs all of its offers against a reaction."""
        return None

    def limit_s(self, draft: Prefix) -> float:
        options = len(self._labels) if self._is_flat else self.breadth
        return LIMIT_PER_OPTION_S * max(options, 2)  # A confirmation's other option is rest.

    def describe_offer(self, offer: Offer, draft: Prefix, masses: ChildMasses) -> dict[str, Any]:
        indices = [self._index[each] for each in offer]
        options = (
            [self._labels[each] for each in indices] if self._is_flat else map(self._path, offer)
        )
        return {"options": list(options), "indices": indices}

    def describe_answer(self, message: Prefix | None, draft: Prefix) -> dict[str, Any]:
        index = None if message is None else self._index[message]
        return {"option": None if index is None else self._labels[index], "index": index}

    def _path(self, node: Prefix) -> list[str]:
        return [self._labels[self._index[node[: end + 1]]] for end in range(len(node))]

    def _group_s(self, stem: Prefix, last: Offer) -> float:
        """A group's label is said before its options, unless the last offer was from it too."""
        is_new = stem and not (last and last[0][:-1] == stem)
        return self._say_s[self._index[stem]] if is_new else 0.0


@cache
def _subsets(options: int, *, with_rest: bool, with_all: bool) -> Floats:
    most = options if with_all else max(options - 1, 1)
    sizes = range(0 if with_rest else 1, min(MAX_OFFERED, most) + 1)
    chosen = [each for size in sizes for each in combinations(range(options), size)]
    return np.array([[float(option in each) for option in range(options)] for each in chosen])


def _spread(subsets: Floats, order: Sequence[int], children: int) -> Floats:
    members = np.zeros((len(subsets), children))
    members[:, order[: subsets.shape[1]]] = subsets
    return members


def _turns(likeliest: Any, mass: Floats, tied: Any) -> Iterator[list[int]]:
    """The ranking, once for each option that could have the last place that is considered."""
    ranked = likeliest[: tied.sum()].tolist()
    level = [each for each in ranked if math.isclose(mass[each], mass[ranked[-1]], rel_tol=1e-9)]
    above = ranked[: len(ranked) - len(level)]
    for turn in range(len(level) if len(ranked) > LIKELIEST_CONSIDERED else 1):
        yield above + level[turn:] + level[:turn]
