"""Questions as they are put to the person: the engine's command, and the words of each offer."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from brainswitch.aac.board import Board
from brainswitch.decoder.language.letters import FULL_STOP, SPACE, alphabet_of, capitalised, to_text
from brainswitch.decoder.language.model import MAX_LETTERS, LanguageModel
from brainswitch.decoder.selection.command import LONGEST_SAYING_S, EngineCommand, can_begin
from brainswitch.decoder.selection.messages import Offer
from brainswitch.decoder.selection.spelling import spoken
from brainswitch.model import Model
from brainswitch.sound.clips import Phrase

BREATH_S = 0.25
"""Added to each phrase's time to say, for the pause after it."""

Measure = Callable[[Sequence[Phrase]], list[float]]
"""Gives the seconds that each phrase takes to say. It may take a while."""


class Answer(NamedTuple):
    """How a question ended. With no `text` there is no answer, and `reason` says why."""

    place: int | None = None
    """The index of the chosen option. A spelt message has none."""
    text: str | None = None
    reason: str = ""


class Share(NamedTuple):
    """The options of an offer that one effort stands for, or several that are used as one."""

    efforts: tuple[Phrase, ...]
    shown: tuple[Phrase, ...]


class Wording(NamedTuple):
    """One offer, for the ear and for the eye."""

    said: tuple[Phrase, ...]
    shown: tuple[Phrase, ...]
    context: str = ""
    """What the options belong to: their group, or the text that they would continue."""
    shares: tuple[Share, ...] = ()
    """Which effort chooses what. It is empty if any effort will do."""


def named_efforts(model: Model | None, language: str) -> tuple[Phrase, ...]:
    """The efforts' names that offers say. There are none if any effort will always do."""
    groups = model.groups if model and len(model.groups) > 1 else []
    return tuple(Phrase(name, language) for group in groups for name in group)


def dealt_wording(
    offer: Mapping[str, Any],
    efforts: Sequence[Phrase],
    word: Callable[[Sequence[Any]], Wording],
    *,
    by_index: bool = False,
) -> Wording:
    """Word an offer as each effort's name, and then its options. If any will do, none is named.

    `efforts` are the names of those in use. `word` words some of the options, or of their indices.
    """
    whole, dealt = ("indices", "effort_indices") if by_index else ("options", "efforts")
    names_by_options: dict[tuple[Any, ...], list[Phrase]] = {}
    for name in efforts if dealt in offer else ():
        names_by_options.setdefault(tuple(offer[dealt].get(name.text, ())), []).append(name)
    if len(names_by_options) < 2:
        return word(offer[whole])
    parts = [(tuple(names), word(own)) for own, names in names_by_options.items() if own]
    return Wording(
        said=tuple(each for names, part in parts for each in (*names, *part.said)),
        shown=tuple(each for _, part in parts for each in part.shown),
        shares=tuple(Share(names, part.shown) for names, part in parts),
    )


@dataclass(kw_only=True)
class Prompt:
    """A question. It is used once, since its wording depends on what was offered last."""

    by: Literal["carer", "board"] = "board"
    title: str = ""
    on_answer: Callable[[Answer], None] = lambda answer: None
    command: EngineCommand | None = None
    """None until `prepare` has run."""

    def prepare(self, measure: Measure) -> None:
        """Time the words, and make the command. Keep this off the loop's thread."""
        raise NotImplementedError

    def wording(self, offer: Mapping[str, Any], efforts: Sequence[Phrase] = ()) -> Wording:
        """Word an `offer` event. `efforts` are the names of those that the model uses."""
        raise NotImplementedError

    def forget_last_offer(self) -> None:
        """The last offer was not heard, so the next must not build on it."""

    def described(self) -> dict[str, Any]:
        """The details of its `question` event."""
        return {"by": self.by, "options": []}


