"""Which words tend to follow which: a pruned trigram model, for the languages that have one.

A table has one line for each context, and its lines are sorted. Tabs part a line's three fields:
the context's words, how many times likelier than usual a message is to end there, and the words
that follow, each with its share in centibels below one. What the shares leave over goes to the
context without its first word. `scripts/make_next_words.py` makes the English table.
"""

import gzip
from bisect import bisect_left
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

from brainswitch.decoder.language.letters import SPACE, family
from brainswitch.decoder.language.word_list import WordList

Context = tuple[str, ...]
"""The last words of a text. `START` stands before a message's first word."""
START = "<s>"
CONTEXT_WORDS = 2
TABLES = Path(__file__).with_name("data")


class NextWords:
    """One language's table. A line is parsed only when it is needed, which saves memory."""

    def __init__(self, lines: Iterable[bytes] = ()) -> None:
        self._lines = list(lines)
        self._followers = lru_cache(maxsize=32)(self._read_followers)

    def after(self, context: Context) -> list[tuple[WordList, float]]:
        """Lists of the words that follow a context, each with its share of all words there."""
        lists, left = [], 1.0
        for first in range(len(context)):
            words, share = self._followers(context[first:])
            if share:
                lists.append((words, left * share))
                left *= 1 - share
        return lists

    def ending_ratio(self, context: Context) -> float:
        """How many times likelier than usual it is that a message ends after a context."""
        known = (self._fields(context[first:]) for first in range(len(context)))
        return next((float(fields[1]) for fields in known if fields), 1.0)

    def _read_followers(self, context: Context) -> tuple[WordList, float]:
        fields = self._fields(context)
        entries = fields[2].split() if fields else []
        shares = [10 ** (-int(centibels) / 100) for centibels in entries[1::2]]
        return WordList(zip(entries[::2], shares, strict=True)), sum(shares)

    def _fields(self, context: Context) -> list[str]:
        """The fields of a context's line; none if it has no line."""
        key = f"{SPACE.join(context)}\t".encode()
        at = bisect_left(self._lines, key)
        is_known = at < len(self._lines) and self._lines[at].startswith(key)
        return self._lines[at].decode().split("\t") if is_known else []


@lru_cache(maxsize=2)
def next_words(language: str) -> NextWords:
    """A language's table, which is empty if it has none."""
    for path in TABLES.glob("*.tsv.gz"):
        if path.name == f"{family(language)}.tsv.gz":
            with gzip.open(path) as file:
                return NextWords(file)
    return NextWords()
