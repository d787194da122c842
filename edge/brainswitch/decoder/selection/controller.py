"""Whether the engine is a switch, is putting a question, or is in standby."""

from collections.abc import Mapping, Sequence
from typing import Any

from brainswitch.decoder.effort import PLAIN, Effort
from brainswitch.decoder.events import Activity, Event, NoAnswer
from brainswitch.decoder.language.letters import FULL_STOP, SPACE
from brainswitch.decoder.selection.command import EngineCommand, can_begin, guessed_saying_s
from brainswitch.decoder.selection.dealing import Deal
from brainswitch.decoder.selection.likelihood import BaselineEstimate
from brainswitch.decoder.selection.messages import Messages
from brainswitch.decoder.selection.option_tree import OptionTree
from brainswitch.decoder.selection.score_buffer import ScoreBuffer
from brainswitch.decoder.selection.selection import Purpose, Selection, SelectionResult
from brainswitch.decoder.selection.sequential_test import SequentialTest
from brainswitch.decoder.selection.settings import QuestionSettings
from brainswitch.decoder.selection.spelling import Spelling
from brainswitch.decoder.selection.wake_detector import WakeDetector
from brainswitch.decoder.state import Array, Part, Record, declare, many

# These values were chosen by judgement.
PROMPT_LEAD_S = 4.0
"""The wait before a wake confirmation's first offer, which may come in the middle of an effort."""
DRIFT_PACE = 0.1
"""The speed of drift tracking in standby, as a share of its usual speed."""
RESUMED_PROBABILITY = 0.995
"""That a spelling goes on from its draft. It is high, so that one odd reading cannot lose it."""

_CANCELLED = SelectionResult(None, NoAnswer.CANCELLED)
_FALSE_ALARMS = (NoAnswer.UNCLEAR, NoAnswer.POOR_SIGNAL)
"""The ends of a wake confirmation that suggest that the person was not trying."""

_STORED_BASELINE = Record(
    BaselineEstimate,
    declare(
        offset=("offset", float),
        variance=("variance", float),
        noise=("noise", float),
        time_s=("time_s", float),
        effect_probs=("effect_probs", Array),
    ),
)