@dataclass(kw_only=True)
class Choices(Prompt):
    """A list of options, or a tree of them if `parents` gives each one's group."""

    options: tuple[str, ...]
    words: tuple[Phrase, ...]
    weights: tuple[float, ...] = ()
    parents: tuple[int, ...] = ()
    _last_group: int = field(default=-1, init=False)

    def prepare(self, measure: Measure) -> None:
        say_s = tuple(map(with_breath, measure(self.words)))
        action: Literal["ask", "choose"] = "choose" if self.parents else "ask"
        self.command = EngineCommand(action, self.options, say_s, self.weights, self.parents)

    def wording(self, offer: Mapping[str, Any], efforts: Sequence[Phrase] = ()) -> Wording:
        wording = dealt_wording(offer, efforts, self._word_options, by_index=True)
        group = self.parents[offer["indices"][0]] if self.parents else -1
        is_new, self._last_group = group != self._last_group, group
        if group < 0:
            return wording
        label = self.words[group]
        return wording._replace(said=(label,) * is_new + wording.said, context=label.text)

    def forget_last_offer(self) -> None:
        self._last_group = -1

    def described(self) -> dict[str, Any]:
        leaves = [index for index in range(len(self.options)) if index not in self.parents]
        details = {"by": self.by, "options": [self.options[each] for each in leaves]}
        return details | ({"paths": [*map(self._path, leaves)]} if self.parents else {})

    @property
    def top_level(self) -> list[Phrase]:
        parents = self.parents or [-1] * len(self.words)
        return [words for words, parent in zip(self.words, parents, strict=True) if parent < 0]

    def _word_options(self, indices: Sequence[int]) -> Wording:
        words = tuple(self.words[index] for index in indices)
        return Wording(words, words)

    def _path(self, index: int) -> list[str]:
        return [*self._path(self.parents[index]), self.options[index]] if index >= 0 else []


@dataclass(kw_only=True)
class Speller(Prompt):
    """Any message, letter by letter and word by word."""

    board: Board
    alphabet: str
    own_words: Mapping[str, float]
    draft: str = ""
    """The beginning that is nearly sure."""
    likeliest: tuple[str, ...] = ()
    """The draft with its last word completed in the likeliest ways."""
    symbols: str = field(default="", init=False)
    _last: Offer = field(default=(), init=False)

    def prepare(self, measure: Measure) -> None:
        language = self.board.language
        letters = LanguageModel(language, self.alphabet, self.own_words.items()).alphabet
        # The draft may have been begun in another language, or with a name that has since gone.
        if (
            len(letters)
            < len(with_draft := alphabet_of([letters, self.draft], language))
            <= MAX_LETTERS
        ):
            self.alphabet = letters = with_draft
        self.symbols = letters + SPACE + FULL_STOP
        self.draft = self.draft if can_begin(self.draft, self.symbols) else ""
        self.command = EngineCommand(
            "spell",
            tuple(self.own_words),
            tuple(map(with_breath, measure([*map(self._ending, self.symbols)]))),
            tuple(self.own_words.values()),
            language=language,
            alphabet=self.alphabet,
            text=self.draft,
        )

    def wording(self, offer: Mapping[str, Any], efforts: Sequence[Phrase] = ()) -> Wording:
        options = tuple(offer["options"])
        lead_in, endings, _, is_restart = spoken(options, self._last)
        self._last, self.draft, self.likeliest = options, offer["draft"], tuple(offer["likeliest"])
        said = [self.board.phrase("start")] * is_restart
        said += self._read_out(lead_in, is_whole=set(endings) <= {SPACE, FULL_STOP})
        wording = dealt_wording(offer, efforts, self._word_endings)
        return wording._replace(said=(*said, *wording.said), context=to_text(options[0][:-1]))

    def forget_last_offer(self) -> None:
        self._last = ()

    def _word_endings(self, options: Sequence[str]) -> Wording:
        phrase = self.board.phrase
        _, endings, is_run, _ = spoken(tuple(options), ())
        said = [*map(self._ending, endings)]
        shown = [self._letter(each) if each.isalpha() else self._ending(each) for each in endings]
        if is_run:
            said = [said[0], phrase("to"), said[-1]]
            shown = [self._words(f"{shown[0].text} {phrase('to').text} {shown[-1].text}")]
        elif set(endings) == {SPACE, FULL_STOP}:
            said = shown = [phrase("word_end")]
        return Wording(tuple(said), tuple(shown))

    def _read_out(self, text: str, *, is_whole: bool) -> list[Phrase]:
        """Finished words are said as words, and the word so far letter by letter."""
        if is_whole:
            return [self._words(to_text(text))] * bool(text.strip())
        words, space, partial = text.rpartition(SPACE)
        finished = [self._words(to_text(words)), self.board.phrase("space")] * bool(space)
        return [*finished, *map(self._letter, partial)]

    def _ending(self, symbol: str) -> Phrase:
        if symbol in (SPACE, FULL_STOP):
            return self.board.phrase("space" if symbol == SPACE else "end")
        return self.board.letter_name(symbol)

    def _letter(self, letter: str) -> Phrase:
        return self._words(capitalised(letter, self.board.language))

    def _words(self, text: str) -> Phrase:
        return Phrase(text, self.board.language)


def with_breath(say_s: float) -> float:
    return min(say_s + BREATH_S, LONGEST_SAYING_S)
