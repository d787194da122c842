"""What the engine reports, and the little that a carer may tell it."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any, Literal

from brainswitch.decoder.sensors.reading import Quality
from brainswitch.decoder.streams import Modality

State = Literal["starting", "ready", "degraded", "blocked", "paused", "asking", "standby"]
"""Only `ready` and `degraded` (a sensor or electrode has failed) can press.

`asking` and `standby` take the place of those two, so lost signal shows as `blocked` even then.
"""

Activity = Literal["switch", "asking", "standby"]
"""What the person's efforts are for, whatever the state of the signal."""

SENSITIVITY_STEPS = 2


class NoAnswer(StrEnum):
    """Why a question ended with no answer. The value is the `reason` of its `answer` event."""

    UNCLEAR = "no clear answer"
    CANCELLED = "cancelled"
    PAUSED = "paused by the carer"
    BUSY = "another question is under way"
    NOT_PRESENTED = "the offers could not be presented"
    POOR_SIGNAL = "the signal was too poor"
    SIGNAL_STOPPED = "the signal has stopped"
    SIGNAL_ENDED = "the signal has ended"
    UNUSABLE = "the choices could not be used"
    RESTARTED = "the device restarted"
    NO_MODEL = "no model yet"
    WEAK_MODEL = "the model cannot tell an effort from rest"


@dataclass(frozen=True)
class Event:
    """A `press`, `status`, `offer`, `answer` or the like, at a time in seconds of signal."""

    event: str
    time_s: float
    details: Mapping[str, Any] = field(default_factory=dict)

    def to_json(self) -> str:
        return json.dumps({"event": self.event, "time_s": self.time_s, **self.details})

    def __str__(self) -> str:
        details = self.details
        parts = [details.get(key) for key in ("state", "action", "effort", "option", "reason")]
        by_effort = details.get("efforts", {}) if self.event == "offer" else {}
        if dealt := {name: each for name, each in by_effort.items() if each}:
            parts.append("; ".join(f"{name} for {_listed(each)}" for name, each in dealt.items()))
        elif "options" in details:
            parts.append(_listed(details["options"]) or ("rest" if self.event == "offer" else ""))
        about = ": ".join(str(each) for each in parts if each)
        return f"{self.time_s:9.2f} s  {self.event:7} {about}".rstrip()


def _listed(options: Sequence[str | Sequence[str]]) -> str:
    return ", ".join(each if isinstance(each, str) else ": ".join(each) for each in options)


@dataclass(frozen=True)
class Controls:
    """A carer's settings. Each step of `sensitivity` doubles the false-press budget."""

    paused: bool = False
    sensitivity: int = 0

    def __post_init__(self) -> None:
        if self.sensitivity not in range(-SENSITIVITY_STEPS, SENSITIVITY_STEPS + 1):
            raise ValueError(f"sensitivity runs from -{SENSITIVITY_STEPS} to {SENSITIVITY_STEPS}")


@dataclass(frozen=True, kw_only=True)
class ControlEvent(Event):
    """The event that tells of a change in the carer's settings."""

    controls: Controls

    @classmethod
    def of(cls, time_s: float, controls: Controls) -> "ControlEvent":
        reason = f"{'paused' if controls.paused else 'on'}, sensitivity {controls.sensitivity}"
        return cls("control", time_s, asdict(controls) | {"reason": reason}, controls=controls)


@dataclass(frozen=True)
class Decision:
    """The outcome of the window that ends at `time_s`."""

    time_s: float
    score: float | None
    """The fused evidence: 0 is neutral, higher means task, None when there is none."""
    threshold: float | None
    closed: bool
    state: State
    reason: str
    branch_scores: Mapping[str, float]
    """Each working classifier's own output, before drift handling and fusion."""
    quality: Mapping[Modality, Quality]
    events: tuple[Event, ...]
    activity: Activity = "switch"
    effort: str | None = None
    """The effort that holds the switch closed, if the model's efforts have names."""
    effort_scores: Mapping[str, float] = field(default_factory=dict)
    """The evidence for each named effort that can press. `score` is the largest."""
