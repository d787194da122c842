"""Puts one question at a time to the person, a carer's or the board's, and speaks for them."""

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from brainswitch.aac.board import LONGEST_LABEL, Board, check_text
from brainswitch.aac.board_source import BoardSource
from brainswitch.aac.navigator import Action, BoardNavigator, Select, Speak, Steps
from brainswitch.aac.presenter import Presenter
from brainswitch.decoder.events import Event, NoAnswer
from brainswitch.decoder.hops import Hop
from brainswitch.decoder.selection.command import LONGEST_SAYING_S, EngineCommand
from brainswitch.decoder.switch.status import Status
from brainswitch.runtime.mode import effects, inputs
from brainswitch.runtime.mode.runner import ModeRunner
from brainswitch.runtime.mode.state import RESPONSIVE_STATES
from brainswitch.runtime.observer import Inbox, Observer
from brainswitch.runtime.settings import Settings
from brainswitch.sound.clips import Phrase, guess_s
from brainswitch.sound.likeness import unclear_phrases
from brainswitch.sound.speaker import Sound, Speaker
from brainswitch.support.errors import InputError

MAX_LISTED = 6
_QUIET_ENDS = NoAnswer.UNCLEAR, NoAnswer.CANCELLED
"""The usual ways for the board to close, which are not listed on the page."""
_LONGEST_WAIT_S = 20.0
"""A question waits this long for a usable signal before it is given up."""
_SLACK_S = 0.5
"""Added to each option's time to say: a breath, and the tone that ends the offer before."""


@dataclass
class Prompt:
    """A question as it is put to the person: its options, their wording, and who asked."""

    options: tuple[str, ...]
    words: tuple[Phrase, ...]
    by: Literal["carer", "board"] = "carer"
    title: str = ""
    on_answer: Callable[[int | None, str], None] = lambda index, reason: None
    say_s: list[float] = field(default_factory=list)
    """How long each option takes to say. The speaker's thread fills it in."""


@dataclass
class Utterance:
    """One thing that the person said, or did not. These are never written down."""

    kind: Literal["answer", "message", "urgent", "call", "unfinished", "none"]
    words: Phrase
    at_s: float = field(default_factory=time.monotonic)
    withdrawn: bool = False


