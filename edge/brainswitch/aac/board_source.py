"""The board in use, which a mistake in its file never takes away."""

import contextlib
import logging
import math
import time
from pathlib import Path

from brainswitch.aac.board import Board, levels, load_board
from brainswitch.runtime.worker import Worker
from brainswitch.sound.clips import Phrase
from brainswitch.sound.likeness import unclear_phrases
from brainswitch.support.errors import InputError
from brainswitch.support.problems import Code, Problem
from brainswitch.support.storage import write_private
from brainswitch.support.toml_file import toml_text

logger = logging.getLogger("brainswitch")

LAST_GOOD = "board.last-good.toml"
_LOOK_S = 2.0


class BoardSource(Worker):
    """Reads the board's file, and again whenever it changes.

    If the file is refused, `current` stays the last good board, which a copy in the state folder
    keeps through a restart. With no such copy it is the language's own.
    """

    def __init__(self, path: Path | None, language: str, state_dir: Path | None) -> None:
        super().__init__(max_bytes=1)
        self._path, self._language = path, language
        self._last_good = state_dir and state_dir / LAST_GOOD
        self._refusal = self._unclear = ""
        self._listened_to: Board | None = None
        self._looked_s, self._stamp = -math.inf, self._file_stamp()
        self._fallback_name = "the default board"
        self.current = self._load() or self._fallback()

    @property
    def problem(self) -> Problem | None:
        refusal = self._refusal
        if refusal:
            return Problem(Code.BOARD_REFUSED, self._fallback_name, refusal)
        return Problem(Code.BOARD_UNCLEAR, detail=self._unclear) if self._unclear else None

    def on_tick(self) -> None:
        is_due = self._path and time.monotonic() - self._looked_s >= _LOOK_S
        if is_due and self.submit(self._look, 1):
            self._looked_s = time.monotonic()

    def set_language(self, language: str) -> None:
        """Read the board again in another language, without blocking."""

        def reload() -> None:
            self._language = language
            self.current = self._load() or self._fallback()

        self.submit(reload)

    def _look(self) -> None:
        if (stamp := self._file_stamp()) != self._stamp:
            self._stamp = stamp
            self.current = self._load() or self.current
        if (board := self.current) is not self._listened_to:
            self._listened_to = board
            found = (
                unclear_phrases(Phrase(item.label, board.language) for item in level)
                for level in levels(board.choices)
            )
            self._unclear = ", and ".join(map(str, filter(None, found)))

    def _file_stamp(self) -> tuple[int, int] | None:
        with contextlib.suppress(OSError):
            if self._path:
                found = self._path.stat()
                return found.st_mtime_ns, found.st_size
        return None

    def _load(self) -> Board | None:
        try:
            board = load_board(self._path, self._language)
        except InputError as error:
            logger.warning("The board cannot be used: %s", error)
            self._refusal = str(error)
            return None
        self._refusal, self._fallback_name = "", "the last good board"
        if self._path and self._last_good:
            with contextlib.suppress(OSError, InputError):  # The log tells of a failing disk.
                write_private(self._last_good, toml_text(self._path))
        return board

    def _fallback(self) -> Board:
        if self._last_good and self._last_good.exists():
            with contextlib.suppress(InputError):
                board = load_board(self._last_good, self._language)
                self._fallback_name = "the last good board"
                return board
        return load_board(None, self._language)
