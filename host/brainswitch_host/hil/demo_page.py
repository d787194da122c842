"""The carer's page on a real `run`, with a simulated person at the far end of the wires."""

import http.client
import itertools
import json
import logging
import math
import random
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from brainswitch.lab.calibration import open_in_browser
from brainswitch.lab.decoding import Event
from brainswitch.lab.running import catching_signals, load_board
from brainswitch.lab.signals import HOP_S
from brainswitch.model import Model, load_model
from brainswitch_host.hil import Rig
from brainswitch_host.hil.answering import Answerer
from brainswitch_host.simulate.person import Setup, SimulatedPerson, activity_of

logger = logging.getLogger("brainswitch")

EFFORT_EVERY_S, EFFORT_S = 18.0, 6.0
NAP_S = 20.0  # How long the user stays in standby before waking the switch.
SPELT_MESSAGES = ("water.", "music.", "hello.")
_BURST_S = HOP_S / 2
_FLICKER_SETTINGS = "version = 3\nflicker_consent = true\nflicker_to_call = true\n"
_UNREPORTED_EVENTS = ("request", "question")


class _DemoUser:
    """A scripted user, who presses now and then, answers questions, and ends any standby."""

    def __init__(self, seed: int, model: Model) -> None:
        self._efforts = [activity_of(name) for names in model.groups for name in names]
        self._answerer, self._rng = Answerer(self._efforts[0]), random.Random(seed)
        self._needs_lights = bool(model.lights_hz)
        board = load_board(None, "en")
        self._avoided = {board.phrase(name).text for name in ("back", "undo", "more", "withdraw")}
        self._spell = next(each.label for each in board.choices if each.spells)
        self._visits = 0
        self._asking, self._asleep_s = False, math.inf

    def hear(self, event: Event) -> None:
        self._answerer.hear(event)
        if event.event == "question":
            self._answerer.wants = self._choose(event.details["options"])
            logger.info("The simulated person means: %s", self._answerer.wants)
        elif event.event == "status":
            self._asking = event.details["state"] == "asking"
        elif event.event == "standby":
            self._asleep_s = event.time_s if event.details["on"] else math.inf

    def _choose(self, options: list[str]) -> str:
        """They spell on the first visit to the board, and on every second one after it."""
        if not options:
            return self._rng.choice(SPELT_MESSAGES)
        if self._spell in options:
            self._visits += 1
            if self._visits % 2:
                return self._spell
        return self._rng.choice([each for each in options if each not in self._avoided] or options)

    def doing(self, time_s: float, state: dict[str, Any]) -> str:
        """Their activity now. They follow any cue or invitation that the page's `state` shows."""
        if (practice := state.get("practice")) and practice["cue"] != "done":
            return activity_of(practice["effort"] or "") if practice["cue"] == "go" else "rest"
        if self._asking or self._answerer.is_listening:
            return self._answerer.doing(time_s)
        if self._asleep_s < math.inf:
            self._answerer.wants = "wake" if time_s > self._asleep_s + NAP_S else None
        if self._needs_lights:  # Outside offers, only an invitation gives them a light to look at.
            showing = state.get("screen", {}).get("showing") or {}
            is_lit = showing.get("phase") == "now"
            return self._efforts[0] if is_lit and self._answerer.wants == "wake" else "rest"
        if self._asleep_s < math.inf:
            return self._answerer.doing(time_s)
        turn, into_s = divmod(time_s, EFFORT_EVERY_S)
        is_due = into_s >= EFFORT_EVERY_S - EFFORT_S
        return self._efforts[int(turn) % len(self._efforts)] if is_due else "rest"


def show_page(model_path: Path, seed: int, on_event: Callable[[Event], None]) -> None:
    """Run the device and its page with a simulated person, until interrupted.

    In a check or a round of practice, the person follows its cues. A flicker model shows its
    lights, so the caller must have the viewer's consent.
    """
    model = load_model(model_path)
    person, user = SimulatedPerson(seed, Setup()), _DemoUser(seed, model)
    options = ["--page=0", f"--state-dir={model_path.parent}", "--record=off", "--patience=2"]
    if model.lights_hz:
        (settings := model_path.with_suffix(".toml")).write_text(_FLICKER_SETTINGS)
        options += [f"--config={settings}", "--open-board"]
    else:
        options.append("--no-open-board")  # The user's regular efforts would keep opening it.
    with catching_signals() as (stop, _), Rig(model_path, person.layout, options=options) as rig:
        device = rig.device
        assert device
        rig.start()
        link = next(text.split()[-1] for _, text in device.messages if "http://" in text)
        logger.info("The page is at %s", link)
        logger.info("Ask a question there: the simulated person will answer it.")
        logger.info("Open the board there to watch them spell a word.")
        if model.lights_hz:
            screen = urlsplit(link)._replace(path="/screen").geturl()
            logger.info(
                "First open the person's screen, in a window that stays in view: %s", screen
            )
        open_in_browser(link)
        zero_s, told = time.monotonic(), 0
        for burst in itertools.count(1):
            if stop.wait(zero_s + burst * _BURST_S - time.monotonic()) or device.gone.is_set():
                break
            doing = user.doing(burst * _BURST_S, _page_state(link))
            for modality, block in person.advance(_BURST_S, doing).items():
                rig.wires[modality].send(block)
            for _, event in device.events[told:]:
                told += 1
                user.hear(event)
                if event.event not in _UNREPORTED_EVENTS:
                    on_event(event)
        device.check()


def _page_state(link: str) -> dict[str, Any]:
    """The device's /state, or nothing if it does not come in time."""
    try:
        with closing(http.client.HTTPConnection(urlsplit(link).netloc, timeout=_BURST_S)) as page:
            page.request("GET", "/state")
            return dict(json.load(page.getresponse()))
    except (OSError, ValueError, http.client.HTTPException):
        return {}
