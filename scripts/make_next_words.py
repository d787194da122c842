"""Make the table of which English words follow which, from PocketSphinx's trigram model.

    pip install pocketsphinx==5.1.1
    python scripts/make_next_words.py

That model takes 27 MB, which is too much for the device. So a word is kept after a context only if
leaving it out would lose enough information (after Stolcke 1998). It takes about a minute.
"""

import gzip
import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pocketsphinx
import wordfreq

from brainswitch.decoder.language.model import MESSAGE_END
from brainswitch.decoder.language.next_words import START, TABLES, Context
from brainswitch.decoder.streams import Floats

# These were chosen by judgement, to keep the table small and the script quick.
VOCABULARY, FIRST_WORDS, PAIRS = 5000, 2000, 20_000
"""How many of the most frequent words can follow, and how many contexts have one word and two."""
AFTER_PAIR = 300
"""After two words, only this many of the likeliest after the second are looked up."""
MIN_GAIN_NATS = 5e-7
"""What an entry must save, for each word of text."""
MAX_ENTRIES = 1000
"""For one context. The device parses them within a decision."""
MAX_SHARE = 0.9
"""The most that one context's entries take together, so that no word is ever out of reach."""

END = "</s>"
LOG_BASE = 1.0001
"""That of PocketSphinx's logarithms."""


class Source:
    """PocketSphinx's model, over the most frequent words as they are spelt: with no apostrophe."""

    def __init__(self) -> None:
        path = pocketsphinx.get_model_path("en-us/en-us.lm.bin")
        self._model = pocketsphinx.NGramModel.readfile(path)
        listed = wordfreq.top_n_list("en", VOCABULARY)
        written = [each for each in listed if re.fullmatch("[a-z']+", each)]
        self._forms: dict[str, list[str]] = defaultdict(list)
        """How each word may be written, the most frequent way first."""
        for each in written:
            self._forms[each.replace("'", "")].append(each)
        self.words = list(self._forms)
        self.frequencies = np.array(
            [sum(wordfreq.word_frequency(each, "en") for each in x) for x in self._forms.values()]
        )

    def chances(self, words: Sequence[str], context: Context) -> Floats:
        """The probability of each word after a context."""
        history, log = [self._written(each)[0] for each in reversed(context)], self._model.prob
        return np.array(
            [sum(LOG_BASE ** log([each, *history]) for each in self._written(x)) for x in words]
        )

    def line(self, context: Context, shares: Floats) -> str:
        ending_ratio = self.chances([END], context)[0] / self.chances([END], ())[0]
        entries = (
            f"{self.words[each]} {np.ceil(-100 * np.log10(shares[each])):.0f}"
            for each in np.argsort(-shares, kind="stable")[: np.count_nonzero(shares)]
        )
        return f"{' '.join(context)}\t{ending_ratio:.2g}\t{' '.join(entries)}\n"

    def _written(self, word: str) -> list[str]:
        return self._forms.get(word, [word])


def pruned(chances: Floats, shorter: Floats, frequency: float) -> Floats:
    """The share to add for each word, where the `shorter` context's chances are too low."""
    ratios = np.maximum(chances / shorter, 1)
    gains = frequency * chances * np.log(ratios)
    kept = gains > max(MIN_GAIN_NATS, np.partition(gains, -MAX_ENTRIES)[-MAX_ENTRIES])
    left = max(1 - chances[kept].sum(), 0) / (1 - shorter[kept].sum())
    shares = np.where(kept, chances - left * shorter, 0)
    return shares * MAX_SHARE / max(shares.sum(), MAX_SHARE)


def table(source: Source) -> list[str]:
    words, lines = source.words, []
    frequencies = dict(zip(words[:FIRST_WORDS], source.frequencies, strict=False))
    frequencies[START] = MESSAGE_END
    likeliest, after_one, pairs = {}, {}, []
    for word, frequency in frequencies.items():
        chances = going_on(source, words, (word,))
        shares = pruned(chances, source.frequencies, frequency)
        lines.append(source.line((word,), shares))
        after_one[word] = shares + (1 - shares.sum()) * source.frequencies
        likeliest[word] = np.argsort(-chances, kind="stable")[:AFTER_PAIR]
        pairs += [(frequency * chances[each], word, words[each]) for each in likeliest[word]]
    pairs = sorted((each for each in pairs if each[2] in after_one), reverse=True)
    for frequency, first, second in pairs[:PAIRS]:
        chances, looked_up = np.zeros(len(words)), likeliest[second]
        chances[looked_up] = going_on(source, [words[each] for each in looked_up], (first, second))
        lines.append(source.line((first, second), pruned(chances, after_one[second], frequency)))
    return sorted(lines)


def going_on(source: Source, words: Sequence[str], context: Context) -> Floats:
    """The probability of each word after a context, if the sentence does not end there."""
    return source.chances(words, context) / (1 - source.chances([END], context)[0])


if __name__ == "__main__":
    text = "".join(table(Source()))
    (TABLES / "en.tsv.gz").write_bytes(gzip.compress(text.encode(), mtime=0))
