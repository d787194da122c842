"""One visit to the board, as the questions to put and what their answers lead to. It has no I/O."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Generator, Mapping, Sequence
from string import ascii_lowercase
from typing import Literal, NamedTuple

from brainswitch.aac.board import Board, BoardItem, Route, is_urgent, message_of, routes
from brainswitch.aac.history import History
from brainswitch.aac.priors import board_shares
from brainswitch.aac.prompt import Answer, Choices, Prompt, Speller
from brainswitch.decoder.language.letters import alphabet_of, capitalised, to_letters, to_text
from brainswitch.decoder.language.model import MAX_LETTERS
from brainswitch.decoder.language.word_list import has_word_list
from brainswitch.sound.clips import Phrase

BREAK = "time for a break"
"""The reason with which a long spelling is interrupted, to offer the person a break."""

# How likely the choices are that the device adds. All were chosen by judgement.
CLOSE_SHARE, WITHDRAW_SHARE = 0.04, 0.015
AFTER_MESSAGE = {"undo": 1.0, "more": 3.0, "call_someone": 2.0, "close": 3.0}
AFTER_CALL = {"more": 1.0, "close": 1.0}
AT_BREAK = {"go_on": 3.0, "take_break": 1.0}
NAME_USES = 3.0
"""A name from the settings counts as a word that the person has spelt this often."""
MAX_BOARD_LETTERS = MAX_LETTERS * 2 // 3
"""An alphabet that is taken from the board's messages leaves room for the letters of names."""


class Situation(NamedTuple):
    """What the choices depend on, beside the board."""

    history: History
    hour: int
    call_waits: bool = False
    names: tuple[str, ...] = ()


class Speak(NamedTuple):
    """Words that confirm a step to the person."""

    words: Phrase


class Action(NamedTuple):
    """Something that the person chose to do.

    `say` speaks a message from the board, `spelt` one that was spelt, and `urgent` also calls.
    `undo` takes back the last message, `withdraw` the last call, and `withdraw all` every call.
    """

    what: Literal["say", "spelt", "urgent", "call", "sleep", "undo", "withdraw", "withdraw all"]
    words: Phrase


Step = Prompt | Speak | Action
"""After a `Prompt`, send back its `Answer`."""
Next = Literal["board", "after message", "after call", "close", "sleep"]
Steps = Generator[Step, Answer, None]
_Turn = Generator[Step, Answer, Next]


