"""Telling from a table's first lines how it is split, and where its header and rows are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from brainswitch.support.errors import InputError
from brainswitch_host.readers.tables import lines as text
from brainswitch_host.readers.tables.lines import SPACES, is_missing, is_number, is_numeric

COMMENT_MARKS = ("#", "%")
_MAX_COLUMNS = 2048
_UNIT = re.compile(r"[\[(]?(.?v|.?volts?|microvolts?|.?s|sec|.?m/s|k?hz|n|hh:mm.*)[\])]?", re.I)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")

Rows = Sequence[Sequence[str]]


@dataclass(frozen=True)
class TableFormat:
    """How a text table is written: its delimiter, decimal mark, header and columns."""

    delimiter: str
    decimal: str
    preamble: str
    """The lines above the header."""
    names: tuple[str, ...]
    """Blank where there is no header."""
    units: tuple[str, ...]
    """Each column's unit, from a row below the names; else blank."""
    numeric: tuple[bool, ...]
    first_line: int
    first_row: tuple[str, ...]
    usual_cells: int
    """How many cells even the shorter rows fill."""


def detect_format(head: Sequence[tuple[int, str]]) -> TableFormat:
    """Work out a table's format from its first lines.

    `head` holds the first lines that are not blank, each with its number.
    """
    lines = [line for _, line in head]
    delimiter = _delimiter(lines)
    rows = [_cells(line, delimiter) for line in lines]
    numeric = _numeric_columns([row for row in rows if any(map(is_numeric, row))])
    data = [at for at, row in enumerate(rows) if _is_data(row, numeric)]
    if not data or 2 * len(data) < len(rows) - data[0]:
        raise InputError("it has no rows of numbers, so it is no recording. Give another file.")
    first = data[0] + (len(data) > 1 and _only_counts(rows[data[0]], rows[data[1]]))
    wordy = [at for at in range(first) if _is_header(rows[at], numeric)]
    header = wordy[-1] if wordy else None
    if header is None and first and len(rows[first - 1]) == len(rows[first]) > 1:
        numbers = [cell for cell in rows[first - 1] if is_number(cell)]
        if not all(map(str.isdigit, numbers)) and 2 * len(numbers) > len(numeric):
            first -= 1  # a first row with a bad cell, which reading will name
        elif all(rows[first - 1][1:]):
            header = first - 1  # channels called 1, 2, 3
    # Rows above the first valid one are still read, and refused, unless they hold nothing.
    below = range(first if header is None else header + 1, first)
    start = next((at for at in below if not all(map(is_missing, rows[at]))), first)
    names, units = ([] if header is None else rows[header]), []
    if header and header - 1 in wordy and _is_units(names):
        header, names, units = header - 1, rows[header - 1], names
    filled = [_filled(rows[at]) for at in data if at >= first]
    # With no header, columns that only some rows have count too, unless one damaged row has them.
    width = max(_filled(names), *filled[:2], *([] if names else sorted(filled)[-3:-2]))
    if names and _filled(rows[first]) > _filled(names):
        raise InputError(
            f"line {head[first][0]} has {_filled(rows[first])} cells, but the header names "
            f"{_filled(names)}. Name every column, and use no comma both within and between them."
        )
    if width > _MAX_COLUMNS:
        raise InputError(f"it has {width} columns. Give each sample a row, not a column.")
    return TableFormat(
        delimiter,
        _decimal_mark(rows[first:], numeric),
        "".join(lines[: first if header is None else header]),
        tuple(name.lstrip("#%' ") for name in _padded(names, width)),
        _padded(units, width),
        tuple(column in numeric for column in range(width)),
        head[start][0],
        _padded(rows[first], width),
        sorted(filled)[len(filled) // 4],
    )


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        line = line.lstrip("".join(COMMENT_MARKS))
    return [cell.strip() for cell in text.split(line, delimiter)]


def _delimiter(lines: Sequence[str]) -> str:
    """The delimiter that sets most numbers apart. A comma comes last: it may be a decimal mark."""

    def numbers(delimiter: str) -> int:
        return sum(is_number(cell) for line in lines[-40:] for cell in _cells(line, delimiter))

    best = max("\t;|,", key=numbers)
    last = "".join(lines[-1:])
    spaced = len(last.split()) > 1 and all(map(is_number, last.split()))
    if spaced and best == ",":
        return SPACES
    if not any(mark in last for mark in "\t;|,"):
        return max((best, SPACES), key=numbers)
    one_column = not any(map(is_number, _cells(lines[0], ","))) and "," not in lines[0]
    if best == "," and one_column and all(is_number(line.strip()) for line in lines[1:]):
        return ";"  # one name, over numbers with a decimal comma
    return best


def _numeric_columns(rows: Rows) -> set[int]:
    """The columns with more numbers than words."""
    votes: dict[int, int] = {}
    for row in rows:
        for column, cell in enumerate(row):
            vote = 2 if is_numeric(cell) else 0 if is_missing(cell) else -1
            votes[column] = votes.get(column, 0) + vote
    return {column for column, vote in votes.items() if vote > 0}


def _is_data(row: Sequence[str], numeric: set[int]) -> bool:
    cells = [cell for column, cell in enumerate(row) if column in numeric]
    return (
        2 * len(cells) > len(numeric)
        and any(map(is_numeric, cells))
        and all(is_numeric(cell) or is_missing(cell) for cell in cells)
    )


def _only_counts(row: Sequence[str], below: Sequence[str]) -> bool:
    """Whether a row is the header that pandas gives to unnamed columns: 0, 1, 2."""
    cells = [cell for cell in row if cell]
    counts = [str(number) for number in range(len(cells) + 1)]
    whole = all(cell.lstrip("-").isdigit() for cell in below)
    return len(cells) > 2 and cells in (counts[:-1], counts[1:]) and not whole


def _is_header(row: Sequence[str], numeric: set[int]) -> bool:
    cells = [cell for column, cell in enumerate(row) if column in numeric]
    words = [cell for cell in cells if not (is_missing(cell) or is_numeric(cell))]
    titled = _filled(row) == 1 and re.search("[=:]", row[0])
    return not titled and (2 * len(words) > len(numeric) or (_filled(row) > 1 and _is_units(row)))


def _is_units(row: Sequence[str]) -> bool:
    cells = [cell for cell in row if not is_missing(cell)]
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in cells) > len(cells)


def _decimal_mark(rows: Rows, numeric: set[int]) -> str:
    marked: dict[str, list[tuple[int, str]]] = {"": [], ".": [], ",": []}
    for row in rows:
        for column, cell in enumerate(row):
            if column in numeric and is_number(cell):
                marked[text.decimal_mark(cell)].append((column, cell))
    if len(commas := marked[","]) <= len(marked["."]):
        return "."
    among_whole = dict(marked[""]).keys() & dict(commas).keys()
    if among_whole and all(_THOUSANDS.fullmatch(cell) for _, cell in commas):
        raise InputError(
            f"the comma in {commas[0][1]!r} may mark decimals or thousands. Save the numbers "
            "with a decimal point, and no thousands separator."
        )
    return ","


def _filled(row: Sequence[str]) -> int:
    """The number of cells up to the last that is not empty."""
    return max((column + 1 for column, cell in enumerate(row) if cell), default=0)


def _padded(row: Sequence[str], width: int) -> tuple[str, ...]:
    return (*row[:width], *[""] * (width - len(row)))
