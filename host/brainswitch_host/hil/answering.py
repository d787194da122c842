"""When a simulated person who hears the device's offers makes an effort."""

import math

from brainswitch.lab.decoding import Event
from brainswitch_host.simulate.person import activity_for
from brainswitch_host.simulate.respondent import TRYING_EVERY_S, TRYING_S

_SIGNALS = ("wake", "open")
"""The wishes that are made known by the wake pattern: to wake the switch, or to open the board."""


class Answerer:
    """Decides when a simulated person makes which effort, in order to choose what they want.

    `wants` is an option, a label anywhere on the board, or text to spell with its full stop; or
    `wake` or `open`; or None for a person who only rests. `unasked` is their effort outside
    offers.
    """

    def __init__(self, unasked: str = "task") -> None:
        self._unasked = unasked
        self.wants: str | None = None
        self.is_listening = False
        """True from the first offer of a question or wake confirmation until its end."""
        self._paths: list[list[str]] = []
        self._offer = Event("offer", 0.0, {"options": [], "start_s": 0.0, "end_s": -math.inf})

    def hear(self, event: Event) -> None:
        if event.event == "question":
            self._paths = event.details.get("paths", [])
        elif event.event == "offer":
            self._offer, self.is_listening = event, True
        elif event.event in ("answer", "lapsed", "awake", "summoned"):
            self.is_listening = False
        if event.event in ("awake", "summoned") and self.wants in _SIGNALS:
            self.wants = None

    def doing(self, time_s: float) -> str:
        """The simulated person's activity at this time: an effort, or rest."""
        if not self.is_listening:
            is_due = self.wants in _SIGNALS and time_s % TRYING_EVERY_S < TRYING_S
            return self._unasked if is_due else "rest"
        offer = self._offer.details
        is_open = offer["start_s"] <= time_s < offer["end_s"]
        return activity_for(offer, self._is_wanted) if is_open else "rest"

    def is_trying(self, time_s: float) -> bool:
        return self.doing(time_s) != "rest"

    def _is_wanted(self, option: str | list[str]) -> bool:
        wants = self.wants or ""
        if "draft" in self._offer.details:
            return wants.startswith(str(option))
        path = next((each for each in self._paths if each[-1] == wants), [])
        return option in (wants, path[: len(option)])
