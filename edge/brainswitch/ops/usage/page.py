"""The week's report: one HTML page that needs no other file."""

import time
from collections.abc import Iterator, Mapping
from datetime import date, datetime, timedelta
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from brainswitch.ops.usage.charts import Axes
from brainswitch.ops.usage.runs import Log, read_log
from brainswitch.ops.usage.week import DAYS, Note, Week


class _Check(NamedTuple):
    """The figures of one morning check. Any that the log does not give is None."""

    at_s: float
    verdict: str
    hits: float | None
    attempts: float | None
    hit_rate: float | None
    usual: float | None
    """The hit rate in training."""
    false_per_min: float | None


def usage_page(state_dir: Path, until: date | None = None, now_s: float | None = None) -> str:
    """Render the week that ends on `until`.

    By default it ends today or, if the log has nothing in that week, on the log's last day.
    """
    now_s = time.time() if now_s is None else now_s
    log = read_log(state_dir, now_s)
    week = Week(log, until or _last_day(log, now_s))
    return _template().render(
        week=week,
        axes=Axes(week),
        zone=datetime.fromtimestamp(week.end_s - 1).astimezone().tzname(),
        usable_days=sum(day.seconds("usable") > 0 for day in week.days),
        gaps=list(_gaps(log, week)),
        checks=[_check(note) for note in week.checks],
        troubles=sorted(week.troubles.items(), key=lambda each: (-each[1].total_s, each[0])),
        cannot_call=sorted(week.cannot_call.items(), key=lambda each: -each[1].total_s),
        longest_wait=max(
            (call for call in week.calls if call.end == "acknowledged"),
            key=lambda call: call.waited_s or 0,
            default=None,
        ),
        style=(files("brainswitch.support") / "report.css").read_text("utf-8"),
        version=version("brainswitch"),
    )


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(
        hours=_hours, duration=_duration, times=_times, day=_day, moment=_moment
    )
    return environment.get_template("week.html")


def _last_day(log: Log, now_s: float) -> date:
    run, today = log.runs[-1], date.fromtimestamp(now_s)
    assert run.zero_s is not None
    last = date.fromtimestamp(run.zero_s + run.entries[-1].up_s)
    return today if today - timedelta(DAYS) < last <= today else last


def _gaps(log: Log, week: Week) -> Iterator[str]:
    """A sentence for each way in which the log is incomplete."""
    if not week.runs:
        yield "The log has nothing in this week."
        return
    earliest = next(run for run in log.runs if run.zero_s is not None)
    if (begins_s := (earliest.zero_s or 0) + earliest.entries[0].up_s) > week.days[0].end_s:
        yield f"The log begins on {_moment(begins_s)}."
    if week.cuts_s:
        yield (
            f"The switch ended without a stop {_times(len(week.cuts_s))}, as in a power cut; "
            f"last after {_moment(week.cuts_s[-1])}. Time after a run's last line is not counted."
        )
    if any(run.name is None for run in week.runs):
        yield (
            "Part of the log is from an older version, which noted no stop. Time after each of "
            "its runs' last events is not counted, and its practice counts as use."
        )
    if week.unknown_s >= 60:
        yield f"Lines are missing over {_duration(week.unknown_s)}, which is not counted."
    if log.damaged_lines:
        yield f"Damaged lines passed over, in the whole log: {log.damaged_lines}."
    if any(run.clock_jumped for run in week.runs):
        yield "The clock jumped. Hours are unaffected, and dates follow its latest setting."
    if any(run.guessed for run in week.runs):
        yield "The clock was wrong throughout a run, which is shown straight after the one before."
    if any(run.zero_s is None for run in log.runs):
        yield "The log's first part has no believable date, and is left out."


def _check(note: Note) -> _Check:
    hits, attempts, false, rest_min, usual = (
        _number(note.details, key)
        for key in ("hits", "attempts", "false_presses", "rest_min", "usual")
    )
    hit_rate = hits / attempts if hits is not None and attempts else None
    false_per_min = false / rest_min if false is not None and rest_min else None
    verdict = str(note.details.get("verdict", ""))
    return _Check(note.at_s, verdict, hits, attempts, hit_rate, usual, false_per_min)


def _number(details: Mapping[str, Any], key: str) -> float | None:
    value = details.get(key)
    return value if isinstance(value, int | float) and 0 <= value < 10**6 else None


def _hours(seconds: float) -> str:
    """Hours to one decimal place, rounded down so that use is never overstated."""
    return f"{round(seconds) // 360 / 10:.1f}"


def _duration(seconds: float) -> str:
    hours, minutes = divmod(round(seconds) // 60, 60)
    if hours:
        return f"{hours} h {minutes} min"
    return f"{minutes} min" if minutes else f"{seconds:.0f} s"


def _times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count} times")


def _day(day: date) -> str:
    return f"{day:%a}\N{NO-BREAK SPACE}{day.day}"


def _moment(at_s: float) -> str:
    moment = datetime.fromtimestamp(at_s)
    return f"{_day(moment)}, {moment:%H:%M}"
