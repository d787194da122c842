"""Messages that are spelt: any text, with a language model as its prior.

A prefix is the text so far, and a full stop ends a message.
"""

import heapq
from collections.abc import Iterator, Sequence
from itertools import combinations, takewhile
from typing import Any, NamedTuple

import numpy as np

from brainswitch.decoder.language.letters import FULL_STOP, SPACE, to_text
from brainswitch.decoder.language.model import LanguageModel
from brainswitch.decoder.selection.messages import (
    MAX_OFFERED,
    Candidates,
    ChildMasses,
    Offer,
    Prefix,
)
from brainswitch.decoder.streams import Floats

# The time that a listener needs, in seconds. All were chosen by judgement.
LETTER_S = 0.4
"""For each letter of the text so far that is read out."""
WORD_S, WORD_LETTER_S = 1.6, 0.07
"""For a longer stretch, which is said as words: a fixed time, and so much for each letter."""
ENDING_S = 0.5
"""For each ending on offer, unless its wording takes longer. A run has two: its first and last."""
LIMIT_PER_LETTER_S = 900.0
"""A spelling is given up when it has taken this long for each letter of its draft, and one more."""

# Which offers are considered. These bound the work of one decision.
MIN_STEM_MASS, MAX_STEM_MASS = 0.1, 0.999
"""Offers branch off the likeliest text, where it is neither this unlikely nor this sure."""
MAX_STEMS = 8
LIKELIEST_CONSIDERED = 4
"""Offers of single endings are made up from this many of the likeliest."""
WORDS_SHOWN, MAX_WORD_SEARCH_STEPS = 3, 24

BREADTH = 14
"""A spelling waits for the person to begin as long as a list of this many options does."""
REST_EMPHASIS = 30.0
"""Without it, noise leads from letter to letter for many minutes before rest is put to the test.

On four people's training runs it halved the time to give up on rest, and cost no speed.
"""
STOP_SUSPICION, STOPPED_ODDS = 0.04, 0.01
"""Nobody can call from within a spelling, so it must soon let go of someone who has stopped. Rest
always fits some other letter, and only a broad offer can show that they have.

On five people's training runs these halved the time to leave, and cost 3 % in speed.
"""


class SpokenOffer(NamedTuple):
    """An offer as it is read out: what is new of the text so far, and then the endings."""

    lead_in: str
    """From the start of the first word that has changed. Empty if nothing has."""
    endings: str
    is_run: bool
    """The endings follow each other in the alphabet, so only the first and last are said."""
    is_restart: bool
    """The text has gone back to its very start, which leaves no words to read out."""


def spoken(offer: Offer, last: Offer) -> SpokenOffer:
    endings = "".join(each[-1] for each in offer)
    stem, last_stem = offer[0][:-1], last[0][:-1] if last else ""
    is_restart = bool(last_stem) and not stem
    return SpokenOffer(_lead_in(stem, last_stem), endings, len(endings) > MAX_OFFERED, is_restart)


def _lead_in(stem: Prefix, last_stem: Prefix) -> str:
    if stem == last_stem:
        return ""
    pairs = zip(stem[:-1], last_stem, strict=False)
    shared = sum(1 for _ in takewhile(lambda pair: pair[0] == pair[1], pairs))
    return stem[stem.rfind(SPACE, 0, shared) + 1 :]


