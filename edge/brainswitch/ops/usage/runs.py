"""The event log as runs of the service, each on a time axis that never jumps.

A Pi has no clock of its own. After a power cut it starts from a stale date, and leaps when it finds
the network. So lengths of time come from a run's steady count, and the date only places the run.
"""

import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from brainswitch.ops.usage.old_logs import add_missing_fields
from brainswitch.runtime.logs.event_log import FILES
from brainswitch.support.errors import InputError

EARLIEST_S = datetime(2020, 1, 1, tzinfo=UTC).timestamp()
LATEST_S = datetime(3000, 1, 1, tzinfo=UTC).timestamp()
AHEAD_S = 30 * 86400
"""A date further ahead of this computer's clock is not believed."""
MAX_RUN_S = 10**9
JUMP_S = 60.0
"""A clock that moves this far against the steady count has been set."""


class Entry(NamedTuple):
    """One line of the log."""

    up_s: float
    """Seconds since the run began."""
    clock_s: float
    event: str
    details: dict[str, Any]
    after_damage: bool
    """A line before this one is lost."""


@dataclass
class Run:
    """The lines from one start of the service to its end."""

    name: object
    """The run's id. The first release logged none, nor any start, stop or heartbeat."""
    entries: list[Entry] = field(default_factory=list)
    zero_s: float | None = None
    """The date at which `up_s` was zero; None if nothing tells it."""
    guessed: bool = False
    """Its own clock was wrong to the end, so it is placed straight after the run before."""

    @property
    def clock_jumped(self) -> bool:
        zeros_s = [each.clock_s - each.up_s for each in self.entries]
        return self.name is not None and max(zeros_s) - min(zeros_s) > JUMP_S


@dataclass(frozen=True)
class Log:
    """All the runs in a state folder, oldest first."""

    runs: list[Run]
    damaged_lines: int


def read_log(folder: Path, now_s: float) -> Log:
    """Read a state folder's event log, passing over damaged lines."""
    runs: list[Run] = []
    damaged, after_damage, signal_s = 0, False, 0.0
    for line in _lines(folder):
        if (parsed := _parse(line)) is None:
            damaged, after_damage = damaged + 1, True
            continue
        name, count_s, clock_s, event, details = parsed
        if not runs or name != runs[-1].name or count_s < signal_s:
            runs.append(Run(name))
        entries, up_s = runs[-1].entries, count_s
        if name is None and entries:
            # Seconds of signal, which outrun the clock if a file is piped in.
            passed_s = clock_s - entries[-1].clock_s
            step_s = count_s - signal_s
            up_s = entries[-1].up_s + (passed_s if 0 <= passed_s < step_s - 1 else step_s)
        details = add_missing_fields(event, details, has_run_id=name is not None)
        entries.append(Entry(up_s, clock_s, event, details, after_damage))
        after_damage, signal_s = False, count_s
    if not runs:
        raise InputError(
            f"{folder} holds no event log that can be read. Give the state folder of a switch "
            "that has run."
        )
    _place(runs, now_s)
    return Log(runs, damaged)


def _lines(folder: Path) -> Iterator[bytes]:
    """The lines of both files, oldest first.

    The newer file is read first, so that nothing is lost or doubled if the log rotates meanwhile.
    """
    texts = []
    for path in (folder / name for name in reversed(FILES)):
        try:
            texts.append(path.read_bytes())
        except (FileNotFoundError, NotADirectoryError):
            texts.append(b"")
        except OSError as error:
            raise InputError(
                f"{path} cannot be read ({error.strerror}). Run this as the switch's own user."
            ) from error
    newer, older = texts
    for text in [older] if older.startswith(newer) else [older, newer]:
        yield from filter(bytes.strip, text.splitlines())


def _parse(line: bytes) -> tuple[object, float, float, str, dict[str, Any]] | None:
    """The run's name, its count of seconds, the clock, the event and its details."""
    try:
        details = json.loads(line)
        clock_s = datetime.fromisoformat(details.pop("at")).timestamp()
        name, event = details.pop("run", None), details.pop("event")
        count_s = float(details.pop("time_s" if name is None else "up_s"))
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        return None
    valid = isinstance(event, str) and 0 <= count_s < MAX_RUN_S and 0 <= clock_s < LATEST_S
    return (name, count_s, clock_s, event, details) if valid else None


def _place(runs: list[Run], now_s: float) -> None:
    """Date each run by its last believable clock reading, and never before the previous run."""
    latest_s = now_s + AHEAD_S
    if all(_last_zero_s(run.entries, EARLIEST_S, latest_s) is None for run in runs):
        earliest_s, latest_s = 0.0, math.inf
    else:
        earliest_s = EARLIEST_S
    ended_s = None
    for run in runs:
        run.zero_s = _last_zero_s(run.entries, earliest_s, latest_s)
        if ended_s is not None:
            soonest_s = ended_s - run.entries[0].up_s
            if run.zero_s is None or run.zero_s < soonest_s:
                run.guessed = run.zero_s is None or run.zero_s < soonest_s - JUMP_S
                run.zero_s = soonest_s
        if run.zero_s is not None:
            ended_s = run.zero_s + run.entries[-1].up_s


def _last_zero_s(entries: Iterable[Entry], earliest_s: float, latest_s: float) -> float | None:
    zeros_s = [e.clock_s - e.up_s for e in entries if earliest_s <= e.clock_s <= latest_s]
    return zeros_s[-1] if zeros_s else None
