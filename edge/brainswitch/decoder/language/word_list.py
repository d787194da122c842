"""Words with their frequencies, held compactly and searched by their beginnings.

The languages' lists are those of the wordfreq package (Speer 2022; its data are CC BY-SA 4.0).
"""

import gzip
import importlib.util
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, lru_cache
from pathlib import Path

import msgpack
import numpy as np

from brainswitch.decoder.language.letters import family, to_letters
from brainswitch.decoder.streams import Floats

LONGEST_WORD_BYTES = 40
MAX_WORDS = 40_000
"""A language's most frequent words are kept, up to this many. Rarer ones are spelt out."""
MIN_LETTER_SHARE = 2e-4
"""A letter belongs to a language's alphabet if it is at least this share of its text."""
_NO_ALPHABET = ("zh", "ja")
"""Their lists are of ideographs, which cannot be offered in turn."""
_BASIC_LATIN = "abcdefghijklmnopqrstuvwxyz"


class WordList:
    """Sorted words in one array, with the running total of their probabilities."""

    def __init__(self, weighted_words: Iterable[tuple[str, float]]) -> None:
        pairs = [(word.encode(), weight) for word, weight in weighted_words]
        pairs = sorted(pair for pair in pairs if 0 < len(pair[0]) <= LONGEST_WORD_BYTES)
        # One byte more than the longest word leaves room for the end of a search's range.
        self._words = np.array([word for word, _ in pairs], f"S{LONGEST_WORD_BYTES + 1}")
        totals = np.cumsum([0.0, *(weight for _, weight in pairs)])
        self._totals = totals / (totals[-1] or 1)

    def __len__(self) -> int:
        return len(self._words)

    def shares(self, beginning: str, letters: Sequence[str]) -> Floats:
        """The probability that a word goes on with each letter, and last that it ends here."""
        start = beginning.encode()
        if len(start) > LONGEST_WORD_BYTES:
            return np.zeros(len(letters) + 1)
        lowest = [*(start + letter.encode() for letter in letters), start]
        # UTF-8 has no byte 0xFF, and no word has 0x01.
        highest = [*(each + b"\xff" for each in lowest[:-1]), start + b"\x01"]
        bounds = np.searchsorted(self._words, np.array([lowest, highest], self._words.dtype))
        shares = self._totals[bounds[1]] - self._totals[bounds[0]]
        return shares * [len(each) <= LONGEST_WORD_BYTES for each in lowest]


@cache
def listed_languages() -> list[str]:
    names = (
        path.name.removeprefix("small_").partition(".")[0] for path in _folder().glob("small_*")
    )
    return sorted(name for name in names if name not in _NO_ALPHABET)


def has_word_list(language: str) -> bool:
    return family(language) in listed_languages()


@lru_cache(maxsize=2)
def word_list(language: str) -> tuple[WordList, str]:
    """A language's words and its alphabet. Both are empty if it has no list."""
    if not has_word_list(language):
        return WordList(()), ""
    words = list(_read(family(language)))
    used: Counter[str] = Counter()
    for word, frequency in words:
        for letter in word:
            used[letter] += frequency  # type: ignore[assignment]
    letters = {each for each, use in used.items() if use >= MIN_LETTER_SHARE * used.total()}
    if "a" in letters and used["a"] >= 0.02 * used.total():  # Names need all of the Latin script.
        letters |= set(_BASIC_LATIN)
    else:
        letters -= set(_BASIC_LATIN)
    return WordList(each for each in words if letters.issuperset(each[0])), "".join(sorted(letters))


def _folder() -> Path:
    """The package's data. Importing the package itself would cost more memory than a list does."""
    spec = importlib.util.find_spec("wordfreq")
    assert spec and spec.origin
    return Path(spec.origin).with_name("data")


def _read(language: str) -> Iterator[tuple[str, float]]:
    """Read wordfreq's cBpack format: a header, then the words of each centibel of frequency."""
    count = 0
    with gzip.open(_folder() / f"small_{language}.msgpack.gz") as file:
        unpacker = msgpack.Unpacker(file)
        buckets = unpacker.read_array_header() - 1
        unpacker.skip()
        for centibels in range(buckets):
            for listed in unpacker.unpack():
                word = to_letters(listed.replace("'", ""), language)
                if all(unicodedata.category(each)[0] in "LM" for each in word):
                    count += 1
                    yield word, 10 ** (-centibels / 100)
            if count >= MAX_WORDS:
                return
