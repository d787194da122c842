"""The rule of what to send to one address, and when. It has no clock, thread or I/O."""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

from brainswitch.support.problems import Problem

# These three were chosen by judgement.
RETRY_S = 20.0
"""The wait after a failed delivery."""
OUTAGE_REPEAT_S = 15 * 60.0
RECOVERY_S = 60.0
"""The person must be able to call for this long before an outage counts as over."""

Kind = Literal["call", "urgent", "cannot call", "can call", "test"]


class Call(NamedTuple):
    """A call that awaits a carer. Any change in it is news, and is sent at once."""

    called_s: float
    is_urgent: bool = False
    messages: tuple[str, ...] = ()
    times_called: int = 1
    was_restored: bool = False
    """It outlasted a restart, and any urgent message that came with it did not."""


class Situation(NamedTuple):
    """All that the rule needs to know of the device."""

    call: Call | None = None
    cannot_call: Problem | None = None
    unable_s: float = 0.0
    """For how long the person has been unheard. It stays 0 in a pause that ends by itself."""


class Timing(NamedTuple):
    repeat_s: float
    """The time between two notifications of one call."""
    outage_s: float
    """An outage is reported once it has lasted this long."""


class Notice(NamedTuple):
    """One notification, and the situation that it is about."""

    kind: Kind
    about: Situation = Situation()


@dataclass(frozen=True)
class Outage:
    """A time in which the person cannot call, long enough to report. All addresses share it."""

    stage: Literal["none", "open", "acknowledged"] = "none"
    last_unable_s: float = -math.inf

    def step(self, situation: Situation, timing: Timing, now_s: float) -> Self:
        if situation.cannot_call:
            begins = self.stage == "none" and situation.unable_s >= timing.outage_s
            return replace(self, stage="open" if begins else self.stage, last_unable_s=now_s)
        is_over = now_s - self.last_unable_s >= RECOVERY_S
        return replace(self, stage="none") if is_over else self

    def acknowledged(self) -> Self:
        return replace(self, stage="acknowledged") if self.stage == "open" else self


@dataclass(frozen=True)
class Schedule:
    """What one address has been told, and when it is next due to be told again."""

    call: Call | None = None
    call_due_s: float = -math.inf
    knows_of_outage: bool = False
    outage_due_s: float = -math.inf
    recovery_due_s: float = -math.inf

    def due(self, situation: Situation, outage: Outage, now_s: float) -> Notice | None:
        """The notice to send now, if any. A call comes first."""
        if (call := situation.call) and (call != self.call or now_s >= self.call_due_s):
            return Notice("urgent" if call.is_urgent else "call", situation)
        if outage.stage == "open" and situation.unable_s > 0 and now_s >= self.outage_due_s:
            return Notice("cannot call", situation)
        is_able = outage.stage == "none" and not situation.cannot_call
        if is_able and self.knows_of_outage and now_s >= self.recovery_due_s:
            return Notice("can call", situation)
        return None

    def after(self, notice: Notice, delivered: bool, timing: Timing, now_s: float) -> Self:
        """The schedule once an attempt to send `notice` has ended."""
        match notice.kind:
            case "call" | "urgent":
                wait_s = timing.repeat_s if delivered else RETRY_S
                return replace(self, call=notice.about.call, call_due_s=now_s + wait_s)
            case "cannot call" if delivered:
                return replace(self, knows_of_outage=True, outage_due_s=now_s + OUTAGE_REPEAT_S)
            case "cannot call":
                return replace(self, outage_due_s=now_s + RETRY_S)
            case "can call":
                return replace(
                    self,
                    knows_of_outage=not delivered,
                    outage_due_s=-math.inf,
                    recovery_due_s=-math.inf if delivered else now_s + OUTAGE_REPEAT_S,
                )
        return self
