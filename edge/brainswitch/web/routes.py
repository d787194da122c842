"""The routes that a plug-in adds to the server, which puts each under all its checks."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple


class Content(NamedTuple):
    """Something for the browser to show or use, such as a picture."""

    body: bytes
    media_type: str
    has_inline_styles: bool = False
    """It is a page that carries its own styles and pictures. An inline script still may not run."""


class Download(NamedTuple):
    """A file for the browser to save. A large one comes in pieces, which are sent as they come."""

    name: str
    content: bytes | Iterable[bytes]


class Upload(NamedTuple):
    """A route that takes a file. `take` gets a POST of application/octet-stream, if it fits."""

    max_bytes: int
    take: Callable[[bytes], Mapping[str, Any] | None]
    """It may answer with a JSON object."""


class Action(NamedTuple):
    """A route that takes a posted JSON object, if it fits, and may answer with one."""

    max_bytes: int
    take: Callable[[dict[str, Any]], Mapping[str, Any] | None]


@dataclass(frozen=True)
class Routes:
    """A plug-in's routes. Each mapping is by path, such as `/check`.

    The functions run on a thread of the server's, and may take a while. Downloads and uploads run
    one at a time.
    The message of a `BrainswitchError` goes to the page.
    """

    pages: Mapping[str, Path] = field(default_factory=dict)
    """HTML files. The styles, scripts and pictures beside them are served under /static/."""
    downloads: Mapping[str, Callable[[], Download]] = field(default_factory=dict)
    uploads: Mapping[str, Upload] = field(default_factory=dict)
    contents: Mapping[str, Callable[[], Content]] = field(default_factory=dict)
    """What is made anew for each GET. A function may read the query from `flask.request`."""
    actions: Mapping[str, Action] = field(default_factory=dict)
    """For what /control does not suit: a request that is large, is slow or needs an answer."""

    def __or__(self, other: "Routes") -> "Routes":
        return Routes(
            {**self.pages, **other.pages},
            {**self.downloads, **other.downloads},
            {**self.uploads, **other.uploads},
            {**self.contents, **other.contents},
            {**self.actions, **other.actions},
        )
