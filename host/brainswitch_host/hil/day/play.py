"""Plays a planned day to a virtual device, restarts it after each kill, and gives the verdict."""

import logging
import multiprocessing
import os
import signal
import statistics
import tempfile
from collections import Counter
from collections.abc import Mapping
from multiprocessing.connection import Connection
from pathlib import Path

from brainswitch.lab.running import Settings, load_board
from brainswitch.lab.signals import Block, Modality
from brainswitch.lab.virtual_device import run_virtual
from brainswitch.model import load_model
from brainswitch.support.errors import BrainswitchError, InputError
from brainswitch_host.hil.day.caller import PATIENCE_S, Try
from brainswitch_host.hil.day.home import Home
from brainswitch_host.hil.day.plan import DayPlan
from brainswitch_host.hil.verdict import Check, RigResult

logger = logging.getLogger("brainswitch")

NIGHT = "22:00-07:00"
_RECORD_MB = 20


class _HomeInProcess:
    """The home as the device's process has it. At a kill it hands the home back, and dies."""

    def __init__(self, home: Home, parent: Connection) -> None:
        self._home, self._parent, self._person = home, parent, home.new_person()
        self.hardware, self.layout = home.hardware, home.layout
        self.on_event, self.on_speech = home.on_event, home.on_speech

    def next_hop(self) -> Mapping[Modality, Block] | None:
        if self._home.device_is_killed:
            self._parent.send(self._home)
            os.kill(os.getpid(), signal.SIGKILL)
        if (blocks := self._home.next_hop(self._person)) is None:
            self._parent.send(self._home)
        elif self.hardware.now_s % 3600 == 0:
            self._parent.send(self.hardware.now_s)
        return blocks


def play_day(model_path: Path, plan: DayPlan) -> RigResult:
    """Play the day, and check that no try to call was lost unannounced."""
    if not (eeg := load_model(model_path).sensors.get("eeg")):
        raise InputError(f"{model_path}: a day is played on EEG alone. Give a model that uses EEG.")
    label = next(each.label for each in load_board(None, "en").choices if each.action == "call")
    home = Home(plan, eeg.trained, label)
    with tempfile.TemporaryDirectory(prefix="rig-") as folder:
        settings = Settings(
            model=model_path.absolute(),
            eeg=f"cyton:{folder}/never-opened",
            channels=eeg.trained.channels,
            page="0",
            state_dir=Path(folder),
            record_mb=_RECORD_MB,
            speaker="default",
            night=NIGHT,
        )
        while not (home := _run_until_killed(settings, home)).is_over:
            home.wait_for_restart()
    return _verdict(home)


def _run_until_killed(settings: Settings, home: Home) -> Home:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=_run, args=(settings, home, theirs), daemon=True)
    process.start()
    theirs.close()
    try:
        while not isinstance(news := ours.recv(), Home):
            logger.info("%g of %g hours", news / 3600, home.plan.length_s / 3600)
    except EOFError:
        raise BrainswitchError(
            f"the device failed on the day of seed {home.plan.seed}. Report the error above."
        ) from None
    finally:
        process.kill()
        process.join()
        ours.close()
    return news


def _run(settings: Settings, home: Home, parent: Connection) -> None:
    logger.setLevel(logging.ERROR)  # Every mishap brings a warning.
    run_virtual(settings, _HomeInProcess(home, parent))


def _verdict(home: Home) -> RigResult:
    plan, tries = home.plan, home.caller.tries
    outcomes = Counter(each.outcome for each in tries)
    took_s = [each.end_s - each.start_s for each in tries if each.outcome == "through"]
    lost = [each for each in tries if each.outcome == "lost"]
    for each in lost:
        logger.info("The try that was lost %s:\n%s", _when(each, plan), "\n".join(each.events))
    kinds = Counter(each.kind for each in plan.mishaps)
    findings = {
        "Played": f"{plan.length_s / 3600:g} h of a simulated person, seed {plan.seed}",
        "Mishaps": ", ".join(f"{kind} {n}" for kind, n in sorted(kinds.items())) or "none",
        "Tries": f"{outcomes['through']} got through, {outcomes['told']} fell when the device said "
        f"that they could not, {len(lost)} were lost",
        "Healthy open": f"{home.shown_unable_s / home.hardware.now_s:.0%} of the time",
        "Unmeant calls": str(home.unmeant_calls),
    }
    times = (
        f"median {statistics.median(took_s):.0f} s, longest {max(took_s):.0f} s" if took_s else ""
    )
    vanished = ", ".join(f"gone at {at_s:.0f} s" for at_s in home.vanished_calls_s)
    checks = (
        Check(
            "no try is lost unannounced",
            not lost if tries else None,
            "; ".join(_when(each, plan) for each in lost) or f"each has {PATIENCE_S:g} s",
        ),
        # A device that always said that the person cannot call would pass the first check.
        Check("tries get through", bool(took_s) if tries else None, times),
        Check(
            "a call waits until it is answered",
            not vanished if vanished or home.calls_answered else None,
            vanished or f"{home.calls_answered} answered",
        ),
    )
    return RigResult("a day", findings, checks)


def _when(attempt: Try, plan: DayPlan) -> str:
    during = [
        m.kind for m in plan.mishaps if m.start_s < attempt.end_s and attempt.start_s < m.end_s
    ]
    return f"at {attempt.start_s:.0f} s ({', '.join(during) or 'no mishap'})"
