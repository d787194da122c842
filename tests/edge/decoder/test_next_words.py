"""The part that earlier words play in the language model."""

import gzip
import math

import pytest

from brainswitch.decoder.language import model as module
from brainswitch.decoder.language.model import LanguageModel
from brainswitch.decoder.language.next_words import START, TABLES, NextWords, next_words

TABLE = NextWords([b"a\t0.5\tb 30 c 100\n", b"a b\t2\t\n", b"b\t3\ta 100\n", b"b a\t1\tc 30\n"])


def bits(model, text):
    steps = (model.next_symbols(text[:n])[model.symbols.index(x)] for n, x in enumerate(text))
    return -sum(map(math.log2, steps))


def test_a_context_leaves_what_is_over_to_the_shorter_one():
    shares = sum(share * words.shares("", "abc") for words, share in TABLE.after(("b", "a")))
    assert shares == pytest.approx([0, 0.5 * 0.5, 0.5 + 0.5 * 0.1, 0], abs=0.002)
    assert TABLE.after(("a", "bb")) == TABLE.after(("a", "")) == TABLE.after(("z",)) == []


def test_the_longest_known_context_says_how_likely_an_ending_is():
    contexts = [("a", "b"), ("c", "b"), ("b", "c")]
    assert [*map(TABLE.ending_ratio, contexts)] == [2, 3, 1]


def test_the_english_table_is_sorted_and_leaves_room_for_every_word():
    lines = gzip.decompress((TABLES / "en.tsv.gz").read_bytes()).splitlines()
    assert lines == sorted(lines)
    assert max(sum(10 ** (-int(x) / 100) for x in entries(each)[1::2]) for each in lines) <= 0.9


def entries(line):
    return line.split(b"\t")[2].split()


def test_a_region_shares_its_language_s_table_and_other_languages_have_none():
    assert next_words("en-GB").after((START,))
    assert not next_words("de").after((START,))


def test_sentences_cost_less_and_terse_messages_little_more(monkeypatch):
    with_table = LanguageModel("en")
    monkeypatch.setattr(module, "next_words", lambda _: NextWords())
    without = LanguageModel("en")
    for text in "i want to go to bed.", "what time is it.", "thank you very much.":
        assert bits(with_table, text) < 0.8 * bits(without, text)
    for text in "suction.", "feet cold.", "window the.", "xiomara.":
        assert bits(with_table, text) < bits(without, text) + 7
