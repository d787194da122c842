"""Turns linked grids of buttons into a tree of choices, and lists what cannot come over."""

import math
import unicodedata
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from enum import Enum
from typing import Any, NamedTuple

from brainswitch.aac.board import (
    LONGEST_LABEL,
    LONGEST_MESSAGE,
    MAX_CHOICES,
    MAX_ITEMS,
    VERSION,
    BoardItem,
    load_board,
)
from brainswitch.aac.obf import EXTENSION
from brainswitch.aac.obf.package import Grid, Package, as_object
from brainswitch.support.errors import InputError

MAX_LEVELS = 6
"""As deep as a board's file may be."""
_NAMED_IN_A_NOTE = 8
_OWN_FIELDS = [each.name for each in fields(BoardItem) if each.name not in ("label", "choices")]

Item = dict[str, Any]
"""A choice, as a board's file has it."""


class Loss(Enum):
    """A way in which a file does not come over as it was. The value is its words for a person."""

    LANGUAGE = "Not translated, though the device speaks another language"
    MISSING = "Left out, as the board that they open is not in the file"
    UNREACHED = "Boards left out, as no button that came over opens them"
    EMPTY = "Left out, as nothing in them could come over"
    TOO_DEEP = f"Left out, as they are over {MAX_LEVELS} groups deep"
    TOO_MANY = "Left out, as there is no room for more choices"
    TOO_LONG = f"Left out, as they are over {LONGEST_MESSAGE} characters long"
    WORDLESS = "Buttons with no words are left out of"
    HIDDEN = "Left out, as they are hidden or have no place in the grid"
    ACTION = "Left out, as they type letters or work the other app"
    SAME_LABEL = "Left out, as their group already has that label"
    SAME_BOARD = "Left out, as the board that they open is already in another place"
    WAY_BACK = "Left out, as the device has its own way back"
    SPLIT = f"Divided, as a group holds at most {MAX_CHOICES} choices"
    SHORTENED = "Labels that were shortened"
    SILENT_LINK = "These open a group, and no longer say their own words"
    MEDIA = "Pictures and recorded sounds are not used, since the device speaks every choice"


class Imported(NamedTuple):
    table: dict[str, Any]
    """The board, as its TOML file would have it."""
    losses: dict[Loss, list[str]]
    """The labels or names that each loss befell."""

    @property
    def notes(self) -> list[str]:
        """The losses in sentences, the gravest first."""
        return [_note(loss, self.losses[loss]) for loss in Loss if loss in self.losses]


@dataclass
class _Visit:
    """A grid that is still to be read into `choices`."""

    path: str
    labels: tuple[str, ...] = ()
    """The labels that lead to it."""
    paths_above: tuple[str, ...] = ()
    choices: list[Item] = field(default_factory=list)


def read_obf(content: bytes, language: str) -> Imported:
    """Read an .obf or .obz file for a device that speaks `language`, or raise `InputError`."""
    return _Reader(Package(content), language).read()


