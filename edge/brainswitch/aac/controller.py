"""Puts one question at a time to the person, a carer's or the board's, and speaks for them."""

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from brainswitch.aac.board import LONGEST_LABEL, Board, check_text
from brainswitch.aac.navigator import Action, BoardNavigator, Select, Speak, Steps
from brainswitch.aac.presenter import Presenter
from brainswitch.decoder.events import ControlEvent, Event
from brainswitch.decoder.hops import Hop
from brainswitch.decoder.selection.command import LONGEST_SAYING_S, EngineCommand
from brainswitch.runtime.loop import HEARING
from brainswitch.runtime.observer import Inbox, Observer
from brainswitch.runtime.settings import Settings
from brainswitch.runtime.standing import CANNOT_WAKE, Standing
from brainswitch.sound.clips import Phrase, guess_s
from brainswitch.sound.speaker import Sound, Speaker
from brainswitch.support.errors import InputError

UNCLEAR = "no clear answer"
BUSY = "another question is under way"
MAX_LISTED = 6
_LONGEST_WAIT_S = 20.0
_SLACK_S = 0.5
"""For each option: a breath between two, and the tone that ends the offer before."""


@dataclass
class Prompt:
    options: tuple[str, ...]
    words: tuple[Phrase, ...]
    by: Literal["carer", "board"] = "carer"
    title: str = ""
    on_answer: Callable[[int | None, str], None] = lambda index, reason: None
    say_s: list[float] = field(default_factory=list)
    """Filled in by the speaker's thread."""


@dataclass
class Utterance:
    """One thing that the person said, or did not. These are never written down."""

    kind: Literal["answer", "message", "call", "unfinished", "none"]
    words: Phrase
    at_s: float = field(default_factory=time.monotonic)
    withdrawn: bool = False


