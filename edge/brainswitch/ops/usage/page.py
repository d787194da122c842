"""The week as one page that loads nothing."""

import time
from collections.abc import Iterator, Mapping
from datetime import date, datetime, timedelta
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

from brainswitch.ops.usage.charts import Point, hours_chart, trend_chart
from brainswitch.ops.usage.markup import Markup, joined, table, tag
from brainswitch.ops.usage.runs import Log, read_log
from brainswitch.ops.usage.week import DAYS, Day, Note, Trouble, Use, Week

NOTHING = "\N{EN DASH}"
USES: Mapping[Use, str] = {
    "usable": "Usable",
    "standby": "Standby",
    "rounds": "Checks and practice",
    "paused": "Paused",
    "unable": "Could not press",
}
CHANGES = {
    "calibrated": "Calibrated",
    "refreshed": "Refreshed",
    "kept": "Model kept",
    "restored": "Went back",
    "imported": "Brought in",
    "installed": "Installed",
    "failed": "Refresh failed",
}
_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<link rel="icon" href="data:,">
<title>A week of use · brainswitch</title>
"""


def usage_page(state_dir: Path, until: date | None = None, now_s: float | None = None) -> str:
    """The week that ends today; or, if the log has nothing in that, on the log's last day."""
    now_s = time.time() if now_s is None else now_s
    log = read_log(state_dir, now_s)
    week = Week(log, until or _last_day(log, now_s))
    first, last = week.days[0].date, week.days[-1].date
    zone = datetime.fromtimestamp(week.end_s - 1).astimezone().tzname()
    tags = [f"{_day(first)} {first:%b} to {_day(last)} {last:%b %Y}", f"Times are {zone}"]
    header = tag(
        "header",
        tag("p", "brainswitch", class_="brand"),
        tag("h1", "A week of use"),
        tag("p", *(tag("span", each, class_="tag") for each in tags), class_="tags"),
    )
    main = tag(
        "main",
        tag("section", _tiles(week), _notes(list(_doubts(log, week)))),
        _section("Day by day", *_days(week)),
        _section("Morning checks", *_checks(week)),
        _section("Faults by electrode", *_faults(week)),
        _section("Model changes", _models(week)),
        _section("What was said", _said(week)) if week.said else "",
    )
    footer = tag(
        "footer",
        f"Made by brainswitch {version('brainswitch')}. Research software: not a medical device, "
        "and not an emergency alarm.",
    )
    sheets = files("brainswitch.support") / "report.css", files(__package__) / "usage.css"
    style = tag("style", *(Markup(each.read_text("utf-8")) for each in sheets))
    return f"{_HEAD}{style}\n{tag('body', header, main, footer)}\n</html>\n"


def _last_day(log: Log, now_s: float) -> date:
    run, today = log.runs[-1], date.fromtimestamp(now_s)
    assert run.zero_s is not None
    last = date.fromtimestamp(run.zero_s + run.entries[-1].up_s)
    return today if today - timedelta(DAYS) < last <= today else last


def _tiles(week: Week) -> Markup:
    usable_s, presses = week.seconds("usable"), week.count("press")
    questions, answered = week.count("question"), week.count("answered")
    days = sum(day.seconds("usable") > 0 for day in week.days)
    late = f"; {week.count('dropped')} more came too late" if week.count("dropped") else ""
    tiles = [
        ("Hours usable", _hours(usable_s), f"{_length(usable_s)}, on {days} of {DAYS} days"),
        ("Presses", presses, f"Meant or not, without tests{late}"),
        ("Questions", questions, f"{answered} got an answer" if questions else "None was put"),
        (
            "Checks",
            len(week.checks),
            f"Latest: {_verdict(week.checks[-1])}" if week.checks else "No check was made",
        ),
    ]
    cells = [
        tag("div", tag("dt", name), tag("dd", value), tag("dd", aside), class_="tile")
        for name, value, aside in tiles
    ]
    return tag("dl", *cells, class_="tiles")


def _doubts(log: Log, week: Week) -> Iterator[str]:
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
        yield f"Lines are missing over {_length(week.unknown_s)}, which is not counted."
    if log.damaged_lines:
        yield f"Damaged lines passed over, in the whole log: {log.damaged_lines}."
    if any(run.clock_jumped for run in week.runs):
        yield "The clock jumped. Hours are unaffected, and dates follow its latest setting."
    if any(run.guessed for run in week.runs):
        yield "The clock was wrong throughout a run, which is shown straight after the one before."
    if any(run.zero_s is None for run in log.runs):
        yield "The log's first part has no believable date, and is left out."


