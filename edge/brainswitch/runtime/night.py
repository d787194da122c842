"""The hours of standby by the clock."""

import re
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from typing import Self

_FORM = re.compile(r"\s*(\d\d?):(\d\d)\s*[-\u2013]\s*(\d\d?):(\d\d)\s*")


@dataclass(frozen=True)
class Night:
    start: time
    end: time

    @classmethod
    def parse(cls, text: str) -> Self:
        numbers = [int(each) for each in form.groups()] if (form := _FORM.fullmatch(text)) else []
        if not numbers or max(numbers[::2]) > 23 or max(numbers[1::2]) > 59:
            raise ValueError(f"the night cannot be {text!r}. Write it as in 22:00-07:00")
        if numbers[:2] == numbers[2:]:
            raise ValueError("the night must end at another time than it starts")
        return cls(time(numbers[0], numbers[1]), time(numbers[2], numbers[3]))

    def containing(self, now: datetime) -> str:
        """The date on which this night began, or nothing by day."""
        evening, morning = now.time() >= self.start, now.time() < self.end
        if not (evening and morning if self.start < self.end else evening or morning):
            return ""
        return (now if evening else now - timedelta(days=1)).date().isoformat()
