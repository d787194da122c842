"""Reads a board from a file in either format, and checks and writes one that was edited."""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from brainswitch.aac.board import VERSION, Board, load_board
from brainswitch.aac.board_table import item_table
from brainswitch.support.errors import InputError, errors_prefixed
from brainswitch.support.toml_file import read_toml

_OBF_ENDINGS = (".obf", ".obz", ".json", ".zip")


@dataclass(frozen=True)
class BoardFile:
    """A board, with the table that it was made from."""

    board: Board
    source: Mapping[str, Any]
    notes: Sequence[str] = ()
    """What could not come over from Open Board Format."""

    @property
    def table(self) -> dict[str, Any]:
        """The file's table in today's format, with the choices that the person is really given."""
        choices = [item_table(each) for each in self.board.choices]
        return {**self.source, "version": VERSION, "choices": choices}


def read_board_file(path: Path | None, language: str) -> BoardFile:
    """Read TOML or Open Board Format, by the file's ending. None is the language's own board."""
    if path is None or path.suffix.lower() not in _OBF_ENDINGS:
        return BoardFile(load_board(path, language), read_toml(path) if path else {})
    from brainswitch.aac.obf.package import MAX_FILE_BYTES

    with errors_prefixed(path):
        try:
            with path.open("rb") as file:
                return imported_board(file.read(MAX_FILE_BYTES + 1), language)
        except OSError as error:
            raise InputError(f"{error.strerror}. Check the path, and the disk.") from error


def imported_board(content: bytes, language: str) -> BoardFile:
    """Make a board of an .obf or .obz file's content."""
    from brainswitch.aac.obf.reading import read_obf

    imported = read_obf(content, language)
    return replace(checked_board(imported.table, language), notes=imported.notes)


def checked_board(table: Mapping[str, Any], language: str) -> BoardFile:
    """Make a board of a table, or raise `InputError`. A full disk raises `OSError`.

    It is written out and read back, so whatever passes will also be read after a restart.
    """
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "board.toml")).write_text(board_toml(table), encoding="utf-8")
        try:
            return read_board_file(path, language)
        except InputError as error:
            message = str(error).removeprefix(f"{path}: ").replace(str(path), "the board")
            raise InputError(message) from error


def board_toml(table: Mapping[str, Any]) -> str:
    import tomli_w  # Seldom needed, so it is kept out of the service's memory until then.

    try:
        return tomli_w.dumps(table).encode().decode()  # Half a surrogate pair is no text.
    except (TypeError, UnicodeError, RecursionError) as error:
        raise InputError("the board holds something that is not text or a number.") from error
