"""What an effort does to the switch: a pulse, a latch, or half of a confirmed press."""

from dataclasses import dataclass
from typing import Literal, get_args

from brainswitch.decoder.events import Event
from brainswitch.decoder.state import declare
from brainswitch.decoder.streams import HOP_S
from brainswitch.decoder.switch.trigger import TriggerSettings
from brainswitch.support.errors import InputError

Mode = Literal["momentary", "latched"]

MIN_CONFIRMING_S = 1.0
"""The shortest span that a person is asked to time a second effort in. Chosen by judgement."""


@dataclass(frozen=True)
class ContactSettings:
    """How a detected effort works the switch.

    These settings can change at the bedside, since none makes false detections more frequent.
    """

    mode: Mode = "momentary"
    hold_s: float = HOP_S
    """How long a momentary press lasts."""
    confirm_s: float = 0.0
    """If not zero, a press takes a second effort within this time of the first."""

    def __post_init__(self) -> None:
        if self.mode not in get_args(Mode):
            raise ValueError(f"mode must be momentary or latched, not {self.mode!r}")
        if not HOP_S <= self.hold_s <= 10:
            raise ValueError(f"hold_s must be from {HOP_S} to 10 seconds, not {self.hold_s}")
        if self.confirm_s and not 3 <= self.confirm_s <= 120:
            raise ValueError(f"confirm_s must be 0, or from 3 to 120 seconds, not {self.confirm_s}")


class PressLogic:
    """Turns detected efforts into `press`, `release`, `armed` and `disarmed` events.

    Of several efforts, one has the switch at a time, and the events name it.
    """

    STATE = declare(
        closed_at_s=("_closed_at_s", float | None),
        armed_at_s=("_armed_at_s", float | None),
        effort=("_effort", str),
    )

    def __init__(self, settings: ContactSettings) -> None:
        self._settings = settings
        self._closed_at_s: float | None = None
        self._armed_at_s: float | None = None
        self._effort = ""

    @property
    def closed(self) -> bool:
        return self._closed_at_s is not None

    @property
    def closed_by(self) -> str | None:
        """The name of the effort that holds the switch closed, if it has one."""
        return self._effort if self.closed and self._effort else None

    def step(self, time_s: float, effort: bool, name: str = "") -> list[Event]:
        """Advance by a hop, in which an `effort` with this name may have been detected."""
        settings, events = self._settings, []
        if effort and name != self._effort:
            events, self._effort = self.open(time_s), name
        if self._closed_at_s is not None:
            pulse_over = time_s - self._closed_at_s >= settings.hold_s
            release = effort if settings.mode == "latched" else pulse_over
            return self.open(time_s) if release else []
        if self._armed_at_s is not None and time_s - self._armed_at_s > settings.confirm_s:
            events = self.open(time_s)
        if effort and settings.confirm_s and self._armed_at_s is None:
            self._armed_at_s = time_s
            events.append(self._event("armed", time_s))
        elif effort:
            self._closed_at_s, self._armed_at_s = time_s, None
            events.append(self._event("press", time_s))
        return events

    def open(self, time_s: float) -> list[Event]:
        """Release, and forget a first effort that awaits its second."""
        events = [self._event("release", time_s)] if self.closed else []
        if self._armed_at_s is not None:
            events.append(self._event("disarmed", time_s))
        self._closed_at_s = self._armed_at_s = None
        return events

    def _event(self, kind: str, time_s: float) -> Event:
        return Event(kind, time_s, {"effort": self._effort} if self._effort else {})


def check_confirmation(contact: ContactSettings, trigger: TriggerSettings) -> None:
    """Refuse a confirmation time that would be over before a second effort could count."""
    min_s = trigger.refractory_s + MIN_CONFIRMING_S
    if 0 < contact.confirm_s < min_s:
        raise InputError(
            f"no press could be confirmed within {contact.confirm_s:g} s, since this model takes "
            f"no second effort for {trigger.refractory_s:g} s. "
            f"Give --confirm-s {min_s:g} or more, or 0."
        )
