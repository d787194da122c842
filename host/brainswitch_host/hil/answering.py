"""When a simulated person who hears the device's offers makes an effort."""

import math

from brainswitch.lab.decoding import Event

SIGNAL_EVERY_S, SIGNAL_S = 10.0, 4.0
"""The repeated efforts that wake the switch, or open the board."""
_SIGNALS = ("wake", "open")


class Answerer:
    """Decides when a simulated person makes an effort, in order to choose what they want.

    `wants` is an option, a label anywhere on the board, or text to spell with its full stop; or
    `wake` or `open`; or None for a person who only rests.
    """

    def __init__(self) -> None:
        self.wants: str | None = None
        self.is_listening = False
        """True from the first offer of a question or challenge until its end."""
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

    def is_trying(self, time_s: float) -> bool:
        if self.is_listening:
            offer = self._offer.details
            return self._is_offered() and offer["start_s"] <= time_s < offer["end_s"]
        return self.wants in _SIGNALS and time_s % SIGNAL_EVERY_S < SIGNAL_S

    def _is_offered(self) -> bool:
        offer, wants = self._offer.details, self.wants or ""
        if "draft" in offer:
            return wants.startswith(tuple(offer["options"]))
        path = next((each for each in self._paths if each[-1] == wants), [])
        return any(each in (wants, path[: len(each)]) for each in offer["options"])
