"""Seven days of the log, added up. Time counts only between two lines of one run."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import Any, Literal, NamedTuple, get_args

from brainswitch.decoder.streams import MODALITY_NAMES
from brainswitch.ops.usage.calls import calls_in
from brainswitch.ops.usage.runs import Entry, Log, Run
from brainswitch.runtime.logs.event_log import HEARTBEAT_S
from brainswitch.support.problems import Code

DAYS = 7
SLOTS = 144
"""The parts into which a day is divided: ten minutes each."""
MAX_SILENCE_S = 1.5 * HEARTBEAT_S
"""A run gives a sign of life at each heartbeat, so after this a line is missing."""

Use = Literal["usable", "standby", "rounds", "paused", "unable"]
_USES: Mapping[str, Use] = {
    "ready": "usable",
    "degraded": "usable",
    "asking": "usable",
    "standby": "standby",
    "paused": "paused",
    "blocked": "unable",
    "starting": "unable",
}


class LoggedFault(NamedTuple):
    """A part of the device, and what the log says is wrong with it."""

    part: str
    fault: str


class Note(NamedTuple):
    """An event that the report lists, with its date."""

    at_s: float
    details: Mapping[str, Any]


@dataclass
class Day:
    """One day's time in each use, and its counts of events."""

    date: date
    slots: list[dict[Use, float]] = field(
        default_factory=lambda: [dict.fromkeys(get_args(Use), 0.0) for _ in range(SLOTS)]
    )
    """Seconds of each use, in each equal part of the day."""
    counts: Counter[str] = field(default_factory=Counter)

    @property
    def start_s(self) -> float:
        return datetime.combine(self.date, time()).timestamp()

    @property
    def end_s(self) -> float:
        return datetime.combine(self.date + timedelta(1), time()).timestamp()

    @property
    def slot_s(self) -> float:
        return (self.end_s - self.start_s) / SLOTS

    def seconds(self, use: Use | None = None) -> float:
        return sum(each[use] if use else sum(each.values()) for each in self.slots)

    def spend(self, use: Use, start_s: float, end_s: float) -> None:
        slot_s, zero_s = self.slot_s, self.start_s
        start_s, end_s = max(start_s - zero_s, 0), end_s - zero_s
        for index in range(int(start_s // slot_s), min(int(end_s // slot_s) + 1, SLOTS)):
            within_s = min(end_s, (index + 1) * slot_s) - max(start_s, index * slot_s)
            self.slots[index][use] += max(within_s, 0)


@dataclass
class Trouble:
    """The week's faults of one electrode, probe or output, or of one kind."""

    episodes: int = 0
    total_s: float = 0.0
    days: set[date] = field(default_factory=set)
    kinds: Counter[str] = field(default_factory=Counter)

    @property
    def commonest_kinds(self) -> list[str]:
        return sorted(self.kinds, key=lambda kind: (-self.kinds[kind], kind))


class Week:
    """The totals of the seven days that end with `last`, in this computer's time zone."""

    def __init__(self, log: Log, last: date) -> None:
        self.days = [Day(last - timedelta(back)) for back in reversed(range(DAYS))]
        self.troubles: defaultdict[str, Trouble] = defaultdict(Trouble)
        self.checks: list[Note] = []
        self.models: list[Note] = []
        self.said: list[Note] = []
        self.cuts_s: list[float] = []
        """The last line of each run that ended without a stop."""
        self.runs: list[Run] = []
        self.unknown_s = 0.0
        """The time within runs over which lines are missing."""
        self.start_s, self.end_s = self.days[0].start_s, self.days[-1].end_s
        self.calls = [call for call in calls_in(log) if self._day(call.at_s)]
        self.cannot_call: defaultdict[str, Trouble] = defaultdict(Trouble)
        """The times in which the person could not call, by the problem's code."""
        self.knows_can_call = False
        """Whether the log says so at all. Those of earlier releases do not."""
        self._model: object = None
        for run in log.runs:
            if run.zero_s is not None:
                self._add(run, run.zero_s, run is log.runs[-1])

    def seconds(self, use: Use) -> float:
        return sum(day.seconds(use) for day in self.days)

    def count(self, name: str) -> int:
        return sum(day.counts[name] for day in self.days)

    def _add(self, run: Run, zero_s: float, is_latest: bool) -> None:
        logged = _LoggedState()
        before_s = first_s = zero_s + run.entries[0].up_s
        for entry in run.entries:
            at_s = zero_s + entry.up_s
            silent = run.name is not None and at_s - before_s > MAX_SILENCE_S
            if entry.after_damage or silent:
                logged.state = ""
            self._add_time(logged, before_s, at_s)
            earlier, earlier_code = logged.faults, logged.cannot_call
            logged.follow(entry)
            new_model = self._is_new_model(entry, logged)
            if day := self._day(at_s):
                self._count(day, entry, logged, at_s)
                self._begin_faults(logged.faults, earlier)
                if logged.cannot_call and logged.cannot_call != earlier_code:
                    self.cannot_call[logged.cannot_call].episodes += 1
                if new_model:
                    self.models.append(Note(at_s, entry.details | {"event": entry.event}))
            before_s = at_s
        if first_s < self.end_s and before_s >= self.start_s:
            self.runs.append(run)
        stopped = run.name is None or any(each.event == "stop" for each in run.entries)
        if not (stopped or is_latest) and self._day(before_s):
            self.cuts_s.append(before_s)

    def _day(self, at_s: float) -> Day | None:
        if not self.start_s <= at_s < self.end_s:
            return None
        return self.days[(date.fromtimestamp(at_s) - self.days[0].date).days]

    def _add_time(self, logged: "_LoggedState", start_s: float, end_s: float) -> None:
        start_s, end_s = max(start_s, self.start_s), min(end_s, self.end_s)
        if end_s <= start_s:
            return
        if (use := logged.use) is None:
            self.unknown_s += end_s - start_s
            return
        first, last = map(date.fromtimestamp, (start_s, end_s))
        self.knows_can_call |= logged.cannot_call is not None
        if logged.cannot_call:
            self.cannot_call[logged.cannot_call].total_s += end_s - start_s
        days = [day for day in self.days if first <= day.date <= last]
        for day in days:
            day.spend(use, start_s, end_s)
        for part in {each.part for each in logged.faults}:
            self.troubles[part].total_s += end_s - start_s
            self.troubles[part].days.update(day.date for day in days)
        for part, fault in logged.faults:
            self.troubles[part].kinds.setdefault(fault, 0)

    def _begin_faults(
        self, faults: frozenset[LoggedFault], earlier: frozenset[LoggedFault]
    ) -> None:
        for part, fault in faults - earlier:
            self.troubles[part].kinds[fault] += 1
        for part in {each.part for each in faults} - {each.part for each in earlier}:
            self.troubles[part].episodes += 1

    def _count(self, day: Day, entry: Entry, logged: "_LoggedState", at_s: float) -> None:
        event, details = entry.event, entry.details
        if event == "check" and details.get("kind", "check") == "check":
            self.checks.append(Note(at_s, details))
        elif (
            (logged.in_round and not details.get("held"))
            or details.get("test")
            or details.get("practice")
        ):
            return
        elif event in ("press", "dropped"):
            day.counts[event] += 1
        elif event == "answer":
            option = details.get("option")
            day.counts.update(question=1, answered=bool(details.get("answered", option)))
            if isinstance(option, str):
                self.said.append(Note(at_s, details))

    def _is_new_model(self, entry: Entry, logged: "_LoggedState") -> bool:
        """Whether to list this line as a change of model.

        A `model` event is listed, and the handover of engines that follows it is not.
        """
        if entry.event == "model":
            if entry.details.get("change") not in ("kept", "failed"):
                logged.expects_model, self._model = True, None
            return True
        known = self._model
        if entry.event in ("start", "engine"):
            self._model = entry.details.get("model") or known
        if entry.event == "engine" and entry.details["new_model"]:
            expected, logged.expects_model = logged.expects_model, False
            return not expected
        return entry.event == "start" and None not in (known, self._model) and known != self._model


class _LoggedState:
    """The device's state, rebuilt from a run's lines so far."""

    def __init__(self) -> None:
        self.state = ""
        """Empty while it is unknown."""
        self.in_round = self.expects_model = False
        self.cannot_call: str | None = None
        """The code of what stops the person from calling. Empty if nothing does."""
        self._sensors: frozenset[LoggedFault] = frozenset()
        self._outputs: frozenset[LoggedFault] = frozenset()

    @property
    def faults(self) -> frozenset[LoggedFault]:
        return self._sensors | self._outputs

    @property
    def use(self) -> Use | None:
        use = _USES.get(self.state)
        if use and self.in_round:
            return "rounds"
        return "unable" if use == "usable" and self._outputs else use

    def follow(self, entry: Entry) -> None:
        event, details = entry.event, entry.details
        if event in ("status", "alive"):
            self.state = str(details.get("state"))
            self._outputs = _output_faults(details["problems"])
            self._sensors = _sensor_faults(details.get("faults"))
        elif event == "press" and not (self.state or details.get("test") or details.get("held")):
            self.state = "ready"  # No other state presses.
        elif event == "can call":
            self.cannot_call = "" if details.get("able") else str(details.get("code") or "unknown")
        elif event == "round":
            self.in_round = bool(details.get("active"))
        elif event in ("start", "stop"):
            self.state = "starting" if event == "start" else ""


def _objects(listed: object) -> list[dict[str, Any]]:
    """The objects in a JSON list. A damaged line may hold anything in its place."""
    return [each for each in listed if isinstance(each, dict)] if isinstance(listed, list) else []


def _output_faults(problems: object) -> frozenset[LoggedFault]:
    return frozenset(
        LoggedFault(f"Output {each.get('subject')}", _cause(each))
        for each in _objects(problems)
        if each.get("code") == Code.OUTPUT_FAILED
    )


def _cause(problem: Mapping[str, Any]) -> str:
    return str(problem.get("cause") or "not working").rstrip(".")


def _sensor_faults(faults: object) -> frozenset[LoggedFault]:
    return frozenset(
        LoggedFault(
            str(each.get("channel") or _sensor(each.get("modality"))), str(each.get("fault"))
        )
        for each in _objects(faults)
    )


def _sensor(modality: object) -> str:
    return next(
        (f"All {name}" for key, name in MODALITY_NAMES.items() if key == modality), "Sensor"
    )
