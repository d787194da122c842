"""The set-up page's board editor: its changes, and boards in Open Board Format."""

import contextlib
import hashlib
import json
import logging
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, get_args, get_type_hints

from brainswitch.aac.board import LONGEST_LABEL, LONGEST_MESSAGE, BoardItem
from brainswitch.aac.board_file import board_toml, checked_board, imported_board
from brainswitch.aac.board_history import BoardHistory
from brainswitch.aac.board_source import BoardSource
from brainswitch.aac.obf.package import MAX_FILE_BYTES
from brainswitch.aac.obf.writing import write_obf
from brainswitch.support.errors import BrainswitchError, InputError
from brainswitch.support.toml_file import MAX_BYTES
from brainswitch.web.plugin import PagePlugin
from brainswitch.web.problem_text import sentence
from brainswitch.web.routes import Action, Content, Download, Routes, Upload

logger = logging.getLogger("brainswitch")

_SMALL_REQUEST_BYTES = 256
_ACTIONS = get_args(get_args(get_type_hints(BoardItem)["action"])[0])
_PLACE_IN_FILE = re.compile(r"^in \[[\w\[\].]+\], ")


class BoardEditor(PagePlugin):
    """Puts each change in force at once, as a new file in the board's history.

    A change names the `version` of the board that it was made to, and is refused if that is no
    longer in force. So two phones cannot overwrite each other, and a repeat changes nothing.
    """

    def __init__(self, boards: BoardSource, state_dir: Path | None) -> None:
        self._boards = boards
        self._history = BoardHistory(state_dir) if state_dir else None

    def routes(self) -> Routes:
        steps: dict[str, Callable[[BoardHistory], None]] = {
            "undo": BoardHistory.undo,
            "redo": BoardHistory.redo,
            "reset": lambda history: history.add(None),
        }
        actions = {
            f"/board/{name}": Action(_SMALL_REQUEST_BYTES, partial(self._change, step))
            for name, step in steps.items()
        }
        return Routes(
            contents={"/board": self._content},
            actions={**actions, "/board/save": Action(MAX_BYTES, self._save)},
            uploads={"/board/read": Upload(MAX_FILE_BYTES, self._read)},
            downloads={"/board/export": self._export},
        )

    def view(self) -> dict[str, Any]:
        return {"board_revision": self._boards.revision}

    def _content(self) -> Content:
        return Content(json.dumps(self._description()).encode(), "application/json")

    def _description(self) -> dict[str, Any]:
        boards, history = self._boards, self._history
        with boards.reading:
            is_home = boards.path != boards.installers_path
            return {
                "version": self._version(),
                "choices": boards.file.table["choices"],
                "language": boards.current.language,
                "is_from_home": is_home,
                "has_installers": boards.installers_path is not None,
                "is_refused": bool(boards.refusal),
                "can_change": history is not None,
                "can_undo": bool(history and history.done()),
                "can_redo": bool(history and history.undone()),
                "unclear": [
                    {
                        "labels": [each.text for each in labels],
                        "silent": [each.text for each in found.silent],
                        "alike": [[each.text for each in group] for group in found.alike],
                        "like_efforts": [each.text for each in found.like_efforts],
                    }
                    for labels, found in boards.unclear.items()
                    if found
                ],
                "actions": _ACTIONS,
                "largest_file": MAX_FILE_BYTES,
                "longest_label": LONGEST_LABEL,
                "longest_message": LONGEST_MESSAGE,
            }

    def _version(self) -> str:
        latest = self._history.done()[-1:] if self._history else []
        return hashlib.sha256(repr((latest, self._boards.file.table)).encode()).hexdigest()[:16]

    def _save(self, fields: dict[str, Any]) -> dict[str, Any]:
        """Take new `choices`, and any `phrases` that came with an imported board."""
        choices, phrases = fields.get("choices"), fields.get("phrases", {})
        if not (isinstance(choices, list) and choices and isinstance(phrases, dict)):
            raise InputError("A board needs at least one choice.")

        def add(history: BoardHistory) -> None:
            table = {**self._boards.file.table, "choices": choices}
            if phrases:
                table["phrases"] = {**table.get("phrases", {}), **phrases}
            with _in_carers_words():
                checked = checked_board(table, self._boards.language)
                # A call that had to be put back could make the board too full to be read again.
                if checked.table != table:
                    checked_board(checked.table, self._boards.language)
            history.add(board_toml(checked.table))

        return self._change(add, fields)

    def _change(
        self, step: Callable[[BoardHistory], None], fields: dict[str, Any]
    ) -> dict[str, Any]:
        if not self._history:
            raise InputError("This device has nowhere to keep a board. Ask whoever installed it.")
        with self._boards.reading:
            self._boards.read_again()
            if fields.get("version") != self._version():
                raise InputError(
                    "The board has just been changed somewhere else, so your change was not made. "
                    "Look at the board as it is now, and try again."
                )
            with _telling_of_the_disk():
                step(self._history)
            self._boards.read_again()
            return self._description()

    def _read(self, content: bytes) -> dict[str, Any]:
        """Say what a file would bring. Nothing changes until the page saves its choices."""
        with _telling_of_the_disk(), _in_carers_words("That file cannot be used: "):
            file = imported_board(content, self._boards.language)
        source = file.source
        return {
            "choices": source["choices"],
            "phrases": source.get("phrases", {}),
            "notes": file.notes,
        }

    def _export(self) -> Download:
        file = self._boards.file
        ending, content = write_obf(file.board, file.source.get("phrases", {}))
        return Download(f"board{ending}", content)


@contextlib.contextmanager
def _in_carers_words(opening: str = "") -> Iterator[None]:
    """Leave out of a refusal the place in a file that the carer never sees."""
    try:
        yield
    except InputError as error:
        raise InputError(sentence(opening + _PLACE_IN_FILE.sub("", str(error)))) from error


@contextlib.contextmanager
def _telling_of_the_disk() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        logger.warning("The board was not changed: %s", error)
        raise BrainswitchError(
            "The board is as it was: the device could not store the change. Its disk may be full. "
            "Tell whoever installed it."
        ) from error
