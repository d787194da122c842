"""A person who tries to call, and what came of each try."""

from dataclasses import dataclass, field
from typing import Literal

from brainswitch.lab.decoding import Event
from brainswitch_host.hil.answering import Answerer

PATIENCE_S = 600.0
"""A try is lost once the device has shown for this long, in all, that the person could call."""
TOLD_S = 60.0
"""The person gives up once the device has shown for this long, unbroken, that they could not."""

Outcome = Literal["through", "told", "lost"]


@dataclass
class Try:
    """One wish to call. Times are seconds into the day."""

    start_s: float
    end_s: float = 0.0
    outcome: Outcome | None = None
    shown_able_s: float = 0.0
    shown_unable_s: float = 0.0
    events: list[str] = field(default_factory=list)
    """What the device reported meanwhile, to explain a loss by."""


class Caller:
    """Signals until the board opens, then chooses `label`. They act only on offers they hear."""

    def __init__(self, label: str) -> None:
        self.tries: list[Try] = []
        self._label, self._answerer = label, Answerer()
        self._unheard_offer: Event | None = None

    @property
    def current(self) -> Try | None:
        return self.tries[-1] if self.tries and self.tries[-1].outcome is None else None

    def begin(self, now_s: float) -> None:
        self.tries.append(Try(now_s))
        self._answerer.wants = "open"

    def end(self, outcome: Outcome, now_s: float) -> None:
        self.tries[-1].outcome, self.tries[-1].end_s = outcome, now_s
        self._answerer.wants = None

    def wait(self, length_s: float, now_s: float, *, shown_able: bool) -> None:
        """Count time in the current try, and end it if that was too long."""
        attempt = self.tries[-1]
        attempt.shown_able_s += length_s * shown_able
        attempt.shown_unable_s = 0.0 if shown_able else attempt.shown_unable_s + length_s
        if attempt.shown_unable_s >= TOLD_S:
            self.end("told", now_s)
        elif attempt.shown_able_s >= PATIENCE_S:
            self.end("lost", now_s)

    def on_event(self, event: Event) -> None:
        if event.event == "offer":
            self._unheard_offer = event
            return
        self._answerer.hear(event)
        if event.event in ("answer", "lapsed", "awake", "summoned"):
            self._unheard_offer = None
            if self.current:
                self._answerer.wants = (
                    "open" if event.event in ("answer", "lapsed") else self._label
                )

    def on_speech(self) -> None:
        offer, self._unheard_offer = self._unheard_offer, None
        if offer:
            self._answerer.hear(offer)
            purpose = offer.details["purpose"]
            if self.current:
                self._answerer.wants = self._label if purpose == "question" else purpose

    def on_silence(self) -> None:
        """The device has died, so no more offers will come."""
        self.on_event(Event("lapsed", 0.0))

    def is_trying(self, signal_s: float) -> bool:
        return self._answerer.is_trying(signal_s)
