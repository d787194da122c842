"""The kept rounds and the model in use as one ZIP file, for the lab to train on."""

import io
import shutil
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from brainswitch.calibration.round_store import ROUND_NAME
from brainswitch.support.errors import InputError
from brainswitch.support.storage import check_free

MODEL = "model.bsw"
_PIECE_BYTES = 2**18


class _ChunkBuffer(io.RawIOBase):
    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def write(self, data: bytes) -> int:  # type: ignore[override]
        self._pieces.append(bytes(data))
        return len(data)

    def take(self) -> bytes:
        pieces, self._pieces = self._pieces, []
        return b"".join(pieces)


def pack(rounds: Sequence[Path], model: Path | None) -> Iterator[bytes]:
    """Yield the archive a piece at a time, since the device has no room for a second copy."""
    members = {path.name: path for path in rounds} | ({MODEL: model} if model else {})
    chunks = _ChunkBuffer()
    with zipfile.ZipFile(chunks, "w") as archive:
        for name, path in members.items():
            try:
                source = path.open("rb")
            except FileNotFoundError:  # It has just made way for a newer one.
                continue
            with source, archive.open(name, "w", force_zip64=True) as member:
                while piece := source.read(_PIECE_BYTES):
                    member.write(piece)
                    yield chunks.take()
    yield chunks.take()


def unpack(path: Path, folder: Path) -> tuple[list[Path], Path | None]:
    """Extract the rounds, oldest first, and the model. Only a round's usual name becomes a path."""
    rounds, model = [], None
    try:
        with zipfile.ZipFile(path) as archive:
            check_free(folder, sum(member.file_size for member in archive.infolist()))
            for number, name in enumerate(archive.namelist()):
                if name == MODEL:
                    target = model = folder / MODEL
                elif name.endswith(".xdf"):
                    safe_name = name if ROUND_NAME.fullmatch(name) else f"round-{number + 1}.xdf"
                    rounds.append(target := folder / safe_name)
                else:
                    continue
                with archive.open(name) as member, target.open("wb") as file:
                    shutil.copyfileobj(member, file)
    except (zipfile.BadZipFile, EOFError, RuntimeError, FileNotFoundError) as error:
        raise InputError(f"{path} cannot be unpacked ({error}). Download it again.") from error
    return rounds, model
