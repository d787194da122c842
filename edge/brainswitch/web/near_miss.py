"""Why an effort that crossed the line did not press."""

import math

from brainswitch.decoder.events import Decision
from brainswitch.decoder.streams import HOP_S
from brainswitch.decoder.switch.switch import MIN_LEAD
from brainswitch.decoder.switch.trigger import TriggerSettings, rearm_level

SHOWN_S = 8.0
_STATES = {
    "paused": "the switch is paused",
    "standby": "the switch is in standby",
    "blocked": "the signal could not be trusted",
    "starting": "the switch was still starting",
}


class NearMiss:
    """Explains from the engine's decisions why it did not press. `why` is mostly empty."""

    def __init__(self) -> None:
        self.why = ""
        self._until_s = self._effort_s = -math.inf
        self._above_s = 0.0
        self._relaxed, self._seen_below = True, False
        self._settled = self._disturbed = self._in_doubt = False

    def step(self, decision: Decision, state: str, trigger: TriggerSettings) -> None:
        """Follow a decision. `state` is the one that the page shows."""
        score, threshold, time_s = decision.score, decision.threshold, decision.time_s
        if time_s > self._until_s:
            self.why = ""
        if {event.event for event in decision.events} & {"press", "armed"} and state != "paused":
            self._counted(time_s)
        if score is None or threshold is None or state == "asking":
            self._above_s, self._seen_below = 0.0, False
            return
        if score >= threshold:
            if not self._above_s:
                self._disturbed, self._settled = False, self._effort_s == time_s
                self._in_doubt = False
            best, *others = sorted(decision.effort_scores.values(), reverse=True) or [score]
            self._in_doubt |= any(best - each < MIN_LEAD for each in others)
            self._above_s += HOP_S
            self._disturbed |= any(each.vetoes for each in decision.quality.values())
        ended = score < threshold and self._above_s
        if (ended or self._above_s > trigger.dwell_s + 1) and not self._settled:
            self.why, self._until_s = self._explain(time_s, state, trigger), time_s + SHOWN_S
            self._settled = True
        if score < threshold:
            self._above_s, self._seen_below = 0.0, state not in _STATES
            self._relaxed |= score < rearm_level(threshold)

    def on_release(self, time_s: float) -> None:
        """Note an effort that ended a latched press."""
        self._counted(time_s)

    def _counted(self, time_s: float) -> None:
        self.why, self._effort_s, self._relaxed, self._settled = "", time_s, False, True

    def _explain(self, time_s: float, state: str, trigger: TriggerSettings) -> str:
        if state in _STATES:
            return _STATES[state]
        if time_s - self._effort_s <= trigger.refractory_s:
            return "it came too soon after the last one"
        if not self._relaxed:
            return "the person must relax between two efforts"
        if not self._seen_below:
            return "it began before the switch was listening"
        if self._disturbed:
            return "a blink or a movement disturbed the signal"
        if self._in_doubt:
            return "it was not clear which effort it was"
        if self._above_s < trigger.dwell_s:
            return "it was too brief"
        return "the signal had only just changed"
