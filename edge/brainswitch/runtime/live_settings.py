"""The settings in force during a run, which a carer can change without a restart."""

import logging
import threading
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any, Self

from brainswitch.runtime.home_settings import (
    HomeValues,
    checked_value,
    home_file,
    overruled,
    usable_values,
)
from brainswitch.runtime.mode.inputs import ChangeHome
from brainswitch.runtime.mode.runner import home_of
from brainswitch.runtime.observer import Inbox, Observer
from brainswitch.runtime.settings import Settings
from brainswitch.support.problems import Problem

logger = logging.getLogger("brainswitch")

Listener = Callable[[Settings, Settings], None]
"""It gets the settings before and after a change, on the loop's thread, so it must never block."""


class LiveSettings(Observer):
    """The installer's settings, overruled by those made at home, which the state folder keeps.

    Any thread may read `current`. The mode is told of a change, and a change of consent is also
    announced as a `consent` event.
    """

    def __init__(self, installers: Settings, inbox: Inbox) -> None:
        self.installers, self._inbox = installers, inbox
        self._file = home_file(installers)
        self.home_values: Mapping[str, Any] = usable_values(installers, self._file.value)
        """The settings that were made at home, by name."""
        self.current = overruled(installers, self.home_values)
        self._listeners: list[Listener] = []
        self._changing = threading.Lock()

    def __enter__(self) -> Self:
        self._file.__enter__()
        if self.installers.page and not self._file.is_lost:
            self._file.save(self._file.value)  # So that a full disk cannot stop a withdrawal.
        if self.home_values:
            names = ", ".join(self.home_values)
            logger.info("Set on the page, in place of the installer's: %s.", names)
        return self

    def __exit__(self, *_: object) -> None:
        self._file.__exit__()

    @property
    def problem(self) -> Problem | None:
        return self._file.problem

    def on_tick(self) -> None:
        with self._changing:  # Held only for a check of a few values, never for the disk.
            self._file.retry_if_due()

    def subscribe(self, listener: Listener) -> None:
        """Have `listener` told of each later change."""
        self._listeners.append(listener)

    def change(self, values: Mapping[str, Any], reset: Collection[str] = ()) -> None:
        """Take values as JSON has them, and give the settings in `reset` back to the installer.

        If any is refused, `InputError` is raised and none changes.
        """
        checked = {name: checked_value(self.installers, name, values[name]) for name in values}
        with self._changing:
            stored = {**self._file.value.values, **values}
            self._file.save(HomeValues({k: v for k, v in stored.items() if k not in reset}))
            made = {**self.home_values, **checked}
            self.home_values = {k: v for k, v in made.items() if k not in reset}
            before, self.current = self.current, overruled(self.installers, self.home_values)
            self._tell(before, self.current)

    def _tell(self, before: Settings, after: Settings) -> None:
        if (consents := _consents(after)) != _consents(before):
            self._inbox.announce("consent", **consents)
        if (home := home_of(after)) != home_of(before):
            self._inbox.send(ChangeHome(home))
        for listener in self._listeners if after != before else ():
            self._inbox.do(partial(listener, before, after))


def _consents(settings: Settings) -> dict[str, bool]:
    """The details of a `consent` event."""
    return {
        "keep_words": settings.keep_words,
        "keep_rounds": settings.keep_rounds,
        "raw": settings.record == "raw",
        "flicker_consent": settings.flicker_consent,
        "flicker_to_call": settings.flicker_to_call,
    }
