"""Choices that cannot be told apart by ear, as the real espeak-ng pronounces them."""

import shutil

import pytest

from brainswitch.sound.clips import Phrase
from brainswitch.sound.likeness import unclear_phrases

pytestmark = pytest.mark.skipif(not shutil.which("espeak-ng"), reason="espeak-ng is not installed")


@pytest.mark.parametrize(
    ("language", "texts", "found"),
    [
        ("ja", ["暑い", "寒い"], '"暑い" and "寒い" sound the same'),
        ("es", ["I", "X", "Y"], '"I" and "Y" sound the same'),
        ("en", ["Right", "Left", "write!"], '"Right" and "write!" sound the same'),
        ("en", ["...", "Yes", "?"], '"..." makes no sound, and "?" makes no sound'),
        ("en", ["Yes", "No", "B", "D"], ""),
        ("es", ["Papa", "Papá"], ""),
        ("xx", ["Yes", "No"], ""),
    ],
)
def test_silent_and_like_sounding_choices_are_named(language, texts, found):
    unclear = unclear_phrases(Phrase(text, language) for text in texts)
    assert (str(unclear), bool(unclear)) == (found, bool(found))
