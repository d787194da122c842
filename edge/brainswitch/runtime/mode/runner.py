"""Runs the mode's machine on the real clocks, and keeps its two files in the state folder."""

import time
from datetime import datetime
from typing import Self

from brainswitch.decoder.events import Controls
from brainswitch.runtime.mode import machine
from brainswitch.runtime.mode.effects import Effect, Save
from brainswitch.runtime.mode.inputs import Input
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
        self._controls = StateFile(path, Controls(), if_corrupt=Controls(paused=True))
        # Where nothing can begin a standby, nothing may be there to end one.
        has_standby = settings.page or settings.night or settings.person_opens_board
        if_corrupt = Saved(standby_by="restart" if has_standby else "")
        self._saved = StateFile(folder and folder / "standing.json", Saved(), if_corrupt)
        night = Night.parse(settings.night) if settings.night else None
        home = Home(bool(settings.page), night, settings.person_opens_board)
        self.current = Mode(home, self._controls.value, self._saved.value)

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

    def step(self, happened: Input, signal_s: float) -> list[Effect]:
        """Apply an input and save the result. Return the effects that are left for the caller."""
        wall_s = time.time()
        now = Now(time.monotonic(), wall_s, datetime.fromtimestamp(wall_s), signal_s)
        self.current, effects = machine.step(self.current, happened, now)
        for effect in effects:
            if isinstance(effect, Save):
                self._controls.save(effect.controls)
                self._saved.save(effect.saved)
        self._controls.retry_if_due()
        self._saved.retry_if_due()
        return [effect for effect in effects if not isinstance(effect, Save)]
