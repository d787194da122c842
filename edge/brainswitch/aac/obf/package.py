"""Opens an .obf or .obz file, within limits that a small computer can afford."""

import io
import json
import posixpath
import zipfile
import zlib
from typing import Any

from brainswitch.aac.obf import MANIFEST
from brainswitch.support.errors import InputError
from brainswitch.support.text import declared_encoding

# These limits were chosen by judgement. A set of 81 boards, without its pictures, takes 0.25 MB.
MAX_FILE_BYTES = 32 * 2**20
MAX_UNPACKED_BYTES = 32 * 2**20
"""For the boards of an archive together. Its pictures and sounds are never unpacked."""
MAX_MEMBERS = 20_000
MAX_JSON_VALUES = 200_000
"""For all the JSON together, since a value takes far more memory than its text does."""

_EXPORT_AGAIN = "Export it again, in Open Board Format"
_MEMBER_MARK = b"PK\x01\x02"
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError)

Grid = dict[str, Any]
"""One board of the format, as its JSON has it. Its `buttons` are known to be a list."""


class Package:
    """The grids of one file, by path. An .obf file is a package of one."""

    def __init__(self, content: bytes) -> None:
        if len(content) > MAX_FILE_BYTES:
            raise InputError(f"it is over {MAX_FILE_BYTES >> 20} MB. Export fewer boards.")
        self._bytes_left, self._values_left = MAX_UNPACKED_BYTES, MAX_JSON_VALUES
        self._folder = self.root = ""
        self._paths_by_id: dict[str, Any] = {}
        self._grids: dict[str, Grid] = {}
        self._members: dict[str, zipfile.ZipInfo] = {}
        if content.startswith(b"PK"):
            self._open_archive(content)
        else:
            self._grids[self.root] = _checked_grid(self._parse(content, "it"), "it")

    @property
    def paths(self) -> list[str]:
        """Where the archive's grids are."""
        return [path for path in self._members if path.lower().endswith(".obf")]

    def grid(self, path: str) -> Grid:
        if path not in self._grids:
            self._grids[path] = _checked_grid(self._read(path), repr(path))
        return self._grids[path]

    def find(self, link: dict[str, Any]) -> str | None:
        """The path of the grid that a `load_board` leads to, if it is in this file."""
        for named in (link.get("path"), self._paths_by_id.get(str(link.get("id")))):
            if isinstance(named, str) and (path := self._folder + _tidy(named)) in self._members:
                return path
        return None

    def _open_archive(self, content: bytes) -> None:
        # Counted first, because opening an archive makes an object of every member.
        if content.count(_MEMBER_MARK) > MAX_MEMBERS:
            raise InputError(f"it holds over {MAX_MEMBERS:,} files. Export fewer boards.")
        try:
            self._archive = zipfile.ZipFile(io.BytesIO(content))
        except _ZIP_ERRORS as error:
            raise InputError(f"the archive is damaged. {_EXPORT_AGAIN}.") from error
        members = {_tidy(each.filename): each for each in self._archive.infolist()}
        self._members = {k: v for k, v in members.items() if not k.startswith("__MACOSX/")}
        manifests = [path for path in self._members if posixpath.basename(path) == MANIFEST]
        if manifests:  # Whoever zips a folder by hand puts it one level down.
            root = self._read_manifest(min(manifests, key=len))
        else:
            root = self.paths[0] if len(self.paths) == 1 else None
        if root is None:
            raise InputError(f"the archive does not hold or name its first board. {_EXPORT_AGAIN}.")
        self.root = root

    def _read_manifest(self, path: str) -> str | None:
        self._folder, manifest = path.removesuffix(MANIFEST), as_object(self._read(path))
        self._paths_by_id = as_object(as_object(manifest.get("paths")).get("boards"))
        # Asterics names no root if no home grid is set, and itself then takes the first.
        return self.find(
            {"path": manifest.get("root") or next(iter(self._paths_by_id.values()), "")}
        )

    def _read(self, path: str) -> Any:
        member = self._members[path]
        # With the other methods, zipfile unpacks more than it is asked for.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{path!r} is packed in an unusual way. {_EXPORT_AGAIN}.")
        try:
            with self._archive.open(member) as file:
                content = file.read(self._bytes_left + 1)
        except _ZIP_ERRORS as error:
            raise InputError(f"{path!r} is damaged or locked. {_EXPORT_AGAIN}.") from error
        return self._parse(content, repr(path))

    def _parse(self, content: bytes, name: str) -> Any:
        self._bytes_left -= len(content)
        self._values_left -= sum(map(content.count, (b",", b"[", b"{")))
        if min(self._bytes_left, self._values_left) < 0:
            raise InputError("it holds too much to read. Export fewer boards.")
        try:
            text = content.decode(declared_encoding(content))
        except UnicodeError as error:
            raise InputError(f"{name} is not Unicode text. {_EXPORT_AGAIN}.") from error
        try:
            return json.loads(text, object_pairs_hook=_without_repeats)
        except (ValueError, RecursionError) as error:
            cause = "it is nested too deeply" if isinstance(error, RecursionError) else error
            raise InputError(f"{name} is not a board in JSON: {cause}. {_EXPORT_AGAIN}.") from error


def as_object(value: Any) -> dict[str, Any]:
    """A JSON object as it is, and anything else as an empty one."""
    return value if isinstance(value, dict) else {}


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    made: dict[str, Any] = {}
    for key, value in pairs:
        if key in made and made[key] != value:
            raise ValueError(f"{key[:40]!r} is given twice")
        made[key] = value
    return made


def _checked_grid(parsed: Any, name: str) -> Grid:
    if not isinstance(as_object(parsed).get("buttons"), list):
        raise InputError(f"{name} is not a board: it lists no buttons. {_EXPORT_AGAIN}.")
    return as_object(parsed)


def _tidy(path: str) -> str:
    return posixpath.normpath(path.replace("\\", "/")).lstrip("/")