class Spelling:
    """`say_s` is how long each of the model's symbols takes to say as an ending, if known."""

    breadth, rest_emphasis = float(BREADTH), REST_EMPHASIS
    stop_suspicion, stopped_odds = STOP_SUSPICION, STOPPED_ODDS

    def __init__(self, model: LanguageModel, say_s: Sequence[float] = ()) -> None:
        self._model, self._symbols = model, model.symbols
        self._ending_s = np.maximum(say_s or np.zeros(len(self._symbols)), ENDING_S)
        self._voice_letter_s = float(np.median(say_s)) if say_s else 0.0
        letters = model.alphabet
        runs = [
            (first, last)
            for first in range(len(letters))
            for last in range(first + MAX_OFFERED, len(letters))
        ]
        positions = np.arange(len(self._symbols))
        self._runs = np.array([(first <= positions) & (positions <= last) for first, last in runs])
        self._runs = self._runs.reshape(-1, len(positions)).astype(float)
        self._runs_s = self._ending_s[np.array(runs, int).reshape(-1, 2)].sum(axis=1)

    def children(self, node: Prefix) -> tuple[str, Floats]:
        if node.endswith(FULL_STOP):
            return "", np.empty(0)
        return self._symbols, self._model.next_symbols(node)

    def candidates(self, masses: ChildMasses, last: Offer, dealt: bool) -> Iterator[Candidates]:
        """A few likely endings or a run of the alphabet, at points along the likeliest text.

        That text runs on past the draft while it is likely, so whole words are offered too.
        """
        last_stem = last[0][:-1] if last else ""
        for stem, mass in self._stems(masses):
            possible = self._model.next_symbols(stem) > 0
            likeliest = [
                each for each in np.argsort(-mass)[:LIKELIEST_CONSIDERED] if possible[each]
            ]
            sizes = range(1, MAX_OFFERED + 1)
            groups = [each for size in sizes for each in combinations(likeliest, size)]
            members = np.zeros((len(groups), len(mass)))
            for row, group in zip(members, groups, strict=True):
                row[list(group)] = 1
            endings_s = np.concatenate([members @ self._ending_s, self._runs_s])
            members = np.concatenate([members, self._runs])
            saying_s = endings_s + self._lead_in_s(stem, last_stem)
            yield Candidates(stem, members, saying_s, 2 * max(ENDING_S, self._voice_letter_s))

    def saying_s(self, offer: Offer, last: Offer) -> float:
        _, endings, is_run, _ = spoken(offer, last)
        said = endings[0] + endings[-1] if is_run else endings
        endings_s = sum(self._ending_s[self._symbols.index(each)] for each in said)
        return float(endings_s + self._lead_in_s(offer[0][:-1], last[0][:-1] if last else ""))

    def foil(self, message: Prefix) -> Prefix | None:
        """The same words with more to come. Without it, a level that jumped would end a message."""
        return message.removesuffix(FULL_STOP) + SPACE

    def limit_s(self, draft: Prefix) -> float:
        return LIMIT_PER_LETTER_S * (len(draft) + 1)

    def describe_offer(self, offer: Offer, draft: Prefix, masses: ChildMasses) -> dict[str, Any]:
        return {
            "options": list(offer),
            "draft": draft.removesuffix(FULL_STOP),
            "likeliest": self._likeliest_texts(draft.removesuffix(FULL_STOP), masses),
        }

    def describe_answer(self, message: Prefix | None, draft: Prefix) -> dict[str, Any]:
        if message is None:
            return {"option": None, "index": None, "draft": draft.removesuffix(FULL_STOP)}
        return {"option": to_text(message.removesuffix(FULL_STOP)), "index": None}

    def _stems(self, masses: ChildMasses) -> list[tuple[Prefix, Floats]]:
        """The nodes along the likeliest text at which there is something left to learn."""
        stem, stems = "", []
        while True:
            mass = masses(stem)
            best = int(mass.argmax())
            stems.append((stem, mass))
            stem += self._symbols[best]
            if mass[best] < MIN_STEM_MASS or stem.endswith(FULL_STOP):
                break
        # The doubt at a node is the mass that leaves the likeliest text there.
        open_stems = [each for each in stems[:-1] if each[1].max() < MAX_STEM_MASS]
        open_stems.sort(key=lambda each: each[1].max() - each[1].sum())
        return [*open_stems[: MAX_STEMS - 1], stems[-1]]

    def _lead_in_s(self, stem: Prefix, last_stem: Prefix) -> float:
        """What the listener needs, or what a measured voice does if that is longer."""
        if not stem:
            return 2 * max(ENDING_S, self._voice_letter_s) * bool(last_stem)
        text = _lead_in(stem, last_stem)
        words, space, partial = text.rpartition(SPACE)
        voice_s = self._voice_letter_s * (len(partial) + 2 * len(space))
        voice_s += WORD_LETTER_S * len(words) * bool(voice_s)
        return max(voice_s, min(LETTER_S * len(text), WORD_S + WORD_LETTER_S * len(text)))

    def _likeliest_texts(self, draft: Prefix, masses: ChildMasses) -> list[str]:
        """The draft with its last word completed in the likeliest ways: a best-first search."""
        found: list[str] = []
        queue = [(0.0, False, draft)]
        for _ in range(MAX_WORD_SEARCH_STEPS):
            while queue and queue[0][1]:
                found.append(heapq.heappop(queue)[2])
            if len(found) >= WORDS_SHOWN or not queue:
                break
            text = heapq.heappop(queue)[2]
            mass = masses(text)
            if ends := float(mass[-2:].sum()):
                heapq.heappush(queue, (-ends, True, text))
            for index in np.argsort(-mass[:-2])[:LIKELIEST_CONSIDERED]:
                heapq.heappush(queue, (-float(mass[index]), False, text + self._symbols[index]))
        return found[:WORDS_SHOWN]
