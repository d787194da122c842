"""Runs the mode's machine on the real clocks, and keeps its two files in the state folder."""

import time
from dataclasses import replace
from datetime import datetime
from typing import Self

from brainswitch.decoder.events import Controls
from brainswitch.runtime.mode import machine
from brainswitch.runtime.mode.effects import Effect, Save
from brainswitch.runtime.mode.inputs import Input, Started, Unpause, Wake
from brainswitch.runtime.mode.state import Home, Mode, Now, Saved
from brainswitch.runtime.night import Night
from brainswitch.runtime.settings import Settings
from brainswitch.runtime.state_file import StateFile
from brainswitch.support.problems import Problem


class ModeRunner:
    """Holds the current mode. Only the loop steps it; others send inputs through the `Inbox`."""

    def __init__(self, settings: Settings) -> None:
        folder = settings.state_dir
        # Only a page can end a pause, so without one none is restored.
        path = folder / "controls.json" if folder and settings.page else None
        self._controls = StateFile(path, Controls())
        self._saved = StateFile(folder and folder / "standing.json", Saved())
        home, saved = home_of(settings), self._saved.value
        # Nobody knows whether presses were wanted. Standby stops them, and can still be woken.
        has_standby = home.has_page or home.night or home.person_opens_board
        if has_standby and (self._controls.is_lost or self._saved.is_lost):
            saved = replace(saved, standby_by=saved.standby_by or "restart")
        if self._saved.is_lost and home.flicker_consent:  # The file may have said so.
            saved = replace(saved, lights_stopped=True)
        self.current = Mode(home, self._controls.value, saved)

    def __enter__(self) -> Self:
        self._controls.__enter__()
        self._saved.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        self._saved.__exit__()
        self._controls.__exit__()

    @property
    def problem(self) -> Problem | None:
        """A file that could not be read or written."""
        return self._controls.problem or self._saved.problem

    def step(self, happened: Input) -> list[Effect]:
        """Apply an input and save the result. Return the effects that are left for the caller."""
        wall_s = time.time()
        now = Now(time.monotonic(), wall_s, datetime.fromtimestamp(wall_s))
        self.current, effects = machine.step(self.current, happened, now)
        if isinstance(happened, Started):  # So that the files exist before the disk fills.
            effects.append(Save(self.current.controls, self.current.saved))
        elif isinstance(happened, Wake | Unpause):  # A carer has now looked at the mode.
            self._controls.forget_damage()
            self._saved.forget_damage()
        for effect in effects:
            if isinstance(effect, Save):
                self._controls.save(effect.controls)
                self._saved.save(effect.saved)
        self._controls.retry_if_due()
        self._saved.retry_if_due()
        return [effect for effect in effects if not isinstance(effect, Save)]


def home_of(settings: Settings) -> Home:
    night = Night.parse(settings.night) if settings.night else None
    presses_are_used = settings.has_output("switch") or settings.json
    return Home(
        has_page=bool(settings.page),
        night=night,
        person_opens_board=settings.person_opens_board,
        keep_words=settings.keep_words,
        flicker_consent=settings.flicker_consent,
        flicker_to_call=settings.flicker_to_call,
        has_call_output=settings.has_output("call"),
        is_cut_off=settings.open_board is False and not presses_are_used,
    )
