"""The board's file: nested choices, and the device's fixed phrases, in one language."""

import logging
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, Literal

from brainswitch.decoder.language.letters import capitalised, family, to_letters
from brainswitch.decoder.language.model import MAX_LETTERS
from brainswitch.decoder.language.word_list import has_word_list
from brainswitch.sound.clips import Phrase
from brainswitch.support.errors import InputError, suggestion
from brainswitch.support.toml_file import build, read_toml

logger = logging.getLogger("brainswitch")

LANGUAGES = Path(__file__).with_name("languages")
VERSION = 2
MAX_CHOICES, MAX_ITEMS = 16, 1000
"""In one group, and in the whole board."""
MAX_WEIGHT = 1000
LONGEST_LABEL, LONGEST_MESSAGE = 80, 400
_DEEPEST = 6
_OFFERED_TOGETHER = (
    ("yes", "no"),
    ("undo", "more", "call_someone", "close"),
    ("withdraw", "keep"),
    ("go_on", "take_break"),
    ("close", "my_call"),
    ("space", "end"),
)
_RETIRED_PHRASES = {"again", "delete", "finish"}
"""A board of version 1 may word these, though the device no longer says them."""


@dataclass(frozen=True)
class BoardItem:
    """One choice. It leads to more `choices`, or acts, or spells, or is a message."""

    label: str
    say: str = ""
    """The message, if it is to be other than the labels that led here."""
    choices: tuple["BoardItem", ...] = ()
    letters: tuple[str, ...] = ()
    """It spells with these letters, in place of the language's own. Spaces only separate them."""
    action: Literal["call", "sleep", "spell"] | None = None
    urgent: bool = False
    """Its message also calls a carer. On a group, that holds for every message in it."""
    weight: float = 1.0
    """How likely it is, against a usual choice's 1. On a group, it scales every message in it."""

    def __hash__(self) -> int:
        """By the label alone. To hash all that lies below would take seconds on a large board."""
        return hash(self.label)

    @property
    def spells(self) -> bool:
        return self.action == "spell" or bool(self.letters)

    def __post_init__(self) -> None:
        check_text(self.label, LONGEST_LABEL)
        if self.say:
            check_text(self.say, LONGEST_MESSAGE)
        if sum(map(bool, [self.say, self.choices, self.letters, self.action])) > 1:
            raise ValueError(
                f"{self.label!r} may have only one of say, choices, letters and action"
            )
        if self.urgent and (self.spells or self.action == "sleep"):
            raise ValueError(f"{self.label!r} cannot be urgent. Only a message or a group can")
        _check_level([each.label for each in self.choices])
        if not 1 / MAX_WEIGHT <= self.weight <= MAX_WEIGHT:
            raise ValueError(f"the weight of {self.label!r} must be from 0.001 to {MAX_WEIGHT}")
        if len(set("".join(self.letters))) > MAX_LETTERS:
            raise ValueError(f"{self.label!r} has over {MAX_LETTERS} letters. Leave some out")
        for group in self.letters:
            check_text(group, LONGEST_MESSAGE)
            if len(group.split()) < 2:
                raise ValueError(f'{group!r} is no group of letters. Write it as in "A B C D"')


@dataclass(frozen=True)
class _File:
    version: int
    choices: tuple[BoardItem, ...] = ()
    phrases: Mapping[str, str] = field(default_factory=dict)
    letter_names: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not 1 <= self.version <= VERSION:
            raise ValueError(f"this brainswitch reads boards up to version {VERSION}. Upgrade it")
        _check_level([each.label for each in self.choices])
        if (count := sum(map(len, levels(self.choices)))) > MAX_ITEMS:
            raise ValueError(f"{count} choices are too many. Keep the board to {MAX_ITEMS}")
        for letter in self.letter_names:
            if len(letter) != 1:
                raise ValueError(f"letter_names has {letter!r}. Give single letters")
        for text in (*self.phrases.values(), *self.letter_names.values()):
            check_text(text, LONGEST_LABEL)


@dataclass(frozen=True)
class Board:
    """The choices, with the phrases that the device says for itself."""

    choices: tuple[BoardItem, ...]
    language: str
    """The language of the choices."""
    phrases: Mapping[str, Phrase]
    letter_names: Mapping[str, Phrase] = field(default_factory=dict)
    """How the letters that could be mistaken for others are said, when they are offered."""
    home_language: str = ""
    """The language of the settings. It differs where the choices have fallen back to English."""

    def phrase(self, name: str) -> Phrase:
        return self.phrases[name]

    def for_spelling(self) -> "Board":
        """The board with the language that the person spells in: the home's, if it can be."""
        if self.home_language == self.language or not has_word_list(self.home_language):
            return self
        return replace(self, language=self.home_language, letter_names={})

    def letter_name(self, letter: str) -> Phrase:
        plain = Phrase(capitalised(letter, self.language), self.language)
        return self.letter_names.get(letter, plain)


