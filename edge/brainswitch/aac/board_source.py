"""The board in use, which a mistake in its file never takes away."""

import contextlib
import logging
import math
import threading
import time
from collections.abc import Mapping
from pathlib import Path

from brainswitch.aac.board import Board, levels
from brainswitch.aac.board_file import BoardFile, board_toml, read_board_file
from brainswitch.aac.board_history import board_in_force
from brainswitch.aac.prompt import named_efforts
from brainswitch.model import Model
from brainswitch.runtime.models.running_engine import RunningEngine
from brainswitch.runtime.worker import Worker
from brainswitch.sound.clips import Phrase
from brainswitch.sound.likeness import UnclearPhrases, unclear_phrases
from brainswitch.support.errors import InputError
from brainswitch.support.problems import Code, Problem
from brainswitch.support.storage import write_private

logger = logging.getLogger("brainswitch")

LAST_GOOD = "board.last-good.toml"
_LOOK_S = 2.0
_UNCLEAR_NAMED = 3


class BoardSource(Worker):
    """Reads the home's board or else the installer's, and again whenever that changes.

    If the file is refused, `current` stays the last good board, which a copy in the state folder
    keeps through a restart. With no such copy it is the language's own.
    """

    def __init__(self, path: Path | None, language: str, state_dir: Path | None) -> None:
        super().__init__(max_bytes=1)
        self.installers_path, self.language, self._state_dir = path, language, state_dir
        self.path = board_in_force(path, state_dir)
        """The file that is meant to be in force."""
        self.refusal = ""
        """Why it is not."""
        self.unclear: Mapping[tuple[Phrase, ...], UnclearPhrases] = {}
        """What cannot be followed by ear, for the labels of each group."""
        self.revision = 0
        """It goes up whenever the board, or what is known of it, changes."""
        self.reading = threading.RLock()
        """Whoever holds this sees no change of board. Never take it on the loop's thread."""
        self._last_good = state_dir and state_dir / LAST_GOOD
        self._unclear_text = ""
        self._model: Model | None = None
        self._listened_to: Board | None = None
        self._listened_with: tuple[Phrase, ...] = ()  # The efforts' names at that time.
        self._looked_s, self._stamp = -math.inf, self._file_stamp()
        self._fallback_name = "the default board"
        self.file = self._load() or self._fallback()

    @property
    def current(self) -> Board:
        return self.file.board

    @property
    def problem(self) -> Problem | None:
        refusal, unclear = self.refusal, self._unclear_text
        if refusal:
            return Problem(Code.BOARD_REFUSED, self._fallback_name, refusal)
        return Problem(Code.BOARD_UNCLEAR, detail=unclear) if unclear else None

    def on_start(self, running: RunningEngine) -> None:
        self._model = running.model
        self.submit(self._look)

    def on_tick(self) -> None:
        is_due = (self.path or self.unclear) and time.monotonic() - self._looked_s >= _LOOK_S
        if is_due and self.submit(self._look, 1):
            self._looked_s = time.monotonic()

    def set_language(self, language: str) -> None:
        """Read the board again in another language, without blocking."""
        self.language = language
        self.submit(self.read_again)

    def read_again(self) -> None:
        """Take up any change of file or language now. This reads the disk."""
        with self.reading:
            self.path = board_in_force(self.installers_path, self._state_dir)
            if (stamp := self._file_stamp()) != self._stamp:
                is_same_language = stamp[0] == self._stamp[0]
                self._stamp, self._looked_s = stamp, -math.inf
                self.file = self._load() or (self.file if is_same_language else self._fallback())
                self.revision += 1

    def _look(self) -> None:
        self.read_again()
        board, efforts = self.current, named_efforts(self._model, self.language)
        if board is self._listened_to and efforts == self._listened_with:
            return
        earlier = self.unclear if efforts == self._listened_with else {}
        self._listened_to, self._listened_with, found = board, efforts, {}
        # A standard board is known to be clear, except beside the names of efforts.
        for level in levels(board.choices) if self.path or efforts else ():
            # The voice is run for each label, so only a group that has changed is tried again.
            labels = tuple(Phrase(item.label, board.language) for item in level)
            known = earlier.get(labels)
            found[labels] = unclear_phrases(labels, efforts) if known is None else known
        texts = list(dict.fromkeys(map(str, filter(None, found.values()))))
        more = ["so on"] * (len(texts) > _UNCLEAR_NAMED)
        with self.reading:
            self.unclear, self._unclear_text = found, ", and ".join(texts[:_UNCLEAR_NAMED] + more)
            self.revision += 1

    def _file_stamp(self) -> tuple[object, ...]:
        with contextlib.suppress(OSError):
            if self.path:
                found = self.path.stat()
                return self.language, self.path, found.st_mtime_ns, found.st_size
        return self.language, self.path

    def _load(self) -> BoardFile | None:
        try:
            file = read_board_file(self.path, self.language)
        except InputError as error:
            logger.warning("The board cannot be used: %s", error)
            self.refusal = str(error)
            return None
        for note in file.notes:
            logger.warning("%s: %s", self.path, note)
        self.refusal, self._fallback_name = "", "the last good board"
        if self.path and self._last_good:
            with contextlib.suppress(OSError, InputError):  # The log tells of a failing disk.
                write_private(self._last_good, board_toml(file.source))
        return file

    def _fallback(self) -> BoardFile:
        if self._last_good and self._last_good.exists():
            with contextlib.suppress(InputError):
                file = read_board_file(self._last_good, self.language)
                self._fallback_name = "the last good board"
                return file
        self._fallback_name = "the default board"
        return read_board_file(None, self.language)
