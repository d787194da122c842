"""The rounds that are kept, with the person's consent: labelled recordings, under a cap."""

import errno
import re
import time
from collections.abc import Mapping
from pathlib import Path

from brainswitch.decoder.streams import Modality, StreamInfo
from brainswitch.support.storage import check_free, make_private

MIN_TRIALS, MIN_OF_EACH = 12, 2
ROUND_NAME = re.compile(r"round-(\d+)-\d{8}T\d{6}Z-\w+\.xdf")
_HEADERS_BYTES = 2**16


class RoundStore:
    """The folder of rounds. They are numbered, since a Pi offline does not know the time."""

    def __init__(self, state_dir: Path, max_mb: int) -> None:
        self.folder, self._max_bytes = state_dir / "rounds", max_mb * 10**6

    def paths(self) -> list[Path]:
        """The rounds' files, oldest first."""
        found = [path for path in self.folder.glob("*.xdf") if ROUND_NAME.fullmatch(path.name)]
        return sorted(found, key=_number)

    def next_path(self, kind: str, size_bytes: int) -> Path:
        """A name for a round that the disk has room for, or else `OSError`. Nothing is deleted."""
        make_private(self.folder)
        if size_bytes > self._max_bytes:
            raise OSError(errno.EFBIG, "The space allowed for rounds is too small for one")
        check_free(self.folder, size_bytes)
        number = max(map(_number, self.paths()), default=0) + 1
        date = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
        return self.folder / f"round-{number:06}-{date}-{kind}.xdf"

    def trim(self) -> None:
        """Delete the oldest rounds over the cap. Only a round that was finished may cost one."""
        total_bytes = 0
        for age, path in enumerate(reversed(self.paths())):
            total_bytes += path.stat().st_size
            if age and total_bytes > self._max_bytes:
                path.unlink()

    def clear(self) -> None:
        """Delete every round, and any draft of one that a power cut has left."""
        for path in (*self.paths(), *self.folder.glob(".round-*.part")):
            path.unlink(missing_ok=True)


def is_enough(efforts: int, rests: int) -> bool:
    """Whether a round can be trained on and judged."""
    return efforts + rests >= MIN_TRIALS and min(efforts, rests) >= MIN_OF_EACH


def size_bytes(layout: Mapping[Modality, StreamInfo], length_s: float) -> int:
    """About how large a recording of these streams will be."""
    rates = [
        info.rate_hz * (1 + len(info.channels) * (4 if info.kind == "doppler" else 8))
        for info in layout.values()
    ]
    return round(_HEADERS_BYTES + 1.02 * sum(rates) * length_s)


def _number(path: Path) -> int:
    return int(path.name.split("-")[1])