class _Reader:
    """Walks the links breadth first, so that each grid comes once, where it is soonest reached."""

    def __init__(self, package: Package, language: str) -> None:
        self._package, self._language = package, language.lower()
        self._root = package.grid(package.root)
        self._phrases = as_object(self._root.get(f"{EXTENSION}phrases"))
        usual = {name: each.text for name, each in load_board(None, language).phrases.items()}
        words = usual | {name: _text(text) for name, text in self._phrases.items()}
        self._more = words["more"]
        self._reserved = {words[name].casefold() for name in ("back", "close", "my_call")}
        self._losses: dict[Loss, list[str]] = defaultdict(list)
        self._waiting, self._seen = deque([_Visit(package.root)]), {package.root}
        self._items_left = MAX_ITEMS - 1  # One place is left for a call.

    def read(self) -> Imported:
        choices = self._waiting[0].choices
        while self._waiting:
            self._read_grid(self._waiting.popleft())
        choices = self._without_empty(choices)
        for path in self._package.paths:
            if path not in self._seen:
                self._lose(Loss.UNREACHED, _text(path.rpartition("/")[2]))
        table = {"version": VERSION, "choices": choices}
        imported = Imported(
            table | ({"phrases": self._phrases} if self._phrases else {}), {**self._losses}
        )
        if not choices:
            raise InputError(" ".join(["it has no button that can be used.", *imported.notes]))
        return imported

    def _lose(self, loss: Loss, name: str) -> None:
        self._losses[loss].append(name)

    def _read_grid(self, visit: _Visit) -> None:
        grid = self._package.grid(visit.path)
        strings, name = self._strings(grid), _name(grid, visit)
        if grid.get("images") or grid.get("sounds"):
            self._losses[Loss.MEDIA] = []
        found: dict[str, tuple[Item, str | None]] = {}
        for button, is_shown in _buttons(grid):
            label, words = (
                _text(strings.get(str(button.get(key)), button.get(key)))
                for key in ("label", "vocalization")
            )
            link = as_object(button.get("load_board"))
            label = label or words or _text(link.get("name"))
            target = self._package.find(link)
            if not label:
                self._lose(Loss.WORDLESS, name)
            elif loss := self._obstacle(button, is_shown, label, words, target, visit):
                self._lose(loss, label)
            else:
                if twin := found.get((short := _shortened(label)).casefold()):
                    self._lose(Loss.SAME_LABEL, label)
                    # Some sets head a page with a title, which must not cost a whole group.
                    if twin[1] or not target:
                        continue
                if short != label:
                    self._lose(Loss.SHORTENED, short)
                if target and words not in ("", label):
                    self._lose(Loss.SILENT_LINK, label)
                found[short.casefold()] = _item(button, short, words or label, target), target
        self._arrange(list(found.values()), visit, name)

    def _strings(self, grid: Grid) -> dict[str, Any]:
        """The grid's words in the device's language if it has them, or else in its own."""
        lists = {_locale(key): each for key, each in as_object(grid.get("strings")).items()}
        own, spoken = _locale(grid.get("locale")), self._language.partition("-")[0]
        is_foreign = own and own.partition("-")[0] != spoken
        if is_foreign and not lists.keys() & {spoken, self._language}:
            self._lose(Loss.LANGUAGE, own)
        wanted = (own.partition("-")[0], own, spoken, self._language)
        return {k: text for each in wanted for k, text in as_object(lists.get(each)).items()}

    def _obstacle(
        self,
        button: Item,
        is_shown: bool,
        label: str,
        words: str,
        target: str | None,
        visit: _Visit,
    ) -> Loss | None:
        """Why a button cannot be a choice, if it cannot."""
        listed = button.get("actions")
        actions = [button.get("action"), *(listed if isinstance(listed, list) else [listed])]
        if not is_shown or button.get("hidden") in (True, "true"):
            return Loss.HIDDEN
        if label.casefold() in self._reserved or target in (*visit.paths_above, visit.path):
            return Loss.WAY_BACK
        if button.get("load_board"):
            return None if target else Loss.MISSING
        if any(each and (not words or str(each).startswith("+")) for each in actions):
            return Loss.ACTION
        return Loss.TOO_LONG if len(words or label) > LONGEST_MESSAGE else None

    def _arrange(self, found: list[tuple[Item, str | None]], visit: _Visit, name: str) -> None:
        """Fill the visit's choices. Those that do not fit go into further groups at its end."""
        # At the top, a place is left for the call that a board without one is given.
        has_call = any(item.get("action") == "call" for item, _ in found)
        room = MAX_CHOICES - (not visit.labels and not has_call)
        groups = max(min(math.ceil((len(found) - room) / (MAX_CHOICES - 1)), room), 0)
        if groups:
            self._lose(Loss.SPLIT, name)
        self._place(found[: room - groups], visit, visit.labels, visit.choices)
        rest, number = found[room - groups :], 0
        taken = {item["label"].casefold() for item, _ in found}
        for _ in range(groups):
            if not self._items_left:
                break
            self._items_left -= 1
            label = self._more
            while label.casefold() in taken or (groups > 1 and label == self._more):
                label = f"{self._more} {(number := number + 1)}"
            taken.add(label.casefold())
            visit.choices.append({"label": label, "choices": (inner := list[Item]())})
            self._place(rest[:MAX_CHOICES], visit, (*visit.labels, label), inner)
            rest = rest[MAX_CHOICES:]
        for item, _ in rest:
            self._lose(Loss.TOO_MANY, item["label"])

    def _place(
        self,
        found: list[tuple[Item, str | None]],
        visit: _Visit,
        above: tuple[str, ...],
        choices: list[Item],
    ) -> None:
        for item, target in found:
            labels = (*above, item["label"])
            if len(labels) + bool(target) > MAX_LEVELS:
                self._lose(Loss.TOO_DEEP, item["label"])
            elif not self._items_left:
                self._lose(Loss.TOO_MANY, item["label"])
            elif target in self._seen:
                self._lose(Loss.SAME_BOARD, item["label"])
            else:
                self._items_left -= 1
                choices.append(item)
                if item.get("say") == ": ".join(labels):  # It says that anyway.
                    del item["say"]
                if target:
                    self._seen.add(target)
                    paths = (*visit.paths_above, visit.path)
                    self._waiting.append(_Visit(target, labels, paths, item["choices"]))

    def _without_empty(self, choices: list[Item]) -> list[Item]:
        kept = []
        for item in choices:
            if "choices" in item:
                item["choices"] = self._without_empty(item["choices"])
            if item.get("choices") == []:
                self._lose(Loss.EMPTY, item["label"])
            else:
                kept.append(item)
        return kept


