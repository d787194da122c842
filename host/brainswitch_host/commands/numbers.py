"""A flag's number within a range."""

import math
from typing import Any

import click


class Number(click.FloatRange):
    """A number within a range. Unlike click's own range, it refuses NaN."""

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        number = super().convert(value, param, ctx)
        return self.fail("it is not a number.", param, ctx) if math.isnan(number) else number
