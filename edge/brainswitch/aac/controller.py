"""Puts one question at a time to the person, a carer's or the board's, and speaks for them."""

import logging
import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from datetime import datetime
from functools import partial

from brainswitch.aac.board import LONGEST_LABEL, Board, check_text
from brainswitch.aac.board_source import BoardSource
from brainswitch.aac.breaks import BreakTimer
from brainswitch.aac.history import HistoryKeeper
from brainswitch.aac.navigator import BREAK, BoardNavigator, Situation, Steps
from brainswitch.aac.presenter import Presenter
from brainswitch.aac.prompt import (
    Answer,
    Choices,
    Prompt,
    Speller,
    Wording,
    dealt_wording,
    named_efforts,
    with_breath,
)
from brainswitch.aac.visit import Utterance, Visit
from brainswitch.decoder.events import Event, NoAnswer
from brainswitch.decoder.hops import Hop
from brainswitch.decoder.language.letters import FULL_STOP, SPACE, to_letters, to_text
from brainswitch.decoder.selection.command import EngineCommand, can_begin
from brainswitch.decoder.switch.status import Status
from brainswitch.model import Model
from brainswitch.runtime.mode import effects, inputs
from brainswitch.runtime.mode.runner import ModeRunner
from brainswitch.runtime.mode.state import RESPONSIVE_STATES
from brainswitch.runtime.models.running_engine import RunningEngine
from brainswitch.runtime.observer import Inbox, Observer
from brainswitch.runtime.settings import Settings
from brainswitch.sound.clips import Phrase, guess_s
from brainswitch.sound.likeness import like_efforts, unclear_phrases
from brainswitch.sound.speaker import Sound, Speaker
from brainswitch.support.errors import InputError
from brainswitch.support.problems import Problem

logger = logging.getLogger("brainswitch")

MAX_LISTED = 6
_LONGEST_WAIT_S = 30.0
"""A question waits this long for its preparation and a usable signal before it is given up."""
_PERSONS_OWN_ENDS = "", NoAnswer.UNCLEAR, BREAK
"""After these the visit to the board goes on. Any other end of a question closes it."""


