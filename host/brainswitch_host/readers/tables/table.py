"""A text table, read a batch of rows at a time so that only the wanted columns take memory."""

import re
import sys
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brainswitch.lab.signals import Floats
from brainswitch.support.errors import InputError, suggestion
from brainswitch_host.readers.checks import MAX_TEXT_BYTES, check_size, warn
from brainswitch_host.readers.tables import lines as text
from brainswitch_host.readers.tables.layout import COMMENT_MARKS, detect_format
from brainswitch_host.readers.tables.lines import is_missing, is_number, split, to_number

LABELS = (
    *("label", "labels", "marker", "markers", "marker_channel", "trigger", "triggers", "event"),
    *("events", "stim", "stimulus", "class", "condition", "annotation", "status", "sti_014"),
)
_SECONDS_PER = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6}
_BRACKETED_UNIT = re.compile(r"(.*?) ?[\[(]([^\[\]()]*)[\])]")
_TRAILING_UNIT = re.compile(r"(.+?)[_ ](c?m[_/ ]s|[mun]?v|[mu]?s|sec|k?hz|[mu]m)", re.IGNORECASE)
_RATE = r"(?:(?:sampl\w*[ _]?(?:rate|freq\w*)|sampling:|\bsfreq|\bfs)\W*(?:hz\W*|eeg_)?|^time:)"
_HEAD_LINES = 300  # How many lines the format is worked out from.
_ROWS_TO_COMPARE = 100  # The rows above the last, which show whether it was cut short.
_HALF_DAY_S = 43_200
_BATCH_CELLS = 100_000
_Row = tuple[int, list[str]]


