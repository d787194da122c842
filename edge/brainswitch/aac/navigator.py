"""One visit to the board, as the questions to put and what their answers lead to. It has no I/O."""

from collections.abc import Callable, Generator, Sequence
from typing import Literal, NamedTuple

from brainswitch.aac.board import Board, BoardItem, Route, is_urgent, message_of
from brainswitch.sound.clips import Phrase

TRIES = 2
"""How often one question is put. The way back to it is long, so one unclear answer is forgiven."""


class Select(NamedTuple):
    """A question to put. Send back the index of the answer, or None if there was no clear one."""

    options: tuple[Phrase, ...]
    title: str = ""


class Speak(NamedTuple):
    """Words that confirm a step to the person."""

    words: Phrase


class Action(NamedTuple):
    """Something that the person chose to do.

    `say` speaks for the person, and `urgent` also calls. `undo` takes back the last message, and
    `withdraw` the last call.
    """

    what: Literal["say", "urgent", "call", "sleep", "undo", "withdraw"]
    words: Phrase


Step = Select | Speak | Action
MenuExit = Literal["said", "back", "ended", "asleep"]
Steps = Generator[Step, int | None, MenuExit]


class BoardNavigator:
    """Leads the person through the board's menus."""

    def __init__(self, board: Board, call_waits: Callable[[], bool] = bool) -> None:
        self.draft: list[str] = []
        """The letters spelt so far."""
        self._board, self._phrase = board, board.phrase
        self._call_waits, self._has_called = call_waits, False

    def steps(self) -> Steps:
        yield Speak(self._phrase("opened"))
        while (outcome := (yield from self._level(self._board.choices, ()))) == "said":
            # Silence here is the usual way to leave, so it is not asked twice. Taking a call back
            # is not offered here: a single false answer must not be able to begin that.
            names = ("more", "close") if self._has_called else ("undo", "more", "close")
            after = yield Select(tuple(map(self._phrase, names)))
            if after is None or names[after] == "close":
                break
            if names[after] == "undo":
                yield Action("undo", self._phrase("undo"))
        if outcome != "asleep":
            yield Speak(self._phrase("closed"))
        return outcome

    def _level(self, choices: Sequence[BoardItem], above: Route) -> Steps:
        leave = self._phrase("back" if above else "close")
        outcome: MenuExit = "back"
        while outcome == "back":
            extras = [leave, *[self._phrase("withdraw")] * (not above and self._call_waits())]
            options = [*(self._words(choice.label) for choice in choices), *extras]
            if (index := (yield from self._ask(options, _labels(above)))) is None:
                return "ended"
            if index == len(choices):
                if above:
                    yield Speak(leave)
                return "back"
            if index > len(choices):
                outcome = yield from self._withdraw()
            else:
                outcome = yield from self._follow((*above, choices[index]))
        return outcome

    def _withdraw(self) -> Steps:
        index = yield from self._ask([self._phrase("keep"), self._phrase("withdraw")], ())
        if index == 1:
            yield Action("withdraw", self._phrase("withdrawn"))
        return "ended" if index is None else "back"

    def _follow(self, route: Route) -> Steps:
        choice, path = route[-1], _labels(route)
        self._has_called = choice.action == "call" or is_urgent(route)
        if choice.action == "call":
            yield Action("call", self._phrase("call"))
            return "said"
        if not (choice.choices or choice.letters or choice.action):
            yield Action("urgent" if self._has_called else "say", self._words(message_of(route)))
            return "said"
        yield Speak(self._words(choice.label))
        if choice.choices:
            return (yield from self._level(choice.choices, route))
        if choice.letters:
            return (yield from self._spell(choice.letters, path))
        # Waking is hard work, so this one is confirmed.
        index = yield from self._ask([self._words(choice.label), self._phrase("back")], path)
        if index == 0:
            yield Action("sleep", self._phrase("standby"))
            return "asleep"
        return "back" if index == 1 else "ended"

    def _spell(self, groups: Sequence[str], path: tuple[str, ...]) -> Steps:
        while True:
            edits = ["space", "delete", "finish"] if self.draft else ["back"]
            options = [self._words(", ".join(group.split())) for group in groups]
            options += map(self._phrase, edits)
            if (index := (yield from self._ask(options, path))) is None:
                return "ended"
            edit = edits[index - len(groups)] if index >= len(groups) else ""
            if edit == "finish":
                message, self.draft = "".join(self.draft).strip(), []
                # In capitals, a voice would spell it out.
                yield Action("say", self._words(message.capitalize()))
                return "said"
            yield Speak(options[index])
            if edit == "back":
                return "back"
            if edit == "delete":
                self.draft.pop()
            elif edit == "space":
                self.draft.append(" ")
            elif not (yield from self._letter(groups[index].split(), path)):
                return "ended"

    def _letter(
        self, letters: Sequence[str], path: tuple[str, ...]
    ) -> Generator[Step, int | None, bool]:
        options = [*map(self._words, letters), self._phrase("back")]
        if (index := (yield from self._ask(options, path))) is None:
            return False
        self.draft += letters[index : index + 1]
        yield Speak(options[index])
        return True

    def _ask(
        self, options: Sequence[Phrase], path: tuple[str, ...]
    ) -> Generator[Step, int | None, int | None]:
        for tries_left in reversed(range(TRIES)):
            if (index := (yield Select(tuple(options), ": ".join(path)))) is not None:
                return index
            yield Speak(self._phrase("again" if tries_left else "unclear"))
        return None

    def _words(self, text: str) -> Phrase:
        return Phrase(text, self._board.language)


def _labels(route: Route) -> tuple[str, ...]:
    return tuple(item.label for item in route)
