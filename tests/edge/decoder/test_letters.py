"""Spelling in other scripts."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from brainswitch.decoder.language.letters import capitalised, to_letters, to_text
from brainswitch.decoder.language.model import LanguageModel


@pytest.mark.parametrize(
    ("language", "chosen", "text"),
    [
        ("tr", "ACI", "Ac\u0131"),
        ("tr", "ILIK", "Il\u0131k"),
        ("tr", "\u0130Y\u0130", "\u0130yi"),
        ("en", "ILL", "Ill"),
        ("ko", "ㅁㅜㄹ", "물"),
        ("ko", "ㄱㅗㅐㄴㅊㅏㄴㅎㅇㅏㅇㅛ", "괜찮아요"),
        ("ko", "ㅇㅏㅍㅏㅇㅛ", "아파요"),
        ("ja", "みす゛", "みず"),
        ("vi", "CA\u0301", "C\u00e1"),
    ],
)
def test_chosen_letters_become_the_word(language, chosen, text):
    assert capitalised(to_text(to_letters(chosen, language)), language) == text


@given(st.text(st.characters(min_codepoint=0xAC00, max_codepoint=0xD7A3), max_size=5))
def test_any_korean_text_is_spelt_and_composed_again(text):
    assert to_text(to_letters(text, "ko")) == text


@pytest.mark.parametrize(("language", "word"), [("de-AT", "müde"), ("ru", "вода"), ("ko", "물")])
def test_a_language_s_common_word_is_likelier_than_chance(language, word):
    model, letters = LanguageModel(language), to_letters(word, language)
    chance = 1.0
    for end, letter in enumerate(letters):
        chance *= model.next_symbols(letters[:end])[model.symbols.index(letter)]
    assert chance > 10 * len(model.alphabet) ** -len(letters)
