"""A language model: the probability of each next symbol of a message.

Each word comes from the language, from the person's own words, or letter by letter, so that any
word can be spelt. Where the language has a table of next words, the last two words count too.
"""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from brainswitch.decoder.language.letters import FULL_STOP, SPACE, alphabet_of, to_letters
from brainswitch.decoder.language.next_words import CONTEXT_WORDS, START, Context, next_words
from brainswitch.decoder.language.word_list import WordList, listed_languages, word_list
from brainswitch.decoder.streams import Floats
from brainswitch.support.errors import InputError

# These shares were chosen by judgement; none is fitted to any messages.
UNLISTED_SHARE = 0.02
"""The share of words that are in no list."""
MAX_OWN_SHARE, HALF_OWN_USES = 0.5, 100
"""The person's own words rise to this share, and reach half of it after so many uses."""
WORD_END = 0.2
"""The probability that an unlisted word ends after any letter: five letters on average."""
MESSAGE_END = 0.22
"""The probability that a message ends after a word: four or five words on average."""
MIN_ENDING_RATIO, MAX_ENDING_RATIO = 0.1, 4.0
"""How far the last words may change those odds. A message need not be a whole sentence."""

MAX_LETTERS = 120
"""The largest alphabet that can be offered."""
LONGEST_MESSAGE = 200
"""In symbols. At this length only the full stop can follow."""


class LanguageModel:
    """`own_words` gives how often the person has used each. `alphabet` replaces the language's."""

    def __init__(
        self, language: str, alphabet: str = "", own_words: Iterable[tuple[str, float]] = ()
    ) -> None:
        listed, usual_alphabet = word_list(language)
        own = [(to_letters(word, language), uses) for word, uses in own_words]
        if not (alphabet or usual_alphabet):
            raise InputError(
                f"there is no word list for the language {language!r}. Give its letters, or use "
                f"one of: {', '.join(listed_languages())}."
            )
        texts = [alphabet or usual_alphabet, *(word for word, _ in own)]
        self.alphabet = alphabet_of(texts, language)
        if not 2 <= len(self.alphabet) <= MAX_LETTERS:
            raise InputError(
                f"spelling needs from 2 to {MAX_LETTERS} letters. Change the alphabet."
            )
        self.symbols = self.alphabet + SPACE + FULL_STOP
        uses = sum(count for _, count in own)
        own_share = MAX_OWN_SHARE * uses / (uses + HALF_OWN_USES)
        self._unlisted_share = UNLISTED_SHARE if listed else 1 - own_share
        self._own = [(WordList(own), own_share)] if own else []
        self._listed, self._listed_share = listed, 1 - own_share - self._unlisted_share
        self._next_words = next_words(language)
        self._after_word = lru_cache(maxsize=512)(self._next_in_word)

    def next_symbols(self, text: str) -> Floats:
        """The probability of each of `symbols` after some text. None of it is to be changed."""
        if len(text) >= LONGEST_MESSAGE and not text.endswith(SPACE):
            return np.eye(len(self.symbols))[-1]
        *before, word = START, *text.split(SPACE)
        return self._after_word(tuple(before[-CONTEXT_WORDS:]), word)

    def _next_in_word(self, context: Context, word: str) -> Floats:
        letters = len(self.alphabet)
        ends = WORD_END if word else 0.0
        unlisted = self._unlisted_share * ((1 - WORD_END) / letters) ** len(word)
        shares = unlisted * np.array([*[(1 - ends) / letters] * letters, ends])
        for words, share in self._lists(context):
            shares += share * words.shares(word, self.alphabet)
        last = self._ending_probability((*context, word)[-CONTEXT_WORDS:])
        shares = np.array([*shares[:-1], shares[-1] * (1 - last), shares[-1] * last])
        return shares / shares.sum() if shares.sum() else np.eye(len(self.symbols))[-1]

    def _lists(self, context: Context) -> list[tuple[WordList, float]]:
        """The lists that the word after a context may come from, each with its share."""
        lists = self._next_words.after(context)
        lists.append((self._listed, 1 - sum(share for _, share in lists)))
        return [*self._own, *((words, self._listed_share * share) for words, share in lists)]

    def _ending_probability(self, context: Context) -> float:
        """The probability that a context's last word is the message's last."""
        ratio = min(max(self._next_words.ending_ratio(context), MIN_ENDING_RATIO), MAX_ENDING_RATIO)
        return ratio * MESSAGE_END / (ratio * MESSAGE_END + 1 - MESSAGE_END)