class AacController(Observer):
    """Runs the conversation. All but `question_of` runs on the loop's thread."""

    def __init__(
        self,
        boards: BoardSource,
        settings: Settings,
        inbox: Inbox,
        mode: ModeRunner,
        speaker: Speaker,
    ) -> None:
        self.presenter = Presenter(speaker, inbox)
        self.lines: deque[Utterance] = deque(maxlen=MAX_LISTED)
        """What was said lately, newest first."""
        self.question: Prompt | None = None
        self.navigator: BoardNavigator | None = None
        self._boards, self._language = boards, settings.language
        self._measured_board: Board | None = None
        self._uses_speech = settings.speaker != "off"
        self._pending = False  # What the mode was last told.
        self._inbox, self._mode, self._speaker = inbox, mode, speaker
        self._steps: Steps | None = None
        self._submitted = False  # Whether the engine has the question yet.
        self._give_up_s = math.inf
        self._status = Status("starting")
        self._time_s = self._quiet_s = 0.0

    @property
    def _board(self) -> Board:
        return self._boards.current

    def question_of(self, options: Sequence[str]) -> Prompt:
        """Check a carer's options, and make a question of them. With none it is yes or no."""
        if not options:
            return Prompt(("yes", "no"), tuple(map(self._board.phrase, ("yes", "no"))))
        for option in options:
            try:
                check_text(option, LONGEST_LABEL)
            except InputError as error:
                raise InputError(f"{error}.") from None
        EngineCommand("ask", tuple(options))
        words = tuple(Phrase(each, self._language) for each in options)
        if self._uses_speech and (unclear := unclear_phrases(words)):
            raise InputError(f"{unclear}. Word the choices differently.")
        return Prompt(tuple(options), words)

    def ask(self, question: Prompt) -> None:
        """Put a question. Its `on_answer` is always called, at once if it cannot be put."""
        if self.question:
            question.on_answer(None, NoAnswer.BUSY)
            return
        self.question, self._submitted = question, False
        self._report_pending()
        self._give_up_s = time.monotonic() + _LONGEST_WAIT_S + max(self._quiet_s - self._time_s, 0)
        if question.by == "carer" and self._status.state != "paused":
            self._say(self._board.phrase("question"))
        self._speaker.measure(question.words, question.say_s.extend)

    def open_board(self) -> None:
        if not self.question:
            self.navigator = BoardNavigator(self._board, lambda: bool(self._mode.current.calls))
            self._steps = self.navigator.steps()
            self._advance_menu(None)

    def stop(self, question: Prompt | None = None) -> None:
        """End that question, or any, with no answer. The board closes too."""
        if self.question and (question is None or question is self.question):
            if self._submitted:
                self._inbox.request(EngineCommand("cancel"))
            else:
                self._end(None, NoAnswer.CANCELLED)

    def on_status(self, status: Status) -> None:
        self._status = status

    def on_event(self, event: Event) -> None:
        self._time_s = max(self._time_s, event.time_s)
        if event.event == "offer":
            self.presenter.begin(event, self._offered(event))
        elif event.event in ("answer", "lapsed", "awake", "summoned"):
            self.presenter.end(event.time_s)
            if event.event == "answer" and self._submitted:
                self._end(event.details["index"], event.details["reason"])

    def on_effect(self, effect: effects.Effect) -> None:
        match effect:
            case effects.Say(phrase, tune):
                self._interject(*filter(None, [tune]), self._board.phrase(phrase))
            case effects.SayMessage(text):
                self._interject("call", Phrase(text, self._board.language))
            case effects.ReportCutShort():
                self.lines.appendleft(Utterance("none", Phrase(NoAnswer.RESTARTED, "en")))
                self._say(self._board.phrase("restarted"))
            case effects.OpenBoard():
                self.open_board()
            case effects.StopQuestion():
                self.stop()

    def on_hop(self, hop: Hop) -> None:
        self._time_s = hop.time_s
        self.presenter.step(hop.time_s)
        question = self.question
        if not question or not question.say_s or self._submitted or hop.time_s < self._quiet_s:
            return
        if self._status.state in RESPONSIVE_STATES:
            self._submitted = True
            say_s = tuple(map(_with_slack, question.say_s))
            self._inbox.announce("question", by=question.by, options=list(question.options))
            self._inbox.request(EngineCommand("ask", question.options, say_s))

    def on_tick(self) -> None:
        mode, speaker = self._mode.current, self._speaker
        if mode.standby_by or mode.home.person_opens_board or mode.home.night:
            speaker.check()
            self._measure_prompts()
        present = speaker.works, self.presenter.has_page
        if speaker.tried and present != (mode.speaker_works, mode.screen_faces_person):
            self._inbox.send(inputs.Presenters(*present))
        if not self.question or self._submitted:
            return
        if self._status.state == "paused":
            self._end(None, str(mode.paused_for_round or NoAnswer.PAUSED))
        elif time.monotonic() > self._give_up_s:
            self._end(None, self._status.reason or NoAnswer.SIGNAL_STOPPED)

    def _measure_prompts(self) -> None:
        """Have confirmations leave time for their words, which a board may make long."""
        if (board := self._board) is self._measured_board or not self._speaker.tried:
            return
        self._measured_board = board
        self._speaker.measure(
            [board.phrase(name) for name in ("wake", "open", "rest")],
            lambda lengths_s: self._inbox.send(inputs.PromptMeasured(_with_slack(max(lengths_s)))),
        )

    def _report_pending(self) -> None:
        if self._pending != bool(self.question):
            self._pending = not self._pending
            self._inbox.send(inputs.QuestionPending(self._pending))

    def _offered(self, event: Event) -> list[Phrase]:
        details = event.details
        if details["purpose"] != "question" or not details["options"]:
            return [self._board.phrase(details["purpose"] if details["options"] else "rest")]
        if not (self.question and self._submitted):
            return [Phrase(option, self._language) for option in details["options"]]
        return [self.question.words[index] for index in details["indices"]]

    def _end(self, index: int | None, reason: str) -> None:
        question, self.question, self._submitted = self.question, None, False
        assert question
        if question.by == "carer" and index is not None:
            self.lines.appendleft(Utterance("answer", question.words[index]))
            self._say("done", question.words[index])
        elif question.by == "carer" or (index is None and reason not in _QUIET_ENDS):
            self.lines.appendleft(Utterance("none", Phrase(reason, "en")))
            if reason == NoAnswer.UNCLEAR:
                self._say("unclear", self._board.phrase("unclear"))
        if index is None and reason not in ("", NoAnswer.UNCLEAR) and self._may_speak():
            is_poor = reason in (NoAnswer.POOR_SIGNAL, NoAnswer.SIGNAL_STOPPED)
            self._say(self._board.phrase("interrupted" if is_poor else "stopped"))
        question.on_answer(index, reason)
        self._report_pending()

    def _may_speak(self) -> bool:
        """Whether neither a pause nor a round is speaking for itself."""
        mode = self._mode.current
        return not (mode.controls.paused or mode.cued_round)

    def _advance_menu(self, index: int | None, reason: str = "") -> None:
        """Take the board's steps as far as its next question."""
        assert self._steps
        if reason not in ("", NoAnswer.UNCLEAR):
            self._close_board()
            return
        try:
            step = self._steps.send(index)
            while not isinstance(step, Select):
                if isinstance(step, Speak):
                    self._say(step.words)
                else:
                    self._do(step)
                step = next(self._steps)
        except StopIteration:
            self._close_board()
            return
        texts = tuple(words.text for words in step.options)
        self.ask(Prompt(texts, step.options, "board", step.title, self._advance_menu))

    def _close_board(self) -> None:
        if self.navigator and (draft := "".join(self.navigator.draft).strip()):
            self.lines.appendleft(Utterance("unfinished", Phrase(draft, self._board.language)))
        self.navigator = self._steps = None

    def _do(self, action: Action) -> None:
        what, words = action
        if what == "sleep":
            self._inbox.send(inputs.Standby("person"))
        elif what in ("call", "urgent"):
            self.lines.appendleft(Utterance("call" if what == "call" else "urgent", words))
            self._inbox.send(inputs.Call(words.text if what == "urgent" else ""))
            self._say("call", words)
        elif what == "say":
            self.lines.appendleft(Utterance("message", words))
            self._say("done", words)
        else:
            self._take_back(("message",) if what == "undo" else ("call", "urgent"))
            self._say("unclear", words)
        if what == "withdraw":
            self._inbox.send(inputs.WithdrawCall())
        elif what in ("say", "urgent", "undo"):
            self._inbox.announce("said", text=words.text, reason=words.text)

    def _take_back(self, kinds: Sequence[str]) -> None:
        for line in self.lines:
            if line.kind in kinds and not line.withdrawn:
                line.withdrawn = True
                return

    def _interject(self, *sounds: Sound) -> None:
        """Speak at once. An offer that it would be heard over does not count, and is made again."""
        if self.presenter.offer:
            self.presenter.void_offer(self._time_s)
        self._say(*sounds)

    def _say(self, *sounds: Sound) -> None:
        """Speak, and hold the next question back for as long as a page may take to say it too."""
        length_s = sum(guess_s(each) for each in sounds if isinstance(each, Phrase))
        self._quiet_s = max(self._quiet_s, self._time_s) + length_s
        self.presenter.sound(*sounds)


def _with_slack(say_s: float) -> float:
    return min(say_s + _SLACK_S, LONGEST_SAYING_S)