def _buttons(grid: Grid) -> Iterator[tuple[Item, bool]]:
    """Yield each button, row by row, and whether the grid shows it."""
    rows = as_object(grid.get("grid")).get("order")
    places: dict[str, int] = {}
    for row in rows if isinstance(rows, list) else ():
        for key in row if isinstance(row, list) else [row]:
            if key is not None:
                places.setdefault(_text(key), len(places))
    # Cboard writes null for a tile that was deleted.
    buttons = [as_object(each) for each in grid["buttons"] if each is not None]
    for button in sorted(buttons, key=lambda each: places.get(_text(each.get("id")), math.inf)):
        yield button, not places or _text(button.get("id")) in places


def _item(button: Item, label: str, words: str, target: str | None) -> Item:
    """The choice for a button. In this format a button says its own words, never its group's."""
    own = {k: v for k in _OWN_FIELDS if (v := button.get(f"{EXTENSION}{k}")) is not None}
    if target:
        return {"label": label, **own, "choices": []}
    is_message = not (own.get("action") or own.get("letters"))
    return {"label": label, **own, **({"say": words} if is_message else {})}


def _text(value: Any) -> str:
    """A JSON value as one line of text. Anything but text or a number has none."""
    if type(value) not in (str, int, float):
        return ""
    plain = (" " if unicodedata.category(each) in ("Cc", "Cs") else each for each in str(value))
    return unicodedata.normalize("NFC", " ".join("".join(plain).split()))


def _shortened(label: str) -> str:
    return label if len(label) <= LONGEST_LABEL else f"{label[: LONGEST_LABEL - 1]}…"


def _locale(value: Any) -> str:
    return _text(value).lower().replace("_", "-")


def _name(grid: Grid, visit: _Visit) -> str:
    return visit.labels[-1] if visit.labels else _text(grid.get("name")) or "the first board"


def _note(loss: Loss, names: list[str]) -> str:
    distinct = list(dict.fromkeys(names))
    named = ", ".join(f"“{_shortened(name)}”" for name in distinct[:_NAMED_IN_A_NOTE])
    more = f" and {extra} more" if (extra := len(distinct) - _NAMED_IN_A_NOTE) > 0 else ""
    return f"{loss.value}: {named}{more}." if names else f"{loss.value}."
