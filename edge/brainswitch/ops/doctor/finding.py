"""This defines the result of one check."""

from typing import Literal, NamedTuple


class Finding(NamedTuple):
    """A finding is one line of the doctor's report: its verdict, its subject, and the words."""

    verdict: Literal["ok", "warn", "FAIL"]
    subject: str
    text: str

    def __str__(self) -> str:
        return f"{self.verdict:5} {self.subject:15} {' '.join(self.text.split())}"
