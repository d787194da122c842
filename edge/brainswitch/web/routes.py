"""What a part of the pages adds to the server. Every route is under the same guard."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple


class Download(NamedTuple):
    """A file for the browser to save. A large one comes in pieces, which are sent as they come."""

    name: str
    content: bytes | Iterable[bytes]


class Upload(NamedTuple):
    """`take` gets the body of a POST of application/octet-stream, if it is within the limit."""

    max_bytes: int
    take: Callable[[bytes], None]


@dataclass(frozen=True)
class Routes:
    """Each mapping is by path, such as `/check`.

    The functions run on a thread of the server's, one transfer at a time, and may take a while.
    The message of a `BrainswitchError` goes to the page.
    """

    pages: Mapping[str, Path] = field(default_factory=dict)
    """HTML files. The styles, scripts and pictures beside them are served under /static/."""
    downloads: Mapping[str, Callable[[], Download]] = field(default_factory=dict)
    uploads: Mapping[str, Upload] = field(default_factory=dict)

    def __or__(self, other: "Routes") -> "Routes":
        return Routes(
            {**self.pages, **other.pages},
            {**self.downloads, **other.downloads},
            {**self.uploads, **other.uploads},
        )
