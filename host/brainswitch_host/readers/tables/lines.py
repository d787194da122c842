"""The lines and cells of a text file, whatever program and country saved it."""

import csv
import math
import re
import unicodedata
from collections.abc import Generator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from brainswitch.support.errors import InputError
from brainswitch.support.text import declared_encoding

SPACES = " "
"""The delimiter of columns that are lined up with any amount of white space."""
_MISSING = frozenset(("", "nan", "na", "n/a", "#n/a", "null", "none", "-", "inf", "-inf"))
_LONGEST_LINE = 1 << 16
_LONGEST_QUOTED_LINE = 1 << 12
_NUMBER = re.compile(r"[-+]?([0-9]+([.,][0-9]+|\.)?|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_GROUPED = re.compile(  # in thousands, in a way that cannot be mistaken for decimals
    r"[-+]?[0-9]{1,3}((,[0-9]{3})+\.[0-9]+|(\.[0-9]{3})+,[0-9]+|([ '\u2019][0-9]{3})+([.,][0-9]+)?)"
)
_NUMBER_WITH_AFFIX = re.compile(r"[-+(]?[0-9]+([.,][0-9]+)?[-)]?( ?([^\W\d]?V|m?s|cm/s))?")
_CLOCK = re.compile(r"(?:\S+[ T])?(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?) ?([AP]M|Z|[-+][\d:]+)?", re.I)
_OPEN_CELL = re.compile(r'(^|[,;\t|]) ?"[^"]*$')
_UNDECODED = re.compile("[\udc80-\udcff]")
_FULL_WIDTH = {chr(0xFEE0 + code): chr(code) for code in range(0x21, 0x7F)}
_TYPOGRAPHY = str.maketrans(
    _FULL_WIDTH
    | dict.fromkeys("\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}", " ")
    | {"\N{MINUS SIGN}": "-", "\ufeff": None}
)


class TextFile:
    """A text file that is read line by line, in its declared or guessed encoding."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        self.path = path
        with path.open("rb") as file:
            declared = declared_encoding(file.read(4))
        self._encoding = encoding if encoding and declared == "utf-8" else declared
        self.guessed_line = 0
        """The first line so far whose code page had to be guessed."""

    def lines(self) -> Generator[tuple[int, str]]:
        """Each line that is not blank, with its number. All end in a newline, bar a cut one."""
        errors = "surrogateescape" if self._encoding.startswith("utf-8") else "replace"
        with self.path.open(encoding=self._encoding, errors=errors) as file:
            numbered = enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1)
            for number, line in numbered:
                while '"' in line and line.endswith("\n") and _is_within_quotes(line):
                    _, more = next(numbered, (0, ""))
                    if not more or len(line) > _LONGEST_QUOTED_LINE:
                        raise InputError(f"line {number} opens a quotation. Close or delete it.")
                    line = f"{line.rstrip()} {more}"
                line = line.rstrip("\0\x1a")  # a power cut leaves zeros; DOS, an end mark
                if len(line) == _LONGEST_LINE or "\0" in line:
                    raise InputError(
                        f"line {number} is not text, or is far too long. Save it as plain CSV."
                    )
                if not line.isascii():
                    line = unicodedata.normalize("NFC", self._in_unicode(number, line))
                    line = line.translate(_TYPOGRAPHY)
                if line.strip(' \t\n,;|"'):
                    yield number, line

    def _in_unicode(self, number: int, line: str) -> str:
        if set(_UNDECODED.findall(line)) - {"\udcb5"}:  # The micro sign is the same in most.
            self.guessed_line = self.guessed_line or number
        return _UNDECODED.sub(lambda m: bytes([ord(m[0]) & 255]).decode("cp1252", "replace"), line)


def split(line: str, delimiter: str) -> list[str]:
    """A line's cells, which may still have white space around them."""
    if '"' not in line:
        return line.split(None if delimiter == SPACES else delimiter)
    line = line.strip() if delimiter == SPACES else line.rstrip("\n")
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _GROUPED.fullmatch(cell))


def is_numeric(cell: str) -> bool:
    """Whether a cell is meant as a number, even in a refused form such as `(5)` or `5 uV`."""
    return is_number(cell) or _NUMBER_WITH_AFFIX.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


def decimal_mark(number: str) -> str:
    """A point, a comma, or nothing for a whole number."""
    return max(".,", key=number.rfind) if "." in number or "," in number else ""


def to_number(cell: str, decimal: str) -> float | None:
    """NaN for a missing value; None for text, or a number with the other decimal mark."""
    if is_missing(cell := cell.strip()):
        return math.nan
    if not is_number(cell) or decimal_mark(cell) not in ("", decimal):
        return None
    return float(re.sub(f"[^-+eE0-9{decimal}]", "", cell).replace(",", "."))


def clock_s(cell: str) -> float | None:
    """Unix time for an ISO date and time; else the time of day, since 01/02 may be either month."""
    if not (match := _CLOCK.fullmatch(cell)):
        return None
    with suppress(ValueError, OverflowError):
        moment = datetime.fromisoformat(cell)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return 3600 * int(match[1]) + 60 * int(match[2]) + float(match[3].replace(",", "."))


def _is_within_quotes(line: str) -> bool:
    """Whether a quoted cell goes on past the end of the line."""
    return line.count('"') % 2 == 1 and bool(_OPEN_CELL.search(line.replace('""', "")))