def _days(week: Week) -> Iterator[Markup]:
    key = [tag("li", name, class_=use) for use, name in USES.items()]
    key.append(tag("li", "Off, or no record", class_="unknown"))
    caption = tag("figcaption", tag("ul", *key, class_="key"))
    counts = table(
        "Each day's use",
        ["Day", "Hours usable", "Presses", "Questions answered"],
        ([_day(day.date), *_day_counts(day)] for day in week.days),
    )
    yield tag("div", tag("figure", hours_chart(week), caption), counts, class_="pair")
    yield tag(
        "p",
        "Usable is the time in which an effort could press or answer, with every output working. "
        "The log cannot tell a meant press from a false one: the checks measure that.",
        class_="aside",
    )
    rows = ([_day(day.date), *(_hours(day.seconds(use)) for use in USES)] for day in week.days)
    hours = table("Each day's hours", ["Day", *USES.values()], rows)
    yield tag("details", tag("summary", "All the hours"), hours)


def _day_counts(day: Day) -> list[object]:
    if not (day.seconds() or day.counts):
        return [NOTHING] * 3
    answered = f"{day.counts['answered']} of {day.counts['question']}"
    return [_hours(day.seconds("usable")), day.counts["press"], answered]


def _checks(week: Week) -> Iterator[Markup]:
    if not week.checks:
        yield tag("p", "No morning check is in the log for this week.")
        return
    points, rows = [], []
    for note in week.checks:
        hits, attempts, false, rest_min, usual = (
            _number(note.details, key)
            for key in ("hits", "attempts", "false_presses", "rest_min", "usual")
        )
        caught = false_rate = NOTHING
        if hits is not None and attempts:
            points.append(Point(note.at_s, min(hits / attempts, 1), usual and min(usual, 1)))
            caught = f"{hits:g} of {attempts:g}"
        if false is not None and rest_min:
            false_rate = f"{false / rest_min:.1f}"
        rows.append([_moment(note.at_s), caught, false_rate, _verdict(note)])
    caption = tag(
        "figcaption",
        "Dots are the attempts caught, and bars what the model caught in training. A dashed line "
        "is a change of model. Ten attempts can be three out by luck, so read the trend.",
    )
    columns = ["When", "Caught", "False a minute", "Verdict"]
    figure = tag("figure", trend_chart(week, points), caption)
    listed = tag("div", table("Each check", columns, rows, "worded"), class_="stack")
    yield tag("div", figure, listed, class_="pair")


def _faults(week: Week) -> Iterator[Markup]:
    if not week.troubles:
        yield tag("p", "No fault is in the log for this week.")
        return
    worst_first = sorted(week.troubles.items(), key=lambda each: (-each[1].total_s, each[0]))
    rows = (
        [
            part,
            _length(trouble.total_s),
            _trouble(trouble),
        ]
        for part, trouble in worst_first
    )
    yield table("Faults", ["Part", "In all", "What was wrong"], rows, "worded")


def _trouble(trouble: Trouble) -> str:
    kinds = ", ".join(sorted(trouble.kinds, key=lambda kind: (-trouble.kinds[kind], kind)))
    days = f", on {len(trouble.days)} days" if len(trouble.days) > 1 else ""
    return f"{kinds} ({_times(max(trouble.episodes, 1))}{days})"


def _models(week: Week) -> Markup:
    if not week.models:
        return tag("p", "No change of model is in the log for this week.")
    rows = ([_moment(each.at_s), _change(each.details)] for each in week.models)
    return table("Model changes", ["When", "Change"], rows, "worded dated")


def _change(details: Mapping[str, Any]) -> Markup:
    if details["event"] == "model":
        change = str(details.get("change"))
        title, text = CHANGES.get(change, change), details.get("reason", "")
    elif details["event"] == "start":
        title, text = "New model file", "The switch started with another model than before."
    else:
        title, text = "New model file", "It took over while the switch ran."
    return joined([tag("strong", f"{title}. "), text])


def _said(week: Week) -> Markup:
    rows = ([_moment(each.at_s), each.details["option"]] for each in week.said)
    about = tag("p", "The settings put answers in the log. Ask the person before sharing them.")
    answers = table("Answers", ["When", "Answer"], rows, "worded dated")
    return joined([about, tag("details", tag("summary", "The answers"), answers)])


def _section(title: str, *parts: Markup) -> Markup:
    return tag("section", tag("h2", title), *parts)


def _notes(lines: list[str]) -> Markup:
    listed = tag("ul", *(tag("li", each) for each in lines))
    notes = tag("section", tag("h2", "Gaps in the record"), listed, class_="notes")
    return notes if lines else Markup()


def _verdict(check: Note) -> str:
    return str(check.details.get("verdict", NOTHING))


def _number(details: Mapping[str, Any], key: str) -> float | None:
    value = details.get(key)
    return value if isinstance(value, int | float) and 0 <= value < 10**6 else None


def _hours(seconds: float) -> str:
    """Rounded down, so as to claim nothing."""
    return f"{round(seconds) // 360 / 10:.1f}"


def _length(seconds: float) -> str:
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
