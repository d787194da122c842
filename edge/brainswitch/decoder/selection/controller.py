"""Whether the engine is a switch, is putting a question, or is in standby."""

from collections.abc import Mapping, Sequence

from brainswitch.decoder.events import Activity, Event
from brainswitch.decoder.selection.command import EngineCommand
from brainswitch.decoder.selection.likelihood import BaselineEstimate
from brainswitch.decoder.selection.score_buffer import ScoreBuffer
from brainswitch.decoder.selection.selection import Purpose, Selection, SelectionResult
from brainswitch.decoder.selection.settings import QuestionSettings
from brainswitch.decoder.selection.wake_detector import WakeDetector

PROMPT_LEAD_S = 4.0
"""A challenge comes unannounced, perhaps in the middle of an effort."""
DRIFT_PACE = 0.1


class SelectionController:
    def __init__(self, settings: QuestionSettings) -> None:
        self.standby = self.listening = False
        self._settings = settings
        self._trace, self._watch = ScoreBuffer(settings.gauges), WakeDetector(settings.gauges)
        self._known: dict[str, BaselineEstimate] = {}
        self._requests: list[EngineCommand] = []
        self._question: Selection | None = None
        self._free_s = 0.0

    @property
    def activity(self) -> Activity:
        if self._question and self._question.purpose != "wake":
            return "asking"
        return "standby" if self.standby else "switch"

    @property
    def busy(self) -> bool:
        return bool(self._question or self._requests)

    @property
    def drift_pace(self) -> float:
        """How fast the switch should follow drift: it would take frequent efforts for some."""
        return DRIFT_PACE if self._question or self.standby else 1.0

    def unsettle(self) -> None:
        """A fault has begun or ended: the latest scores may be its doing, and rest may jump."""
        self._trace.spoil()
        if self._question:
            self._question.ballot.unsettle(self._settings.gauges)

    def request(self, request: EngineCommand) -> None:
        self._requests.append(request)

    def step(self, time_s: float, scores: Mapping[str, float], paused: bool) -> list[Event]:
        """`scores` has the branches whose score can be trusted in this hop."""
        self._trace.step(scores)
        events = self._obey_requests(time_s)
        if paused:
            self._watch.restart(time_s)
            return events + self._end(time_s, SelectionResult(None, "paused by the carer"))
        watching = not self._question and (self.standby or self.listening)
        if watching and self._watch.step(time_s, self._trace):
            purpose: Purpose = "wake" if self.standby else "open"
            self._free_s = max(self._free_s, time_s + PROMPT_LEAD_S)
            self._begin(time_s, purpose, [purpose], ())
        return events + self._go_on(time_s)

    def finish(self, time_s: float) -> list[Event]:
        events = self._obey_requests(time_s)
        return events + self._end(time_s, SelectionResult(None, "the signal has ended"))

    def _obey_requests(self, time_s: float) -> list[Event]:
        events = []
        for request in self._requests:
            if request.action in ("listen", "ignore"):
                self.listening = request.action == "listen"
            elif request.action != "unheard":
                events += self._end(time_s, SelectionResult(None, "cancelled"))
            elif self._question:
                self._question.void_offer()
            if request.action == "ask":
                self._begin(time_s, "question", request.options, request.say_s)
            elif request.action in ("standby", "resume"):
                self.standby = request.action == "standby"
                self._watch.restart(time_s)
                self._watch.forget_lapses()
        self._requests.clear()
        return events

    def _begin(
        self, time_s: float, purpose: Purpose, options: Sequence[str], say_s: Sequence[float]
    ) -> None:
        self._question = Selection(
            purpose, options, say_s, self._settings, self._known, time_s=time_s, free_s=self._free_s
        )
        self._question.ballot.unsettle(self._trace.fresh())

    def _go_on(self, time_s: float) -> list[Event]:
        if (question := self._question) is None:
            return []
        if (turn := question.step(time_s, self._trace)) is None:
            return []
        if isinstance(turn, SelectionResult):
            return self._end(time_s, turn)
        details = {
            "options": [question.options[each] for each in turn.indices],
            "start_s": turn.start_s,
            "end_s": turn.end_s,
            "indices": list(turn.indices),
            "purpose": question.purpose,
        }
        return [Event("offer", time_s, details)]

    def _end(self, time_s: float, outcome: SelectionResult) -> list[Event]:
        if (question := self._question) is None:
            return []
        self._question, self._free_s = None, question.free_s
        self._known = question.ballot.known()
        self._watch.restart(time_s)
        index, reason = outcome
        if question.purpose == "question":
            option = None if index is None else question.options[index]
            return [Event("answer", time_s, {"option": option, "index": index, "reason": reason})]
        if index is None:
            self._watch.note_lapse()
            return [Event("lapsed", time_s, {"reason": reason})]
        self.standby = False
        return [Event("awake" if question.purpose == "wake" else "summoned", time_s)]
