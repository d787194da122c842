"""The board's file: nested choices, and the device's fixed phrases, in one language."""

import logging
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from brainswitch.sound.clips import Phrase
from brainswitch.support.errors import InputError, suggestion
from brainswitch.support.toml_file import build, read_toml

logger = logging.getLogger("brainswitch")

LANGUAGES = Path(__file__).with_name("languages")
VERSION = 1
MAX_CHOICES = 16
LONGEST_LABEL, LONGEST_MESSAGE = 80, 400
_DEEPEST = 6
_ADDED_PHRASES = ("back", "close", "space", "delete", "finish")
"""The labels of the choices that the device adds to those in the file."""


@dataclass(frozen=True)
class BoardItem:
    """It leads to more `choices`, or spells from groups of `letters`, or acts, or is a message."""

    label: str
    say: str = ""
    """The message, if it is to be other than the labels that led here."""
    choices: tuple["BoardItem", ...] = ()
    letters: tuple[str, ...] = ()
    action: Literal["call", "sleep"] | None = None

    def __post_init__(self) -> None:
        check_text(self.label, LONGEST_LABEL)
        if self.say:
            check_text(self.say, LONGEST_MESSAGE)
        if sum(map(bool, [self.say, self.choices, self.letters, self.action])) > 1:
            raise ValueError(
                f"{self.label!r} may have only one of say, choices, letters and action"
            )
        _check_level([each.label for each in self.choices])
        _check_level([", ".join(group.split()) for group in self.letters])
        for group in self.letters:
            _check_level(group.split())
            if len(group.split()) < 2:
                raise ValueError(f'{group!r} is no group of letters. Write it as in "A B C D"')


@dataclass(frozen=True)
class _File:
    version: int
    choices: tuple[BoardItem, ...] = ()
    phrases: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.version != VERSION:
            raise ValueError(f"this brainswitch reads boards of version {VERSION} only")
        _check_level([each.label for each in self.choices])
        for text in self.phrases.values():
            check_text(text, LONGEST_LABEL)


@dataclass(frozen=True)
class Board:
    choices: tuple[BoardItem, ...]
    language: str
    """That of the choices."""
    phrases: Mapping[str, Phrase]

    def phrase(self, name: str) -> Phrase:
        return self.phrases[name]


def load_board(path: Path | None, language: str) -> Board:
    """What the file lacks comes from the language's own board, or else is said in English."""
    english = LANGUAGES / "en.toml"
    built_in = LANGUAGES / f"{language.partition('-')[0].lower()}.toml"
    sources = [
        (english, "en"),
        (built_in if built_in.exists() else None, language),
        (path, language),
    ]
    board = Board((), language, {})
    for source, spoken in sources:
        if source is None:
            continue
        file = _read(source)
        for name in file.phrases.keys() - board.phrases.keys() if board.phrases else ():
            raise InputError(
                f"{source}: unknown phrase {name!r}. {suggestion(name, board.phrases)}"
            )
        phrases = {**board.phrases, **{k: Phrase(text, spoken) for k, text in file.phrases.items()}}
        kept = Board(file.choices, spoken, phrases) if file.choices else board
        board = Board(kept.choices, kept.language, phrases)
    _check_added(board, board.choices, path or built_in)
    if any(words.language != language for words in board.phrases.values()):
        logger.warning("Some phrases have no %r, and will be in English. Give a --board.", language)
    return board


def check_text(text: str, longest: int) -> None:
    if not text.strip():
        raise InputError("a choice or phrase is empty. Give it some words")
    if len(text) > longest:
        raise InputError(f"{text[:20]!r}... is over {longest} characters. Shorten it")
    if any(unicodedata.category(each) in ("Cc", "Cs") for each in text):
        raise InputError(f"{text!r} has a line break or another control character. Take it out")


def _read(path: Path) -> _File:
    table = read_toml(path)
    if "version" not in table:
        raise InputError(f"{path} does not name its format. Begin it with: version = {VERSION}")
    return build(_File, _spelt_out(table, path, 0), path)


def _spelt_out(choice: Any, path: Path, depth: int) -> Any:
    """Text alone is short for a choice with that label."""
    if depth > _DEEPEST:
        raise InputError(f"{path}: the choices are more than {_DEEPEST} deep. Flatten them.")
    if isinstance(choice, str):
        return {"label": choice}
    if isinstance(choice, dict) and isinstance(inner := choice.get("choices"), list):
        if not inner and depth:
            raise InputError(
                f"{path}: {choice.get('label')!r} has no choices. Add some, or remove the line."
            )
        return {**choice, "choices": [_spelt_out(each, path, depth + 1) for each in inner]}
    return choice


def _check_level(labels: list[str]) -> None:
    if len(labels) > MAX_CHOICES:
        raise ValueError(f"{len(labels)} choices are too many to listen to. Group them")
    for label in labels:
        check_text(label, LONGEST_LABEL)
        if labels.count(label) > 1:
            raise ValueError(f"{label!r} is offered twice. Word one differently")


def _check_added(board: Board, choices: tuple[BoardItem, ...], path: Path) -> None:
    """Two options of one question must not sound the same."""
    for pair in (_ADDED_PHRASES, ("yes", "no"), ("undo", "more", "close")):
        if len({board.phrase(name).text for name in pair}) < len(pair):
            raise InputError(f"{path}: the phrases {', '.join(pair)} must differ. Reword them.")
    leaving = board.phrase("close").text, board.phrase("back").text
    for choice in choices:
        if choice.label in leaving:
            raise InputError(
                f"{path}: {choice.label!r} is added to the choices for you. Remove it."
            )
        _check_added(board, choice.choices, path)
