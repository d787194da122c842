"""The plug-in interface, by which a feature adds routes, commands and state to the pages."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

from brainswitch.aac.board import Board, load_board
from brainswitch.model import Model
from brainswitch.runtime.live_settings import LiveSettings
from brainswitch.runtime.observer import Inbox, Observer
from brainswitch.runtime.settings import Settings
from brainswitch.sound.speaker import Speaker
from brainswitch.sources.acquisition import Acquisition
from brainswitch.web.routes import Routes


def _english_board() -> Board:
    return load_board(None, "en")


@dataclass(frozen=True)
class PageContext:
    """The parts of the running service that a plug-in may use."""

    live: LiveSettings
    model: Model | None
    """The model with which the run starts. `on_start` tells of any later one."""
    inbox: Inbox
    acquisition: Acquisition
    """The sensors. A plug-in only reads their `layout` and `problems`."""
    speaker: Speaker
    board: Callable[[], Board] = _english_board
    """Gives the board in force, which has the device's own phrases in the home's language."""

    @property
    def settings(self) -> Settings:
        """The settings in force. A carer can change some, so do not keep them."""
        return self.live.current


class PagePlugin(Observer):
    """An observer that also adds to the pages. It is entered before the run, and left after it."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def routes(self) -> Routes:
        """Its pages, downloads and uploads."""
        return Routes()

    def requests(self) -> Mapping[str, Callable[[Any], None]]:
        """The handler of each key that it takes in a POST to /control.

        A handler gets any JSON value, on a thread of the server's. `InputError` refuses the value.
        """
        return {}

    def view(self) -> dict[str, Any]:
        """Its keys of /state. Give copies: they are made on the loop's thread, sent on another."""
        return {}
