"""The week's two charts, as inline SVG. Their colours are classes of the style sheet."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple, get_args

from brainswitch.ops.usage.markup import Markup, tag
from brainswitch.ops.usage.week import SLOTS, Day, Use, Week

WIDTH, LEFT = 354, 56
"""Narrow enough that the lettering can still be read at a phone's width."""
PLOT_WIDTH = 288
ROW, BAR = 26, 20
TREND_TOP, TREND_HEIGHT = 10, 160


class Point(NamedTuple):
    at_s: float
    hit_rate: float
    usual: float | None


def hours_chart(week: Week) -> Markup:
    parts = []
    for row, day in enumerate(week.days):
        top = row * ROW
        parts += [
            _label(f"{day.date:%a} {day.date.day}", LEFT - 6, top + 14, "end"),
            tag("rect", x=LEFT, y=top, width=PLOT_WIDTH, height=BAR, class_="unknown"),
            *_bars(day, top),
        ]
    bottom = len(week.days) * ROW
    for hour in range(0, 25, 6):
        parts.append(_label(f"{hour:02}", LEFT + PLOT_WIDTH * hour / 24, bottom + 10))
    parts.append(_label("Hour of the day", LEFT + PLOT_WIDTH / 2, bottom + 26))
    return _chart(parts, bottom + 32, "Each day's use, hour by hour. The table has the totals.")


def _bars(day: Day, top: float) -> Iterator[Markup]:
    """Each slot is filled from below, by each use's share of it."""
    uses, slot_s, width = get_args(Use), day.slot_s, PLOT_WIDTH / SLOTS
    heights = [tuple(round(BAR * slot[use] / slot_s, 1) for use in uses) for slot in day.slots]
    x = float(LEFT)
    for stack, alike in groupby(heights):
        span, y = width * len(list(alike)), top + BAR
        for use, height in zip(uses, stack, strict=True):
            if height:
                y -= height
                yield tag("rect", x=x, y=y, width=span, height=height, class_=use)
        x += span


def trend_chart(week: Week, points: Sequence[Point]) -> Markup:
    def x_of(at_s: float) -> float:
        return LEFT + PLOT_WIDTH * (at_s - week.start_s) / (week.end_s - week.start_s)

    def y_of(share: float) -> float:
        return TREND_TOP + TREND_HEIGHT * (1 - share)

    parts = []
    for share in 0, 0.25, 0.5, 0.75, 1:
        parts += [
            tag("path", d=f"M{LEFT} {y_of(share)}h{PLOT_WIDTH}", class_="grid"),
            _label(f"{share:.0%}", LEFT - 6, y_of(share) + 4, "end"),
        ]
    for day in week.days:
        parts.append(_label(f"{day.date:%a}", x_of((day.start_s + day.end_s) / 2), y_of(0) + 18))
    for note in week.models:
        if note.details.get("change") not in ("kept", "failed"):
            line = f"M{x_of(note.at_s):.1f} {TREND_TOP}v{TREND_HEIGHT}"
            parts.append(tag("path", d=line, class_="change"))
    places = [(x_of(each.at_s), y_of(each.hit_rate)) for each in points]
    course = " ".join(f"{x:.1f},{y:.1f}" for x, y in places)
    parts.append(tag("polyline", points=course, class_="trend"))
    for (x, y), point in zip(places, points, strict=True):
        if point.usual is not None:
            parts.append(tag("path", d=f"M{x - 9:.1f} {y_of(point.usual):.1f}h18", class_="usual"))
        parts.append(tag("circle", cx=x, cy=y, r=4.5, class_="usable"))
    about = "The share of attempts caught in each check. The table has the figures."
    return _chart(parts, y_of(0) + 26, about)


def _label(text: str, x: float, y: float, anchor: str = "middle") -> Markup:
    return tag("text", text, x=x, y=y, text_anchor=anchor)


def _chart(parts: Sequence[Markup], height: float, about: str) -> Markup:
    return tag("svg", *parts, viewBox=f"0 0 {WIDTH} {height}", role="img", aria_label=about)