class AacController(Observer):
    """All but `question_of` runs on the loop's thread."""

    def __init__(
        self,
        board: Board,
        settings: Settings,
        inbox: Inbox,
        standing: Standing,
        speaker: Speaker,
    ) -> None:
        self.presenter = Presenter(speaker, inbox)
        self.lines: deque[Utterance] = deque(maxlen=MAX_LISTED)
        """Newest first."""
        self.question: Prompt | None = None
        self.walk: BoardNavigator | None = None
        self._board, self._language = board, settings.language
        self._open_board = settings.person_opens_board
        self._inbox, self._standing, self._speaker = inbox, standing, speaker
        self._steps: Steps | None = None
        self._put = False  # Whether the engine has the question yet.
        self._called_before = False  # Whether a call was waiting when the latest was made.
        self._give_up_s = math.inf
        self._state, self._reason, self._paused = "starting", "", standing.controls.paused
        self._time_s = self._quiet_s = 0.0
        if self._open_board:
            inbox.request(EngineCommand("listen"))

    @property
    def talking(self) -> bool:
        return self.question is not None

    @property
    def cuts_off(self) -> bool:
        speaker = self._speaker
        silent = speaker.tried and not speaker.works and not self.presenter.has_page
        return silent and bool(self._standing.standby_by)

    @property
    def problem(self) -> str:
        why = "no speaker works, and no page is open where they can see it"
        return f"{CANNOT_WAKE}: {why}" if self.cuts_off else ""

    def question_of(self, options: Sequence[str]) -> Prompt:
        """A carer's question, checked. Without options it is yes or no."""
        if not options:
            return Prompt(("yes", "no"), tuple(map(self._board.phrase, ("yes", "no"))))
        for option in options:
            try:
                check_text(option, LONGEST_LABEL)
            except InputError as error:
                raise InputError(f"{error}.") from None
        EngineCommand("ask", tuple(options))
        return Prompt(tuple(options), tuple(Phrase(each, self._language) for each in options))

    def ask(self, question: Prompt) -> None:
        """Its `on_answer` is always called, at once if it cannot be put."""
        if self.question:
            question.on_answer(None, BUSY)
            return
        self.question, self._put = question, False
        self._give_up_s = time.monotonic() + _LONGEST_WAIT_S + max(self._quiet_s - self._time_s, 0)
        if question.by == "carer" and self._state != "paused":
            self._tell(self._board.phrase("question"))
        self._speaker.measure(question.words, question.say_s.extend)

    def open_board(self) -> None:
        if not self.question:
            self.walk = BoardNavigator(self._board)
            self._steps = self.walk.steps()
            self._go_on(None)

    def stop(self, question: Prompt | None = None) -> None:
        """End that question, or any, with no answer. The board closes too."""
        if self.question and (question is None or question is self.question):
            if self._put:
                self._inbox.request(EngineCommand("cancel"))
            else:
                self._end(None, "cancelled")

    def on_event(self, event: Event) -> None:
        name, details = event.event, event.details
        self._time_s = max(self._time_s, event.time_s)
        if name == "status":
            self._state, self._reason = details["state"], details["reason"]
        elif name == "offer":
            self.presenter.begin(event, self._offered(event))
        elif name in ("answer", "lapsed", "awake", "summoned"):
            self.presenter.end(event.time_s)
            self._conclude(event)
        elif name == "standby" and details["by"] == "carer":
            self.stop()
            self._tell(self._board.phrase("standby" if details["on"] else "awake"))
        elif name == "call" and details["by"] == "restart":
            self._tell("call", self._board.phrase("call"))
        elif name == "acknowledged":
            self._reassure()
        elif isinstance(event, ControlEvent) and self._standing.controls.paused != self._paused:
            self._paused = not self._paused
            self._tell(self._board.phrase("paused" if self._paused else "resumed"))

    def on_hop(self, hop: Hop) -> None:
        self._time_s = hop.time_s
        self.presenter.step(hop.time_s)
        question = self.question
        is_ready = question and question.say_s and not self._put and hop.time_s >= self._quiet_s
        if question and is_ready and self._state in HEARING:
            self._put = True
            say_s = tuple(min(each + _SLACK_S, LONGEST_SAYING_S) for each in question.say_s)
            self._inbox.announce("question", by=question.by, options=list(question.options))
            self._inbox.request(EngineCommand("ask", question.options, say_s))

    def on_tick(self) -> None:
        if self._standing.standby_by or self._open_board:
            self._speaker.check()
        if self.question and not self._put:
            if self._state == "paused":
                self._end(None, self._reason.partition(";")[0])
            elif time.monotonic() > self._give_up_s:
                self._end(None, self._reason or "the signal has stopped")

    def _offered(self, event: Event) -> list[Phrase]:
        details = event.details
        if details["purpose"] != "question" or not details["options"]:
            return [self._board.phrase(details["purpose"] if details["options"] else "rest")]
        if not (self.question and self._put):
            return [Phrase(option, self._language) for option in details["options"]]
        return [self.question.words[index] for index in details["indices"]]

    def _conclude(self, event: Event) -> None:
        if event.event == "answer" and self._put:
            self._end(event.details["index"], event.details["reason"])
        elif event.event == "awake":
            self._tell("done", self._board.phrase("awake"))
        if event.event == "summoned" or (event.event == "awake" and self._open_board):
            self.open_board()

    def _end(self, index: int | None, reason: str) -> None:
        question, self.question, self._put = self.question, None, False
        assert question
        if question.by == "carer" and index is not None:
            self.lines.appendleft(Utterance("answer", question.words[index]))
            self._tell("done", question.words[index])
        elif question.by == "carer" or (index is None and reason not in (UNCLEAR, "cancelled")):
            self.lines.appendleft(Utterance("none", Phrase(reason, "en")))
            if reason == UNCLEAR:
                self._tell("unclear", self._board.phrase("unclear"))
        question.on_answer(index, reason)

    def _go_on(self, index: int | None, reason: str = "") -> None:
        """Take the board's steps as far as its next question."""
        assert self._steps
        if reason not in ("", UNCLEAR):
            self._close_board()
            return
        try:
            step = self._steps.send(index)
            while not isinstance(step, Select):
                if isinstance(step, Speak):
                    self._tell(step.words)
                else:
                    self._do(step)
                step = next(self._steps)
        except StopIteration:
            self._close_board()
            return
        texts = tuple(words.text for words in step.options)
        self.ask(Prompt(texts, step.options, "board", step.title, self._go_on))

    def _close_board(self) -> None:
        if self.walk and (draft := "".join(self.walk.draft).strip()):
            self.lines.appendleft(Utterance("unfinished", Phrase(draft, self._board.language)))
        self.walk = self._steps = None

    def _do(self, step: Action) -> None:
        if step.what == "sleep":
            self._standing.standby("person")
            self._tell(step.words)
        elif step.what == "undo":
            self.lines[0].withdrawn = True
            if self.lines[0].kind == "call" and not self._called_before:
                self._standing.end_call("person")
            self._inbox.announce("said", text=step.words.text, reason=step.words.text)
            self._tell("unclear", step.words)
        elif step.what == "call":
            self.lines.appendleft(Utterance("call", step.words))
            self._called_before = self._standing.call_age_s is not None
            self._standing.call()
            self._tell("call", step.words)
        else:
            self.lines.appendleft(Utterance("message", step.words))
            self._inbox.announce("said", text=step.words.text, reason=step.words.text)
            self._tell("done", step.words)

    def _reassure(self) -> None:
        """The news must not be spoken over an offer that counts, so that offer is made again."""
        if self.presenter.offer:
            self.presenter.strike_out(self._time_s)
        self._tell(self._board.phrase("coming"))

    def _tell(self, *sounds: Sound) -> None:
        """A page speaks at its own pace, so the next question leaves time by a guess as well."""
        length_s = sum(guess_s(each) for each in sounds if isinstance(each, Phrase))
        self._quiet_s = max(self._quiet_s, self._time_s) + length_s
        self.presenter.sound(*sounds)
