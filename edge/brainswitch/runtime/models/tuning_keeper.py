"""Keeps the latest check's tuning through restarts, and hands it to each engine that it fits."""

import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from brainswitch.decoder.events import Event
from brainswitch.decoder.tuning.day import GONE_S, DayTuning, TuningEvent
from brainswitch.runtime.models.running_engine import RunningEngine
from brainswitch.runtime.observer import Inbox, Observer
from brainswitch.runtime.state_file import StateFile
from brainswitch.support.problems import Problem

SAVE_EVERY_S = 600.0
"""How often the tuning's age is saved, which is all that a power cut can take off it."""
JUMP_S = 60.0
"""The engine is told again when the time of day has leapt ahead by more than this."""


@dataclass(frozen=True)
class SavedTuning:
    """What `tuning.json` holds."""

    tunings: tuple[DayTuning, ...] = ()
    """The latest tuning, or none."""
    wall_s: float = 0.0
    """The time of day at which it had its `age_s`."""


class TuningKeeper(Observer):
    """Saves each tuning that the loop announces, and offers it again when an engine starts.

    The time of day can only add to a tuning's age. So a clock that is behind, as a Raspberry Pi's
    may be, cannot keep a tuning for more than a day of running.
    """

    def __init__(self, state_dir: Path | None, inbox: Inbox) -> None:
        self._file = StateFile(state_dir and state_dir / "tuning.json", SavedTuning())
        self._inbox = inbox
        self._saved_at_s = time.monotonic()
        self._engines: list[RunningEngine] = []

    def __enter__(self) -> Self:
        self._file.__enter__()
        self._save_age()
        return self

    def __exit__(self, *_: object) -> None:
        self._save_age()
        self._file.__exit__()

    @property
    def problem(self) -> Problem | None:
        return self._file.problem

    @property
    def in_force(self) -> DayTuning | None:
        """The tuning of the engine that is in use, with its present age."""
        tuning = self._aged()
        return tuning if tuning and self._engines and tuning.fits(self._engines[0].model) else None

    def on_start(self, running: RunningEngine) -> None:
        self._engines.append(running)
        if (tuning := self._aged()) and tuning.fits(running.model):
            self._inbox.tune(tuning)

    def on_retire(self, running: RunningEngine) -> None:
        self._engines.remove(running)

    def on_event(self, event: Event) -> None:
        if isinstance(event, TuningEvent):
            self._file.forget_damage()
            self._save(event.tuning if event.tuning.age_s < GONE_S else None)

    def on_tick(self) -> None:
        self._file.retry_if_due()
        running_s, by_clock_s = self._elapsed_s()
        has_leapt = by_clock_s - running_s > JUMP_S
        for saved in self._file.value.tunings if has_leapt else ():
            # The engine counts hops, and has missed this time.
            self._inbox.tune(replace(saved, age_s=saved.age_s + by_clock_s))
        if has_leapt or running_s >= SAVE_EVERY_S:
            self._save_age()

    def _elapsed_s(self) -> tuple[float, float]:
        """The time since the last save: in this run, and by the time of day."""
        return time.monotonic() - self._saved_at_s, time.time() - self._file.value.wall_s

    def _aged(self) -> DayTuning | None:
        """The saved tuning with its present age, unless it has faded away."""
        for saved in self._file.value.tunings:
            if (age_s := saved.age_s + max(self._elapsed_s())) < GONE_S:
                return replace(saved, age_s=age_s)
        return None

    def _save_age(self) -> None:
        if self._file.value.tunings:
            self._save(self._aged())

    def _save(self, tuning: DayTuning | None) -> None:
        self._saved_at_s = time.monotonic()
        self._file.save(SavedTuning((tuning,), time.time()) if tuning else SavedTuning())
