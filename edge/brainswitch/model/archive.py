"""A model file is a zip archive: a manifest, and members whose checksums the manifest lists."""

import hashlib
import io
import json
import math
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from brainswitch.decoder.streams import Floats
from brainswitch.support.files import replacing

MANIFEST = "manifest.json"

# These limits keep a hostile file from using up the memory. They were chosen by judgement.
MAX_BYTES = 64 * 2**20
MAX_MANIFEST_BYTES = 2**20
MAX_MEMBERS = 256


class ArchiveWriter:
    """This collects a model's members, and writes them with their manifest."""

    def __init__(self) -> None:
        self._members: dict[str, bytes] = {}

    def add(self, name: str, content: bytes) -> str:
        self._members[name] = content
        return name

    def add_array(self, name: str, array: Floats) -> str:
        content = io.BytesIO()
        np.save(content, np.ascontiguousarray(array, dtype="<f8"), allow_pickle=False)
        return self.add(f"{name}.npy", content.getvalue())

    def write(self, path: Path, manifest: dict[str, Any]) -> None:
        checksums = {name: _checksum(content) for name, content in self._members.items()}
        text = json.dumps(manifest | {"sha256": checksums}, indent=1, allow_nan=False)
        with replacing(path) as draft, zipfile.ZipFile(draft, "w") as archive:
            for name, content in {MANIFEST: text.encode(), **self._members}.items():
                # A bare ZipInfo has a fixed date, so the same model gives the same bytes.
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)


class ArchiveReader:
    """This reads a model file into memory, and raises `ValueError` at anything suspect.

    Nothing is ever unpacked to the disk.
    """

    def __init__(self, path: Path) -> None:
        if path.stat().st_size > MAX_BYTES:
            raise ValueError(f"it is larger than {MAX_BYTES >> 20} MB")
        with zipfile.ZipFile(path) as archive:
            entries = archive.infolist()
            _check_entries(entries)
            self._members = {each.filename: _unpack(archive, each) for each in entries}
        if len(self._members[MANIFEST]) > MAX_MANIFEST_BYTES:
            raise ValueError("its manifest is too large")
        self.manifest = json.loads(
            self._members[MANIFEST], parse_float=_finite, parse_constant=_finite
        )

    def member(self, name: str) -> bytes:
        """Return a member, after checking its checksum.

        Each can be taken only once, so that a small file cannot stand for a huge model.
        """
        content = self._members.pop(name)
        if _checksum(content) != self.manifest["sha256"][name]:
            raise ValueError(f"the checksum of {name} does not match")
        return content

    def array(self, name: str) -> Floats:
        content = io.BytesIO(self.member(name))
        # Not np.load, which would allocate whatever shape the header claims.
        np.lib.format.read_magic(content)
        shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(content)
        if fortran_order or dtype != "<f8":
            raise ValueError(f"{name} is not a plain array of doubles")
        array = np.frombuffer(content.read(), dtype).reshape(shape)
        if not np.isfinite(array).all():
            raise ValueError(f"{name} holds values that are not finite")
        return array


def _check_entries(entries: list[zipfile.ZipInfo]) -> None:
    names = [each.filename for each in entries]
    if len(names) > MAX_MEMBERS or sum(each.file_size for each in entries) > MAX_BYTES:
        raise ValueError(f"it unpacks to over {MAX_BYTES >> 20} MB or {MAX_MEMBERS} members")
    if len(set(names)) < len(names):
        raise ValueError("a member is repeated")
    for name in names:
        if name.startswith("/") or "\\" in name or ".." in name.split("/"):
            raise ValueError(f"the member {name!r} points outside the archive")
    if {each.compress_type for each in entries} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise ValueError("it uses an unknown compression")


def _unpack(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    with archive.open(entry) as member:
        return member.read(entry.file_size + 1)  # bounded, in case the declared size lies


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _finite(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError(f"its manifest holds the number {text}")
    return value
