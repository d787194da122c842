"""Between written text and the letters that a person spells it with, in any script.

Spelling uses lower-case letters, one character each. Korean is spelt by its jamo and Japanese by
kana and their voicing marks, which are then composed into syllables.
"""

import re
import unicodedata
from collections.abc import Iterable

SPACE, FULL_STOP = " ", "."

_DOTLESS_I = "\N{LATIN SMALL LETTER DOTLESS I}"
_DOTTED_CAPITAL_I = "\N{LATIN CAPITAL LETTER I WITH DOT ABOVE}"
_TURKIC = ("tr", "az")
"""In these languages I and i are different letters, each with its own other case."""
_COMBINING_MARKS = str.maketrans({0x309B: 0x3099, 0x309C: 0x309A})
"""The kana voicing marks, as they are written alone and as they combine."""

_CONSONANT, _VOWEL = "[ㄱ-ㅎ]", "[ㅏ-ㅣ]"
_JOINED_JAMO = {
    triple[:2]: triple[2]
    for row in (
        "ㅗㅏㅘ ㅗㅐㅙ ㅗㅣㅚ ㅜㅓㅝ ㅜㅔㅞ ㅜㅣㅟ ㅡㅣㅢ ㄱㅅㄳ ㄴㅈㄵ",
        "ㄴㅎㄶ ㄹㄱㄺ ㄹㅁㄻ ㄹㅂㄼ ㄹㅅㄽ ㄹㅌㄾ ㄹㅍㄿ ㄹㅎㅀ ㅂㅅㅄ",
    )
    for triple in row.split()
}
"""Two vowels, or two final consonants, and the one jamo that they make."""
_PAIR = "|".join(_JOINED_JAMO)
_SYLLABLE = re.compile(
    f"({_CONSONANT})((?={_VOWEL})(?:{_PAIR}|{_VOWEL}))"
    f"((?={_CONSONANT})(?:{_PAIR}|{_CONSONANT})(?!{_VOWEL}))?"
)
_HANGUL = re.compile("[가-힣]")


def family(language: str) -> str:
    """The language of a code without its region: "de" for "de-AT"."""
    return language.partition("-")[0].lower()


def to_letters(text: str, language: str) -> str:
    """Write text as it would be spelt."""
    if family(language) in _TURKIC:
        text = text.replace("I", _DOTLESS_I).replace(_DOTTED_CAPITAL_I, "i")
    text = unicodedata.normalize("NFC", text.lower())
    return _HANGUL.sub(lambda syllable: _jamo_of(syllable[0]), text)


def to_text(letters: str) -> str:
    """Compose spelt letters into text."""
    letters = _SYLLABLE.sub(_syllable, letters.translate(_COMBINING_MARKS))
    return unicodedata.normalize("NFC", letters)


def capitalised(text: str, language: str) -> str:
    """Give the first letter its capital, by the language's own rule."""
    is_dotted = text[:1] == "i" and family(language) in _TURKIC
    return (_DOTTED_CAPITAL_I if is_dotted else text[:1].title()) + text[1:]


def alphabet_of(texts: Iterable[str], language: str) -> str:
    """The letters of some texts, each once and in their order."""
    letters = to_letters("".join(texts), language)
    return "".join(dict.fromkeys(x for x in letters if not x.isspace() and x != FULL_STOP))


def _jamo_of(syllable: str) -> str:
    names = (unicodedata.name(each).split()[-1] for each in unicodedata.normalize("NFD", syllable))
    return "".join(unicodedata.lookup(f"HANGUL LETTER {name}") for name in names)


def _syllable(match: re.Match[str]) -> str:
    """Unicode names each jamo alike as a letter and as a syllable's start, middle or end."""
    composed = ""
    for place, part in zip(("CHOSEONG", "JUNGSEONG", "JONGSEONG"), match.groups(""), strict=True):
        if jamo := _JOINED_JAMO.get(part, part):
            try:
                composed += unicodedata.lookup(
                    f"HANGUL {place} {unicodedata.name(jamo).split()[-1]}"
                )
            except KeyError:  # Some consonants cannot stand in that place.
                composed += jamo
    return composed
