"""Whether the flickering lights of an offer were drawn, by the reports of the person's screen."""

from dataclasses import dataclass

UNREPORTED_S = 1.0
"""So much of the lights' time may be unaccounted for when they are judged, a hop before the end.

That hop and the one before it take half of this. The rest is for the network, and by judgement.
"""


@dataclass
class Frames:
    """What screens have said of one run of the lights. The server's threads report to it."""

    length_s: float
    drawn_s: float = 0.0
    failed: bool = False
    """A screen that had begun dropped frames, or was hidden or covered."""

    def report(self, drawn_s: float, *, failed: bool = False) -> None:
        self.drawn_s = max(self.drawn_s, drawn_s)
        self.failed |= failed

    @property
    def were_drawn(self) -> bool:
        needed_s = max(self.length_s - UNREPORTED_S, self.length_s / 2)
        return self.drawn_s >= needed_s and not self.failed
