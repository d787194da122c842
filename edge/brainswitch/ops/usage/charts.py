"""The geometry of the week's two charts, in SVG units. `templates/charts.html` draws them."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple, get_args

from brainswitch.ops.usage.week import SLOTS, Day, Use, Week


class Bar(NamedTuple):
    """One rectangle in a day's row. Its `y` is measured from the top of the row."""

    use: Use
    x: float
    y: float
    width: float
    height: float


@dataclass(frozen=True)
class Axes:
    """Places times and rates on the charts of one week."""

    week: Week

    width = 354
    """Narrow enough that the lettering can still be read at a phone's width."""
    left, plot_width = 56, 288
    row_height, bar_height = 26, 20
    trend_top, trend_height = 10, 160

    def x_of_hour(self, hour: float) -> float:
        return self.left + self.plot_width * hour / 24

    def x_of_time(self, at_s: float) -> float:
        share = (at_s - self.week.start_s) / (self.week.end_s - self.week.start_s)
        return round(self.left + self.plot_width * share, 1)

    def y_of_rate(self, rate: float) -> float:
        return round(self.trend_top + self.trend_height * (1 - min(rate, 1)), 1)

    def bars(self, day: Day) -> Iterator[Bar]:
        """A day's bars. Each slot is filled from below, by each use's share of it."""
        uses, scale = get_args(Use), self.bar_height / day.slot_s
        heights = [tuple(round(scale * slot[use], 1) for use in uses) for slot in day.slots]
        x = float(self.left)
        for stack, alike in groupby(heights):
            width, y = self.plot_width / SLOTS * len(list(alike)), float(self.bar_height)
            for use, height in zip(uses, stack, strict=True):
                if height:
                    y -= height
                    yield Bar(use, x, round(y, 1), width, height)
            x += width