class Table:
    def __init__(self, path: Path, encoding: str | None = None) -> None:
        if path.stat().st_size > MAX_TEXT_BYTES:
            raise InputError("it is past the limit of 4 GiB of text. Split it, or save it as EDF.")
        self.path = path
        self._file = text.TextFile(path, encoding)
        with closing(self._file.lines()) as lines:
            self._format = layout = detect_format(list(islice(lines, _HEAD_LINES)))
        self.preamble, self.names, self.numeric = layout.preamble, layout.names, layout.numeric
        self.first_row, self.usual_cells = layout.first_row, layout.usual_cells
        self._units = layout.units
        self.name_columns({})
        self.unread_with_text: set[int] = set()
        """The columns that `read` passed over, though they hold words, or numbers further down."""
        self.dated = [c for c, cell in enumerate(self.first_row) if text.clock_s(cell) is not None]
        """The columns of dates and times, or of times of day, which are read as seconds."""

    def name_columns(self, names: Mapping[int, str]) -> None:
        self.names = tuple(names.get(column, name) for column, name in enumerate(self.names))
        self.keys = tuple(map(column_key, self.names))
        self.headings = [*map(_name_and_unit, self.names, self._units)]

    def add_columns(self, names: Sequence[str]) -> None:
        """Name further cells, which only later rows may have."""
        self.names, self._units = (*self.names, *names), (*self._units, *[""] * len(names))
        self.numeric = (*self.numeric, *[False] * len(names))
        self.name_columns({})

    def first_numbers(self, rows: int) -> Floats:
        """The first rows as (rows, columns), with NaN for whatever is no number."""
        width, layout = len(self.names), self._format
        lines = (split(line, layout.delimiter) for _, line in islice(self._data_lines(), rows))
        cells = [(row + [""] * width)[:width] for row in lines]
        return np.array([[to_number(c, layout.decimal) for c in row] for row in cells], float)

    def seconds_per(self, column: int) -> float | None:
        name, unit = self.headings[column]
        return _SECONDS_PER.get((unit or name.split("_")[-1]).casefold())

    def stated_rate_hz(self) -> float | None:
        """The rate in a title such as `Sampling Rate: 100Hz`, or OpenViBE's `Time:128Hz`."""
        title = f"{self.names[0]}|{self.preamble}"
        if match := re.search(_RATE + r"(\d+(?:[.,]\d+)?) ?(k?)", title, re.IGNORECASE):
            return float(match[1].replace(",", ".")) * (1000 if match[2] else 1) or None
        return None

    def matching(self, pattern: str) -> list[int]:
        return [c for c, key in enumerate(self.keys) if pattern and re.fullmatch(pattern, key)]

    def column(self, name: str, flag: str) -> int:
        """The column that the user gave `flag`, by name or else by number from 1."""
        if self.keys.count(key := column_key(name)) == 1:
            return self.keys.index(key)
        if name.isdecimal() and 1 <= int(name) <= len(self.names):
            return int(name) - 1
        named = [each for each in self.names if each and each.isprintable()]
        hint = f"Give a number from 1 to {len(self.names)}."
        if named and key not in self.keys:
            hint = suggestion(name, named)
        raise InputError(f"{flag} {name!r} is not exactly one of its columns. {hint}")

    def read(
        self, numbers: Sequence[int], texts: Sequence[int] = (), optional: Sequence[int] = ()
    ) -> tuple[Floats, NDArray[Any]]:
        """Two arrays of shape (rows, columns asked for). A missing value is NaN, or blank.

        The `optional` columns follow the other numbers, and a bad cell in them is only missing.
        """
        rows, total = self._rows(max(numbers, default=0) + 1), 0
        numbers = [*numbers, *optional]
        unread = {c for c, numeric in enumerate(self.numeric) if not numeric} - {*numbers, *texts}
        unread -= {*self.dated, *self.matching(".*(time|date).*")}
        number_parts: list[Floats] = []
        text_parts: list[NDArray[Any]] = []
        while batch := list(islice(rows, _BATCH_CELLS // len(self.names))):
            check_size(total := total + len(batch), len(numbers) + len(texts))
            number_parts.append(np.empty((len(batch), len(numbers))))
            text_parts.append(np.empty((len(batch), len(texts)), object))
            for column in unread - self.unread_with_text:
                cells = {row[column].strip() for _, row in batch}
                if any(text.clock_s(cell) is not None for cell in cells):
                    unread.remove(column)
                elif any(map(self._text, cells)):
                    self.unread_with_text.add(column)
            for at, column in enumerate(numbers):
                number_parts[-1][:, at] = self._numbers(batch, column, column in optional)
            for at, column in enumerate(texts):
                words = [row[column] for _, row in batch]
                meanings = {cell: self._text(cell) for cell in set(words)}
                text_parts[-1][:, at] = [meanings[cell] for cell in words]
        if not total:
            raise InputError("it has no whole row. Copy or record it again.")
        if self._file.guessed_line:
            guess = "Taking it as Western European; if names come out wrong, give --encoding."
            warn(self.path, f"line {self._file.guessed_line} is not UTF-8. {guess}")
        values = np.concatenate(number_parts)
        values[np.isinf(values)] = np.nan
        for at in (at for at, column in enumerate(numbers) if column in self.dated):
            # A time of day turns at midnight, or at one o'clock.
            turns = np.rint(np.nan_to_num(-np.diff(values[:, at]) / _HALF_DAY_S)).clip(0, 2)
            values[1:, at] += _HALF_DAY_S * turns.cumsum()
        return values, np.concatenate(text_parts)

    def _rows(self, needed: int) -> Iterator[_Row]:
        """Rows of full width, each with at least `needed` cells of its own."""
        width = len(self.names)
        above: deque[list[str]] = deque(maxlen=_ROWS_TO_COMPARE)
        lines = self._data_lines()
        following = next(lines, None)
        while following:
            (number, line), following = following, next(lines, None)
            row = split(line, self._format.delimiter)
            if not following and (len(row) < needed or self._is_cut(line, row, above)):
                warn(self.path, f"leaving out line {number}, which is cut short.")
                return
            above.append(row)
            if len(row) != width:
                if len(row) < needed or any(map(str.strip, row[width:])):
                    many = "name every column in the header"
                    many = "choose the signals with --columns" if len(row) < width else many
                    raise InputError(
                        f"line {number} has {len(row)} cells, where others have {width}. "
                        f"Mend or delete it; if many are like it, {many}."
                    )
                row = row + [""] * (width - len(row))
            yield number, row

    def _data_lines(self) -> Iterator[tuple[int, str]]:
        for number, line in self._file.lines():
            remark = line.startswith(COMMENT_MARKS) and not any(
                is_number(cell.strip()) for cell in split(line, self._format.delimiter)
            )
            if number >= self._format.first_line and not remark:
                yield number, line

    def _is_cut(self, line: str, row: list[str], above: Sequence[list[str]]) -> bool:
        """Whether the file's last line was cut short.

        Many programs end a whole file with no newline, so that alone proves nothing.
        """
        if line.endswith("\n") or not above:
            return False
        if len(row) < min(map(len, above)) or "\ufffd" in row[-1]:
            return True
        last = row[-1].strip()
        usual = {other[len(row) - 1].strip() for other in above if len(other) >= len(row)}
        if last in usual or not usual:
            return False
        if not all(map(is_number, usual)):
            return any(cell.startswith(last) for cell in usual)
        # Cut before its decimal mark or exponent, a number is wrong by orders of magnitude.
        marks = (self._format.decimal, "e", "E")
        lost = any(mark not in last and all(mark in cell for cell in usual) for mark in marks)
        return not last.isalpha() and (lost or not is_number(last))

    def _numbers(self, batch: Sequence[_Row], column: int, lenient: bool) -> Floats:
        cells, decimal = [row[column].strip() or "nan" for _, row in batch], self._format.decimal
        joined = "\0".join(cells)
        if "_" not in joined and (decimal == "." or "." not in joined):
            with suppress(ValueError):
                return np.array(joined.replace(decimal, ".").split("\0"), float)
        dated = column in self.dated
        convert = text.clock_s if dated else partial(to_number, decimal=decimal)
        values = [np.nan if is_missing(cell) else convert(cell) for cell in cells]
        if None in values and not lenient:
            at = values.index(None)
            name = repr(self.names[column]) if self.names[column] else column + 1
            form = "a time like 12:00:53.329" if dated else f"a number like -1234{decimal}5"
            raise InputError(
                f"line {batch[at][0]}, column {name}: {cells[at][:40]!r} is not {form}. "
                "Mend the cell, or empty it."
            )
        return np.array(values, float)

    def _text(self, cell: str) -> str:
        cell = cell.strip()
        if is_number(cell):
            return f"{to_number(cell, text.decimal_mark(cell) or '.'):.15g}"
        return "" if is_missing(cell) and cell.casefold() != "none" else sys.intern(cell)


def column_key(name: str) -> str:
    """A name less its case and punctuation: `Time (s)` is `time_s`."""
    return "_".join(re.findall(r"[^\W_]+", name.casefold()))


def _name_and_unit(name: str, below: str) -> tuple[str, str]:
    """`C3 (uV)` and `C3_uV` both give `C3` and `uV`."""
    plain = re.sub("\N{GREEK SMALL LETTER MU}", "u", name, flags=re.IGNORECASE)
    if match := _BRACKETED_UNIT.fullmatch(plain) or _TRAILING_UNIT.fullmatch(plain):
        return name[: match.end(1)], re.sub("[_ ]", "/", match[2].strip())
    return name, below.strip("[]()")
