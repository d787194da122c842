"""Finds the choices that a listener could not hear, or could not tell apart."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from brainswitch.sound.clips import Phrase, phonemes
from brainswitch.sound.errors import SoundError

# In espeak-ng's notation: changes of language, pauses, boundaries and secondary stress.
_NO_SPEECH_SOUND = re.compile(r"\([a-z-]+\)|_[:!]*|[\s|,]")


@dataclass(frozen=True)
class UnclearPhrases:
    """The phrases of one question that cannot be chosen by ear. It is false if there are none."""

    silent: tuple[Phrase, ...] = ()
    alike: tuple[tuple[Phrase, ...], ...] = ()
    """Groups whose members are all pronounced the same."""
    like_efforts: tuple[Phrase, ...] = ()
    """Those that sound like an effort's name. An offer such as "left: right" could mean either."""

    def __bool__(self) -> bool:
        return bool(self.silent or self.alike or self.like_efforts)

    def __str__(self) -> str:
        parts = [f'"{each.text}" makes no sound' for each in self.silent]
        for group in self.alike:
            parts.append(" and ".join(f'"{each.text}"' for each in group) + " sound the same")
        parts += [f'"{each.text}" sounds like the name of an effort' for each in self.like_efforts]
        return ", and ".join(parts)


def unclear_phrases(phrases: Iterable[Phrase], efforts: Sequence[Phrase] = ()) -> UnclearPhrases:
    """Compare the phrases of one question as the device would pronounce them.

    `efforts` are the names that an offer says before its options.

    Each new phrase runs espeak-ng once, so keep this off the loop's thread. A phrase that espeak-ng
    cannot be asked about is passed over, since the speaker reports that failure itself.
    """
    groups: dict[str, list[Phrase]] = defaultdict(list)
    for words in (phrases := tuple(phrases)):
        try:
            groups[_pronunciation(words)].append(words)
        except SoundError:
            continue
    silent = tuple(groups.pop("", ()))
    alike = tuple(tuple(each) for each in groups.values() if len(each) > 1)
    return UnclearPhrases(silent, alike, like_efforts(phrases, efforts))


def like_efforts(phrases: Iterable[Phrase], efforts: Sequence[Phrase]) -> tuple[Phrase, ...]:
    """The phrases that are written or pronounced as one of these efforts' names is."""
    return tuple(words for words in phrases if any(_are_alike(words, name) for name in efforts))


def _are_alike(one: Phrase, other: Phrase) -> bool:
    if one.text.strip().casefold() == other.text.strip().casefold():
        return True
    try:
        return _pronunciation(one) == _pronunciation(other) != ""
    except SoundError:
        return False


@lru_cache(maxsize=512)
def _pronunciation(words: Phrase) -> str:
    return _NO_SPEECH_SOUND.sub("", phonemes(words))
