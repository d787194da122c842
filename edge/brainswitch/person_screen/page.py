"""Serves the person's screen, tells it what to show, and takes its reports of what it drew."""

import math
import secrets
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from brainswitch.aac.board_source import BoardSource
from brainswitch.aac.controller import AacController
from brainswitch.aac.frames import Frames
from brainswitch.decoder.events import Decision
from brainswitch.decoder.selection.command import EngineCommand
from brainswitch.person_screen.invitations import Invitations
from brainswitch.runtime.mode import inputs
from brainswitch.runtime.mode.runner import ModeRunner
from brainswitch.runtime.observer import Inbox
from brainswitch.support.errors import InputError
from brainswitch.support.toml_file import build
from brainswitch.web.plugin import PagePlugin
from brainswitch.web.routes import Routes

GONE_S = 5.0
"""A screen that has sent nothing for this long is taken to be closed. It reports each second."""
_PHRASES = (
    *("on_offer", "wait", "now", "look", "draft", "no_contact", "lights_off", "called"),
    *("rest", "wake", "open", "awake", "standby", "paused"),
)


@dataclass(frozen=True)
class _Report:
    """What the screen posts. With no fields, it only says that it is open and in view."""

    showing: str = ""
    """The name of the offer or invitation that it has had up since before its start."""
    drawn_s: float = 0.0
    """For how long it has drawn the lights of that one."""
    failed: bool = False

    def __post_init__(self) -> None:
        if not 0 <= self.drawn_s < math.inf:
            raise ValueError("drawn_s must be a number of seconds")


class PersonScreen(PagePlugin):
    """The device's end of /screen. The mode says whether lights may run, and this says when."""

    def __init__(
        self, aac: AacController, boards: BoardSource, mode: ModeRunner, inbox: Inbox
    ) -> None:
        self._aac, self._boards, self._mode, self._inbox = aac, boards, mode, inbox
        self._invitations = Invitations()
        self._seen_s = -math.inf
        self._time_s = 0.0
        self._run = secrets.token_hex(4)  # Numbers begin again at a restart, and names must not.

    def routes(self) -> Routes:
        return Routes(pages={"/screen": Path(__file__).with_name("static") / "person.html"})

    def requests(self) -> Mapping[str, Callable[[Any], None]]:
        return {"lights": self._allow_lights, "screen": self._take_report}

    def on_tick(self) -> None:
        mode, is_open = self._mode.current, time.monotonic() - self._seen_s < GONE_S
        if is_open != mode.persons_screen_is_open:
            self._inbox.send(inputs.PersonsScreen(is_open))
        if not mode.invites:
            self._invitations.withdraw()

    def on_decision(self, decision: Decision) -> None:
        self._time_s = time_s = decision.time_s
        if not self._mode.current.invites or self._aac.presenter.is_confirming:
            self._invitations.withdraw()
            return
        score, threshold = decision.score, decision.threshold
        is_raised = score is not None and threshold is not None and score >= threshold
        if ended := self._invitations.step(time_s, sees_effort=is_raised):
            self._inbox.send(inputs.LightsDrawn(ended.frames.were_drawn))
        if (invitation := self._invitations.current) and time_s == invitation.start_s:
            # A look at it asks for the board, and must not press the switch.
            self._inbox.request(EngineCommand("hold"))

    def view(self) -> dict[str, Any]:
        mode, board = self._mode.current, self._boards.current
        return {
            "screen": {
                "is_open": mode.persons_screen_is_open,
                "lights": self._lights(),
                "may_flicker": mode.may_flicker,
                "is_stopped": mode.saved.lights_stopped,
                "showing": self._showing(),
                "phrases": {name: board.phrase(name)._asdict() for name in _PHRASES},
            }
        }

    def _lights(self) -> list[dict[str, Any]]:
        """Each light, with the labels that its effort was trained on, which name its picture."""
        if not (self._mode.current.needs_lights and (model := self._aac.model)):
            return []
        return [
            {"effort": name, "rate_hz": rate_hz, "labels": _labels_of(model.training, name)}
            for name, rate_hz in model.lights_hz.items()
        ]

    def _showing(self) -> dict[str, Any] | None:
        """The offer or the invitation that the screen is to have up. `AacView` has the words."""
        if offer := self._aac.presenter.offer:
            kind, number, start_s, end_s = "offer", offer.number, offer.start_s, offer.end_s
        elif invited := self._invitations.current:
            kind, number = "invitation", invited.number
            start_s, end_s = invited.start_s, invited.end_s
        else:
            return None
        return {
            "kind": kind,
            "name": self._name(kind, number),
            "phase": "now" if self._time_s >= start_s else "coming",
            "length_s": end_s - start_s,
        }

    def _name(self, kind: str, number: int) -> str:
        return f"{self._run}-{kind}-{number}"

    def _allow_lights(self, allowed: Any) -> None:
        if not isinstance(allowed, bool):
            raise InputError("the request: lights must be true or false.")
        self._inbox.send(inputs.AllowLights() if allowed else inputs.StopLights())

    def _take_report(self, fields: Any) -> None:
        if not isinstance(fields, dict):
            raise InputError("the request: screen must be an object.")
        report, presenter = build(_Report, fields, "the request"), self._aac.presenter
        if not report.failed:
            self._seen_s = presenter.page_seen_s = time.monotonic()
        frames: Frames | None = None
        offer, invitation = presenter.offer, self._invitations.current
        if offer and report.showing == self._name("offer", offer.number):
            frames = offer.frames
            if not report.failed:
                presenter.shown(offer.number)
        elif invitation and report.showing == self._name("invitation", invitation.number):
            frames = invitation.frames
        if frames:
            frames.report(report.drawn_s, failed=report.failed)


def _labels_of(training: Mapping[str, Any], effort: str) -> list[str]:
    """A model's notes on its training are not checked on loading, so they may hold anything."""
    match training.get("labels"):
        case {"efforts": dict(by_effort)}:
            labels = by_effort.get(effort)
        case {"task": labels}:
            pass
        case _:
            labels = None
    return [*map(str, labels)] if isinstance(labels, list) else []