class AacController(Observer):
    """Runs the conversation. All but `question_of` and `guess_of` runs on the loop's thread."""

    def __init__(
        self,
        boards: BoardSource,
        settings: Settings,
        inbox: Inbox,
        mode: ModeRunner,
        speaker: Speaker,
        history: HistoryKeeper,
    ) -> None:
        self.presenter = Presenter(speaker, inbox, self._forget_last_offer)
        self.lines: deque[Utterance] = deque(maxlen=MAX_LISTED)
        """What was said lately, newest first."""
        self.question: Prompt | None = None
        self.visit: Visit | None = None
        self.history = history
        self.model: Model | None = None
        """The model that decides now."""
        self._next_model: Model | None = None
        self._naming: EngineCommand | None = None
        self._boards, self._settings = boards, settings
        self._inbox, self._mode, self._speaker = inbox, mode, speaker
        self._measured_board: Board | None = None
        self._pending = False  # What the mode was last told.
        self._submitted = False  # Whether the engine has the question yet.
        self._give_up_s = math.inf
        self._breaks, self._is_breaking = BreakTimer(), False
        self._status = Status("starting")
        self._time_s = self._quiet_s = 0.0

    @property
    def problem(self) -> Problem | None:
        return self.history.problem

    @property
    def _board(self) -> Board:
        return self._boards.current

    @property
    def _lacks_lights(self) -> Problem | None:
        return self._mode.current.cannot_show_lights("answer", by_carer=True)

    # What a carer can ask for

    def question_of(self, options: Sequence[str], weights: Sequence[float] = ()) -> Choices:
        """Check a carer's options, and make a question of them. With none it is yes or no."""
        for option in options:
            try:
                check_text(option, LONGEST_LABEL)
            except InputError as error:
                raise InputError(f"{error}.") from None
        labels = tuple(options or ("yes", "no"))
        EngineCommand("ask", labels, weights=tuple(weights))
        own_words = tuple(map(self._own_words, options))
        if self._settings.speaker != "off" and (unclear := unclear_phrases(own_words)):
            raise InputError(f"{unclear}. Word the choices differently.")
        words = own_words or tuple(map(self._board.phrase, labels))
        for alike in like_efforts(words, named_efforts(self.model, self._settings.language)):
            raise InputError(
                f"“{alike.text}” sounds like the name of an effort, and may be offered under "
                "another. Word the choices differently."
            )
        return Choices(by="carer", options=labels, words=words, weights=tuple(weights))

    def guess_of(self, text: str) -> EngineCommand:
        """Check a partner's guess at the message so far, up to the end of a word."""
        if not isinstance(speller := self.question, Speller) or not speller.command:
            raise InputError("Nothing is being spelt just now.")
        letters = SPACE.join(to_letters(text, speller.board.language).strip(FULL_STOP).split())
        if not can_begin(letters + SPACE, speller.symbols):
            raise InputError("That cannot be spelt. Use only letters and spaces.")
        return EngineCommand("guess", text=letters)

    def ask(self, question: Prompt) -> None:
        """Put a question. Its `on_answer` is always called, at once if it cannot be put."""
        if self.question:
            question.on_answer(Answer(reason=NoAnswer.BUSY))
            return
        self.question, self._submitted, self._is_breaking = question, False, False
        self._report_pending()
        self._give_up_s = time.monotonic() + _LONGEST_WAIT_S + max(self._quiet_s - self._time_s, 0)
        if question.by == "carer" and self._status.state != "paused" and not self._lacks_lights:
            self._say(self._board.phrase("question"))
        self._speaker.submit(partial(self._prepare, question))

    def open_board(self) -> None:
        self._begin_visit(BoardNavigator.steps)

    def stop(self, question: Prompt | None = None) -> None:
        """End that question, or any, with no answer. The board closes too."""
        if self.question and (question is None or question is self.question):
            self._is_breaking = False
            if self._submitted:
                self._inbox.request(EngineCommand("cancel"))
            else:
                self._end(Answer(reason=NoAnswer.CANCELLED))

    # Following the loop

    def on_settings(self, _before: Settings, after: Settings) -> None:
        self._settings = after
        self.history.set_consent(after.keep_words)

    def on_start(self, running: RunningEngine) -> None:
        self._next_model = running.model
        self.model = self.model or running.model

    def on_status(self, status: Status) -> None:
        self._status = status

    def on_event(self, event: Event) -> None:
        self._time_s, details = max(self._time_s, event.time_s), event.details
        mode = self._mode.current
        if event.event == "engine":
            self.model = self._next_model
        elif (
            event.event == "offer"
            and details["purpose"] != "question"
            and mode.cannot_show_lights("call")
        ):
            # The engine took something for a wish to call, but no lights may start by themselves.
            self._inbox.request(EngineCommand("cancel"))
        elif event.event == "offer":
            self.presenter.begin(event, self._wording(event), has_lights=mode.needs_lights)
            if isinstance(self.question, Speller) and self._submitted:
                self.history.keep_draft(self.question.draft)
        elif event.event in ("answer", "lapsed", "awake", "summoned"):
            self.presenter.end(event.time_s)
            self.presenter.is_confirming = False
            if event.event == "answer" and self._submitted:
                if isinstance(self.question, Speller):
                    self.history.keep_draft(
                        details.get("draft", "") if not details["option"] else ""
                    )
                reason = self._true_reason(details["reason"])
                self._end(Answer(details["index"], details["option"], reason))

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
            case effects.AskAboutCall():
                self._begin_visit(BoardNavigator.steps_about_call)
            case effects.StopQuestion():
                self.stop()

    def on_hop(self, hop: Hop) -> None:
        self._time_s = hop.time_s
        self.presenter.step(hop.time_s)
        if not (question := self.question) or not question.command:
            return
        if self._submitted:
            self._break_if_due(question)
        elif self._lacks_lights:
            return
        elif hop.time_s >= self._quiet_s and self._status.state in RESPONSIVE_STATES:
            self._submitted = True
            self._breaks.begin(hop.time_s)
            self._inbox.announce("question", **question.described())
            for command in filter(None, (self._naming, question.command)):
                self._inbox.request(command)

    def on_tick(self) -> None:
        mode, speaker = self._mode.current, self._speaker
        self.history.writer.retry_if_due()
        if mode.standby_by or mode.home.person_opens_board or mode.home.night:
            speaker.check()
            self._measure_prompts()
        present = speaker.works, self.presenter.has_page
        if speaker.tried and present != (mode.speaker_works, mode.screen_faces_person):
            self._inbox.send(inputs.Presenters(*present))
        if not self.question or self._submitted:
            return
        if self._status.state == "paused":
            self._end(Answer(reason=str(mode.paused_for_round or NoAnswer.PAUSED)))
        elif self._lacks_lights:
            self._end(Answer(reason=str(self._lacks_lights)))
        elif time.monotonic() > self._give_up_s:
            is_blocked = self._status.state == "blocked"
            self._end(
                Answer(reason=NoAnswer.POOR_SIGNAL if is_blocked else NoAnswer.SIGNAL_STOPPED)
            )

    # The course of a question

    def _situation(self) -> Situation:
        call_waits = bool(self._mode.current.calls)
        return Situation(
            self.history.current, datetime.now().hour, call_waits, self._settings.names
        )

    def _prepare(self, question: Prompt) -> None:
        """Time the efforts' names and the question's words, on the speaker's thread."""
        efforts, measure = self.model.efforts if self.model else (), self._speaker.lengths_s
        self._naming = None
        if len(efforts) > 1:
            lengths_s = measure([self._own_words(each.name) for each in efforts])
            self._naming = EngineCommand("naming_time", say_s=tuple(map(with_breath, lengths_s)))
        try:
            question.prepare(measure)
        except InputError as error:
            logger.warning("A question cannot be put: %s", error)
            self._inbox.do(partial(self._refuse, question))

    def _refuse(self, question: Prompt) -> None:
        if question is self.question:
            self._end(Answer(reason=NoAnswer.UNUSABLE))

    def _own_words(self, text: str) -> Phrase:
        return Phrase(text, self._settings.language)

    def _break_if_due(self, question: Prompt) -> None:
        if not isinstance(question, Speller) or self._is_breaking:
            return
        if self._breaks.is_due(question.draft, self._time_s):
            self._is_breaking = True
            self._inbox.request(EngineCommand("cancel"))

    def _measure_prompts(self) -> None:
        """Have confirmations leave time for their words, which a board may make long."""
        if (board := self._board) is self._measured_board or not self._speaker.tried:
            return
        self._measured_board = board

        def measure() -> None:
            lengths_s = self._speaker.lengths_s([*map(board.phrase, ("wake", "open", "rest"))])
            self._inbox.send(inputs.PromptMeasured(with_breath(max(lengths_s))))

        self._speaker.submit(measure)

    def _report_pending(self) -> None:
        if self._pending != bool(self.question):
            self._pending = not self._pending
            self._inbox.send(inputs.QuestionPending(self._pending))

    def _wording(self, event: Event) -> Wording:
        details, groups = event.details, self.model.groups if self.model else []
        efforts = [self._own_words(name) for group in groups for name in group]
        if details["purpose"] != "question":
            words = (self._board.phrase(details["purpose"] if details["options"] else "rest"),)
            return Wording(words, words)
        if self.question and self._submitted:
            return self.question.wording(details, efforts)

        def as_given(options: Sequence[object]) -> Wording:
            words = tuple(self._own_words(str(each)) for each in options)
            return Wording(words, words)

        # Another program put it straight to the engine.
        return dealt_wording(details, efforts, as_given)

    def _forget_last_offer(self) -> None:
        if self.question:
            self.question.forget_last_offer()

    def _true_reason(self, engines: str) -> str:
        """Why a question ended, where the device knows more than the engine does."""
        if engines == NoAnswer.CANCELLED and self._is_breaking:
            return BREAK
        if engines == NoAnswer.UNCLEAR and self._mode.current.speaker_is_unheard:
            return NoAnswer.NOT_PRESENTED
        return engines

    def _end(self, answer: Answer) -> None:
        question, self.question, self._submitted = self.question, None, False
        assert question
        index, _, reason = answer
        was_interrupted, by_carer = reason not in _PERSONS_OWN_ENDS, question.by == "carer"
        if (
            isinstance(question, Speller)
            and reason != BREAK
            and (draft := self.history.current.draft)
        ):
            self.lines.appendleft(
                Utterance("unfinished", Phrase(to_text(draft), question.board.language))
            )
        if by_carer and isinstance(question, Choices) and index is not None:
            self.lines.appendleft(Utterance("answer", question.words[index]))
            self._say("done", question.words[index])
        elif by_carer or (was_interrupted and reason != NoAnswer.CANCELLED):
            self.lines.appendleft(Utterance("none", Phrase(reason, "en")))
        mode = self._mode.current
        if reason == NoAnswer.UNCLEAR and by_carer:
            self._say("unclear", self._board.phrase("unclear"))
        elif was_interrupted and not (mode.controls.paused or mode.cued_round):
            # A pause and a round speak for themselves.
            is_poor = reason in (NoAnswer.POOR_SIGNAL, NoAnswer.SIGNAL_STOPPED)
            self._say(self._board.phrase("interrupted" if is_poor else "stopped"))
        question.on_answer(answer)
        self._report_pending()

    def _begin_visit(self, steps_of: Callable[[BoardNavigator], Steps]) -> None:
        if not self.question:
            steps = steps_of(BoardNavigator(self._board, self._situation))
            self._breaks = BreakTimer()
            self.visit = Visit(steps, self._say, self.lines, self._inbox, self.history)
            self._continue_visit(None)

    def _continue_visit(self, answer: Answer | None) -> None:
        assert self.visit
        goes_on = answer is None or answer.reason in _PERSONS_OWN_ENDS
        if goes_on and (question := self.visit.advance(answer)):
            question.on_answer = self._continue_visit
            self.ask(question)
        else:
            self.visit = None

    # Speaking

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
