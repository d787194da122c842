"""A simulated person who hears an engine's offers, and takes up those of their choice."""

import math
from collections.abc import Iterator

from brainswitch.lab.decoding import Decision, Engine, Event
from brainswitch.lab.signals import HOP_S, Block, Modality
from brainswitch_host.simulate.person import SimulatedPerson, activity_for

# The wake pattern: an effort of this length, at this interval.
TRYING_S, TRYING_EVERY_S = 4.0, 10.0
RETRY_AFTER_S = 25.0
"""After a wake confirmation's last offer, someone who wants to wake starts trying again."""


class Respondent:
    """A simulated person in a closed loop with an engine. `unasked` is their effort to wake it."""

    def __init__(self, engine: Engine, person: SimulatedPerson, unasked: str = "task") -> None:
        self.engine, self.time_s = engine, 0.0
        self._person, self._unasked = person, unasked
        self._offer_s, self._in_offer = (-math.inf, -math.inf), "rest"

    def live(
        self, seconds: float, choice: str | None = None, *, trying: bool = False
    ) -> Iterator[Decision]:
        """Run for a time, making the effort that stands for `choice` in each offer of it.

        With `trying`, the person also makes the repeated efforts that bring a wake confirmation.
        """
        began_s = self.time_s
        while self.time_s < began_s + seconds:
            doing = self._in_offer if self._offer_s[0] <= self.time_s < self._offer_s[1] else "rest"
            if trying and self.time_s > self._offer_s[1] + RETRY_AFTER_S:
                is_due = (self.time_s - began_s) % TRYING_EVERY_S < TRYING_S
                doing = self._unasked if is_due else "rest"
            blocks = self.sense(doing)
            self.time_s += HOP_S
            for decision in [each for pair in blocks.items() for each in self.engine.push(*pair)]:
                for offer in (each.details for each in decision.events if each.event == "offer"):
                    self._offer_s = offer["start_s"], offer["end_s"]
                    self._in_offer = activity_for(offer, lambda option: option == choice)
                yield decision

    def sense(self, doing: str) -> dict[Modality, Block]:
        """The next hop of every sensor."""
        return self._person.advance(HOP_S, doing)

    def rest(self, seconds: float) -> list[Event]:
        return [event for decision in self.live(seconds) for event in decision.events]

    def answer(self, options: list[str], choice: str | None) -> list[Event]:
        """Put a question. The last of its events is the answer."""
        self.engine.ask(options)
        return self.until("answer", math.inf, choice)

    def until(
        self, ending: str, seconds: float, choice: str | None = None, *, trying: bool = False
    ) -> list[Event]:
        """The events up to the first of this name, or else all within the time."""
        events = []
        for decision in self.live(seconds, choice, trying=trying):
            for event in decision.events:
                events.append(event)
                if event.event == ending:
                    return events
        return events