def load_board(path: Path | None, language: str) -> Board:
    """What the file lacks comes from the language's own board, or else is said in English."""
    english = LANGUAGES / "en.toml"
    built_in = LANGUAGES / f"{family(language)}.toml"
    sources = [
        (english, "en"),
        (built_in if built_in.exists() else None, language),
        (path, language),
    ]
    board = Board((), language, {}, home_language=language)
    for source, spoken in sources:
        if source is None:
            continue
        file, known = _read(source), board.phrases.keys() | _RETIRED_PHRASES
        for name in file.phrases.keys() - known if board.phrases else ():
            raise InputError(
                f"{source}: unknown phrase {name!r}. {suggestion(name, board.phrases)}"
            )
        phrases = {**board.phrases, **{k: Phrase(text, spoken) for k, text in file.phrases.items()}}
        if file.choices:
            choices = file.choices if file.version > 1 else _with_urgency(file.choices)
            board = replace(board, choices=_with_call(choices, board), language=spoken)
        names = {to_letters(k, spoken): Phrase(v, spoken) for k, v in file.letter_names.items()}
        # English names would not help with another language's letters.
        kept = {
            k: v
            for k, v in board.letter_names.items()
            if family(v.language) == family(board.language)
        }
        board = replace(board, phrases=phrases, letter_names=kept | names)
    _check_added(board, board.choices, path or built_in)
    if missing := [name for name, words in board.phrases.items() if words.language != language]:
        remedy = f"Add them to {path}: {', '.join(missing)}." if path else "Give a --board."
        logger.warning("Some phrases have no %r, and will be in English. %s", language, remedy)
    return board


Route = tuple[BoardItem, ...]
"""The items that lead from the top of the board to a choice, that one included."""


def routes(choices: tuple[BoardItem, ...], above: Route = ()) -> Iterator[Route]:
    """Yield the route to each choice that leads to no others."""
    for item in choices:
        route = (*above, item)
        yield from routes(item.choices, route) if item.choices else [route]


def message_of(route: Route) -> str:
    """What the device says for a choice: its own words, or else the labels that led to it."""
    return route[-1].say or ": ".join(item.label for item in route)


def is_urgent(route: Route) -> bool:
    is_message = not (route[-1].action or route[-1].spells)
    return is_message and any(item.urgent for item in route)


def levels(choices: tuple[BoardItem, ...]) -> Iterator[tuple[BoardItem, ...]]:
    """Yield each group of choices that are offered side by side."""
    yield choices
    for item in choices:
        yield from levels(item.choices) if item.choices else ()


def _with_urgency(choices: tuple[BoardItem, ...], above: Route = ()) -> tuple[BoardItem, ...]:
    """Version 1 could not mark a choice as urgent, so the built-in boards' urgent messages are."""
    urgent = _built_in_urgent_messages()
    return tuple(
        replace(item, choices=_with_urgency(item.choices, (*above, item)))
        if item.choices
        else replace(item, urgent=item.urgent or message_of((*above, item)) in urgent)
        for item in choices
    )


@cache
def _built_in_urgent_messages() -> frozenset[str]:
    """Those of every language, since a change of language does not translate a home's board."""
    built_in = (route for path in LANGUAGES.glob("*.toml") for route in routes(_read(path).choices))
    return frozenset(map(message_of, filter(is_urgent, built_in)))


def _with_call(choices: tuple[BoardItem, ...], built_in: Board) -> tuple[BoardItem, ...]:
    """The person must be able to call, so a board with no way to do so gets the built-in one."""
    if any(route[-1].action == "call" or is_urgent(route) for route in routes(choices)):
        return choices
    call = next(item for item in built_in.choices if item.action == "call")
    return (call, *(item for item in choices if item.label != call.label))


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
    for pair in _OFFERED_TOGETHER:
        if len({board.phrase(name).text for name in pair}) < len(pair):
            raise InputError(f"{path}: the phrases {', '.join(pair)} must differ. Reword them.")
    leaving = [board.phrase(name).text for name in ("close", "back", "my_call")]
    for choice in choices:
        if choice.label in leaving:
            raise InputError(
                f"{path}: {choice.label!r} is added to the choices for you. Remove it."
            )
        _check_added(board, choice.choices, path)