class SelectionController:
    """Runs the engine's questions, its standby, and the confirmations that wake it."""

    STATE = declare(
        standby=("standby", bool),
        listening=("listening", bool),
        scores=("_scores", Part),
        wake_detector=("_wake_detector", Part),
        carried_prior=("_carried_prior", many(dict, str, _STORED_BASELINE)),
        free_s=("_free_s", float),
        prompt_s=("_prompt_s", float),
        naming_s=("_naming_s", list[float]),
        hops=("_hops", int),
        # No snapshot is taken while either of these holds anything.
        unsaved=(
            "_selection",
            "_commands",
        ),
    )

    def __init__(self, settings: QuestionSettings, efforts: Sequence[Effort] = PLAIN) -> None:
        self.standby = self.listening = False
        self._settings, self._efforts = settings, efforts
        self._naming_s = [guessed_saying_s(each.name) for each in efforts]
        self._scores, self._wake_detector = (
            ScoreBuffer(settings.responses),
            WakeDetector(settings.responses),
        )
        self._carried_prior: dict[str, BaselineEstimate] = {}
        self._commands: list[EngineCommand] = []
        self._selection: Selection | None = None
        self._free_s = self._prompt_s = 0.0
        self._hops = 0

    @property
    def activity(self) -> Activity:
        if self._selection and self._selection.purpose != "wake":
            return "asking"
        return "standby" if self.standby else "switch"

    @property
    def busy(self) -> bool:
        return bool(self._selection or self._commands)

    @property
    def drift_pace(self) -> float:
        """The speed of drift tracking, which would take frequent efforts for drift.

        In a question it stops, and the test follows the level, since it knows which were efforts.
        """
        return 0.0 if self._selection else DRIFT_PACE if self.standby else 1.0

    def note_fault_change(self) -> None:
        """Distrust the latest scores and the baseline, because a fault has begun or ended."""
        self._scores.invalidate()
        if self._selection:
            self._selection.test.inflate_variance(self._settings.responses)

    def request(self, request: EngineCommand) -> None:
        self._commands.append(request)

    def step(self, time_s: float, scores: Mapping[str, float], paused: bool) -> list[Event]:
        """Advance by a hop. `scores` has the branches whose score can be trusted in it."""
        self._hops += 1
        self._scores.step(scores)
        events = self._apply_commands(time_s)
        if paused:
            self._wake_detector.restart(time_s)
            return events + self._end(time_s, SelectionResult(None, NoAnswer.PAUSED))
        watching = not self._selection and (self.standby or self.listening)
        if watching and self._wake_detector.step(time_s, self._scores):
            purpose: Purpose = "wake" if self.standby else "open"
            self._free_s = max(self._free_s, time_s + PROMPT_LEAD_S)
            self._begin(time_s, purpose, OptionTree([purpose], say_s=[self._prompt_s]))
        return events + self._advance(time_s)

    def finish(self, time_s: float) -> list[Event]:
        events = self._apply_commands(time_s)
        return events + self._end(time_s, SelectionResult(None, NoAnswer.SIGNAL_ENDED))

    def _apply_commands(self, time_s: float) -> list[Event]:
        events = []
        for request in self._commands:
            match request.action:
                case "listen" | "ignore":
                    self.listening = request.action == "listen"
                case "prompt_time":
                    self._prompt_s = float(request.say_s[0])
                case "naming_time" if len(request.say_s) == len(self._efforts):
                    self._naming_s = [*map(float, request.say_s)]
                case "unheard" if self._selection:
                    self._selection.void_offer()
                case "cancel":
                    events += self._end(time_s, _CANCELLED)
                case "guess" if self._selection:
                    self._guess(self._selection, request.text)
                case "ask" | "choose" | "spell":
                    events += self._end(time_s, _CANCELLED)
                    self._begin_question(time_s, request)
                case "standby" | "resume":
                    events += self._end(time_s, _CANCELLED)
                    self.standby = request.action == "standby"
                    self._wake_detector.restart(time_s)
                    self._wake_detector.forget_failed_confirmations()
        self._commands.clear()
        return events

    def _begin_question(self, time_s: float, command: EngineCommand) -> None:
        if command.action != "spell":
            tree = OptionTree(command.options, command.parents, command.weights, command.say_s)
            self._begin(time_s, "question", tree)
            return
        test = self._begin(time_s, "question", Spelling(command.language_model(), command.say_s))
        if command.text:
            test.favour((command.text,), RESUMED_PROBABILITY)
            test.draft = command.text

    def _guess(self, selection: Selection, text: str) -> None:
        messages = selection.test.messages
        symbols = messages.children("")[0]
        if isinstance(messages, Spelling) and can_begin(text + SPACE, symbols):
            selection.guess((text + SPACE, text + FULL_STOP))

    def _begin(self, time_s: float, purpose: Purpose, messages: Messages) -> SequentialTest:
        # Whichever option is offered first gains when rest reads high, so ties are drawn by lot.
        # The seed is the engine's own count of hops, which a replay shares, unlike the run's clock.
        named = [*zip(self._efforts, self._naming_s, strict=True)]
        naming_s = [
            sum(each_s for effort, each_s in named if effort.group == group)
            for group in range(self._settings.groups)
        ]
        test = SequentialTest(messages, self._settings, self._carried_prior, self._hops, naming_s)
        test.inflate_variance(self._scores.fresh())
        responses = self._settings.responses
        self._selection = Selection(purpose, test, responses, time_s=time_s, free_s=self._free_s)
        return test

    def _advance(self, time_s: float) -> list[Event]:
        if (selection := self._selection) is None:
            return []
        if (turn := selection.step(time_s, self._scores)) is None:
            return []
        if isinstance(turn, SelectionResult):
            return self._end(time_s, turn)
        details = self._describe(selection.test, turn.deal)
        details |= {"start_s": turn.start_s, "end_s": turn.end_s, "purpose": selection.purpose}
        return [Event("offer", time_s, details)]

    def _describe(self, test: SequentialTest, deal: Deal) -> dict[str, Any]:
        """An offer's options, and those that each effort stands for, if efforts have names."""
        details = test.messages.describe_offer(deal.offer, test.draft, test.masses)
        places = {
            effort.name: []
            if effort.group is None
            else [*map(deal.offer.index, deal.options_of(effort.group))]
            for effort in self._efforts
            if effort.name
        }
        for key, whole in ("efforts", "options"), ("effort_indices", "indices"):
            if places and whole in details:
                details[key] = {
                    name: [details[whole][each] for each in own] for name, own in places.items()
                }
        return details

    def _end(self, time_s: float, result: SelectionResult) -> list[Event]:
        if (selection := self._selection) is None:
            return []
        self._selection, self._free_s = None, selection.free_s
        self._carried_prior = selection.test.carried_prior()
        self._wake_detector.restart(time_s)
        choice, reason = result.choice, result.reason.value if result.reason else ""
        if selection.purpose == "question":
            details = selection.test.messages.describe_answer(choice, selection.test.draft)
            return [Event("answer", time_s, details | {"reason": reason})]
        if choice is None:
            if result.reason in _FALSE_ALARMS:
                self._wake_detector.note_failed_confirmation()
            return [Event("lapsed", time_s, {"reason": reason})]
        self.standby = False
        return [Event("awake" if selection.purpose == "wake" else "summoned", time_s)]
