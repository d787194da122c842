"""The boards that were made at home, kept in the state folder so that a change can be undone."""

import contextlib
import re
from pathlib import Path

from brainswitch.support.files import sync_folder
from brainswitch.support.storage import write_private

KEPT_CHANGES = 50
_OURS = re.compile(r"(\d+)\.(toml|installers)(\.undone)?")
_UNDONE = ".undone"


class BoardHistory:
    """A folder with a numbered file for each change. The latest that is not undone is in force.

    NUMBER.toml is a board, and NUMBER.installers is a return to the installer's. No file is ever
    rewritten, so a power cut or a full disk can cost only the change that is being made. Undoing
    is a renaming. Any method may raise `OSError`.
    """

    def __init__(self, state_dir: Path) -> None:
        self.folder = state_dir / "boards"

    def in_force(self) -> Path | None:
        """The home's board, unless the installer's is in force."""
        done = self.done()
        return done[-1] if done and done[-1].suffix == ".toml" else None

    def done(self) -> list[Path]:
        """The changes that can be undone, oldest first."""
        return [path for path in self._files() if path.suffix != _UNDONE]

    def undone(self) -> list[Path]:
        """The changes that can be made again, oldest first."""
        latest = max(map(_number, self.done()), default=0)
        return [each for each in self._files() if each.suffix == _UNDONE and _number(each) > latest]

    def add(self, toml: str | None) -> None:
        """Put a board in force, or with None the installer's."""
        before = self._files()
        name = f"{max(map(_number, before), default=0) + 1:06}"
        write_private(self.folder / f"{name}.{'toml' if toml else 'installers'}", toml or "")
        kept = self.done()[-KEPT_CHANGES:]
        for path in before:
            if path not in kept:
                path.unlink(missing_ok=True)

    def undo(self) -> None:
        for path in self.done()[-1:]:
            self._rename(path, path.name + _UNDONE)

    def redo(self) -> None:
        for path in self.undone()[:1]:
            self._rename(path, path.stem)

    def _rename(self, path: Path, name: str) -> None:
        path.rename(self.folder / name)
        sync_folder(self.folder)

    def _files(self) -> list[Path]:
        found = (path for path in self.folder.glob("*") if _OURS.fullmatch(path.name))
        return sorted(found, key=_number)


def board_in_force(installers: Path | None, state_dir: Path | None) -> Path | None:
    """The file of the board that a run uses. None is the language's own board."""
    with contextlib.suppress(OSError):
        return (state_dir and BoardHistory(state_dir).in_force()) or installers
    return installers


def _number(path: Path) -> int:
    return int(path.name.partition(".")[0])