class BoardNavigator:
    """Puts the whole board as one question, and follows up what is chosen."""

    def __init__(self, board: Board, situation: Callable[[], Situation]) -> None:
        self._board, self._phrase, self._situation = board, board.phrase, situation

    def steps(self) -> Steps:
        yield Speak(self._phrase("opened"))
        state: Next = "board"
        while state not in ("close", "sleep"):
            state = yield from (self._choose() if state == "board" else self._after(state))
        if state == "close":
            yield Speak(self._phrase("closed"))

    def steps_about_call(self) -> Steps:
        """Let the person end a call that no carer can acknowledge. It takes two answers."""
        yield Speak(self._phrase("has_come"))
        if (yield from self._ask({"yes": 1, "no": 1})) == "yes":
            yield from self._withdraw("withdraw all")

    def _choose(self) -> _Turn:
        situation, leaves = self._situation(), list(routes(self._board.choices))
        shares = board_shares(leaves, situation.history, situation.hour)
        weights = dict(zip(leaves, shares.tolist(), strict=True))
        close = (BoardItem(self._phrase("close").text),)
        # It lies in a group that is too unlikely to be opened, so it is never offered first.
        withdraw = tuple(BoardItem(self._phrase(each).text) for each in ("my_call", "withdraw"))
        added = {close: CLOSE_SHARE} | ({withdraw: WITHDRAW_SHARE} if situation.call_waits else {})
        voices = {self._phrase(each).text: self._phrase(each) for each in self._board.phrases}
        nodes, question = self._tree(weights | added, voices)
        answer = yield question
        if answer.place is None or (route := nodes[answer.place]) == close:
            return "close"
        return (yield from (self._withdraw() if route == withdraw else self._follow(route)))

    def _tree(
        self, weights: Mapping[Route, float], voices: Mapping[str, Phrase]
    ) -> tuple[list[Route], Choices]:
        paths = (leaf[: end + 1] for leaf in weights for end in range(len(leaf)))
        index = {node: place for place, node in enumerate(dict.fromkeys(paths))}
        labels = tuple(node[-1].label for node in index)
        is_added = [node[0] not in self._board.choices for node in index]
        words = [voices[x] if y else self._words(x) for x, y in zip(labels, is_added, strict=True)]
        question = Choices(
            options=labels,
            words=tuple(words),
            weights=tuple(weights.get(node, 1.0) for node in index),
            parents=tuple(index.get(node[:-1], -1) for node in index),
        )
        return list(index), question

    def _follow(self, route: Route) -> _Turn:
        choice = route[-1]
        if choice.spells:
            return (yield from self._spell(choice))
        if choice.action == "sleep":  # Waking is hard work, so this one is confirmed.
            yield Speak(self._words(choice.label))
            options = self._words(choice.label), self._phrase("back")
            if (index := (yield _listed(options)).place) == 0:
                yield Action("sleep", self._phrase("standby"))
                return "sleep"
            return "close" if index is None else "board"
        if choice.action == "call":
            yield Action("call", self._phrase("call"))
            return "after call"
        yield Action("urgent" if is_urgent(route) else "say", self._words(message_of(route)))
        return "after call" if is_urgent(route) else "after message"

    def _after(self, state: Next) -> _Turn:
        """Resting is the usual way to leave. A call cannot be taken back from here.

        A message may have been spoken to an empty room, so a call is offered after it.
        """
        name = yield from self._ask(AFTER_CALL if state == "after call" else AFTER_MESSAGE)
        if name == "call_someone":
            yield Action("call", self._phrase("call"))
            return "after call"
        if name == "undo":
            yield Action("undo", self._phrase("undo"))
        return "board" if name in ("undo", "more") else "close"

    def _withdraw(self, what: Literal["withdraw", "withdraw all"] = "withdraw") -> _Turn:
        if (name := (yield from self._ask({"keep": 1, "withdraw": 1}))) == "withdraw":
            yield Action(what, self._phrase("withdrawn"))
        return "board" if name else "close"

    def _spell(self, choice: BoardItem) -> _Turn:
        yield Speak(self._words(choice.label))
        board = self._board.for_spelling()
        language = board.language
        while True:
            history, _, _, names = self._situation()
            if history.draft:
                yield Speak(self._phrase("so_far"))
                yield Speak(Phrase(to_text(history.draft), language))
            named = dict.fromkeys((word for name in names for word in _words_in(name)), NAME_USES)
            answer = yield Speller(
                title=choice.label,
                board=board,
                alphabet=self._alphabet(choice),
                own_words={k: v for k, v in {**named, **history.words}.items() if v > 0},
                draft=history.draft,
            )
            if answer.text:
                yield Action("spelt", Phrase(capitalised(answer.text, language), language))
                return "after message"
            if answer.reason != BREAK or (yield from self._ask(AT_BREAK)) != "go_on":
                break
        if self._situation().history.draft:
            yield Speak(self._phrase("draft_kept"))
        return "board"  # They may have stopped because they need something else.

    def _alphabet(self, choice: BoardItem) -> str:
        """The board's own letters. With none and no word list, those that it uses most."""
        language = self._board.language
        if choice.letters or has_word_list(language):
            return alphabet_of(choice.letters, language)
        messages = " ".join(map(message_of, routes(self._board.choices)))
        used = Counter(to_letters("".join(_words_in(messages)), language))
        letters = {letter for letter, _ in used.most_common(MAX_BOARD_LETTERS)}
        if 2 * len(letters & {*ascii_lowercase}) > len(letters):  # The script is Latin.
            letters.update(ascii_lowercase)
        return "".join(sorted(letters))

    def _ask(self, weights: Mapping[str, float]) -> Generator[Step, Answer, str | None]:
        """Offer some of the fixed phrases, and give the name of the one that is chosen."""
        answer = yield _listed([*map(self._phrase, weights)], tuple(weights.values()))
        return None if answer.place is None else list(weights)[answer.place]

    def _words(self, text: str) -> Phrase:
        return Phrase(text, self._board.language)


def _words_in(text: str) -> list[str]:
    """The words, in letters and their marks alone. Any other sign would be offered as silence.

    An apostrophe is left out, as in the word lists. So is an invisible sign, which pasting adds.
    """
    kept = " "
    for sign in text:
        kind = unicodedata.category(sign)
        if kind[0] == "L" or (kind[0] == "M" and kept[-1] != " "):
            kept += sign
        elif kind != "Cf" and sign not in "'\N{RIGHT SINGLE QUOTATION MARK}":
            kept += " "
    return kept.split()


def _listed(words: Sequence[Phrase], weights: tuple[float, ...] = ()) -> Choices:
    return Choices(options=tuple(each.text for each in words), words=tuple(words), weights=weights)
