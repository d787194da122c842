"""Carries out a visit to the board: what the navigator asks for, and what the person chose."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from brainswitch.aac.history import HistoryKeeper
from brainswitch.aac.navigator import Action, Speak, Steps
from brainswitch.aac.prompt import Answer, Prompt
from brainswitch.runtime.mode import inputs
from brainswitch.runtime.observer import Inbox
from brainswitch.sound.clips import Phrase


@dataclass
class Utterance:
    """One thing that the person said, or did not. These are never written down."""

    kind: Literal["answer", "message", "urgent", "call", "unfinished", "none"]
    words: Phrase
    at_s: float = field(default_factory=time.monotonic)
    withdrawn: bool = False


@dataclass
class Visit:
    """A visit under way. `say` speaks to the person, and `lines` is what the page lists."""

    steps: Steps
    say: Callable[..., None]
    lines: deque[Utterance]
    inbox: Inbox
    history: HistoryKeeper

    def advance(self, answer: Answer | None) -> Prompt | None:
        """Take steps as far as the next question. None means that the visit is over."""
        try:
            step = self.steps.send(answer) if answer else next(self.steps)
            while not isinstance(step, Prompt):
                if isinstance(step, Speak):
                    self.say(step.words)
                else:
                    self._do(step)
                step = next(self.steps)
        except StopIteration:
            return None
        return step

    def _do(self, action: Action) -> None:
        what, words = action
        match what:
            case "sleep":
                self.inbox.send(inputs.Standby("person"))
            case "call" | "urgent":
                self.lines.appendleft(Utterance(what, words))
                self.inbox.send(inputs.Call(words.text if what == "urgent" else ""))
                self.say("call", words)
            case "say" | "spelt":
                self.lines.appendleft(Utterance("message", words))
                self.say("done", words)
            case "undo":
                self._take_back(("message",), words)
                self.history.forget_last()
            case "withdraw" | "withdraw all":
                self._take_back(("call", "urgent"), words)
                self.inbox.send(inputs.WithdrawCall(every=what == "withdraw all"))
        if what in ("say", "urgent"):
            self.history.note_message(words.text, datetime.now().hour)
        elif what == "spelt":
            self.history.note_spelt(words.text)
        if what in ("say", "spelt", "urgent", "undo"):
            self.inbox.announce("said", text=words.text, reason=words.text)

    def _take_back(self, kinds: Sequence[str], words: Phrase) -> None:
        standing = (line for line in self.lines if line.kind in kinds and not line.withdrawn)
        if line := next(standing, None):
            line.withdrawn = True
        self.say("unclear", words)
