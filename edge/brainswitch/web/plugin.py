"""How a part of the pages joins the running service."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

from brainswitch.model import Model
from brainswitch.runtime.observer import Inbox, Observer
from brainswitch.runtime.settings import Settings
from brainswitch.sound.speaker import Speaker
from brainswitch.sources.acquisition import Acquisition
from brainswitch.web.routes import Routes


@dataclass(frozen=True)
class PageContext:
    """What an annex may use."""

    settings: Settings
    model: Model | None
    """As the run starts. `on_start` tells of any later one."""
    inbox: Inbox
    acquisition: Acquisition
    """Only to read: its `layout` and `problems`."""
    speaker: Speaker


class PagePlugin(Observer):
    """An observer with a share of the server. It is entered before the run, and left after it."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def routes(self) -> Routes:
        return Routes()

    def requests(self) -> Mapping[str, Callable[[Any], None]]:
        """For each key of a POST to /control, what takes its value.

        That is any JSON at all. It comes on a thread of the server's, and `InputError` refuses it.
        """
        return {}

    def view(self) -> dict[str, Any]:
        """Its keys of /state. Called on the loop's thread, and sent from another: give copies."""
        return {}
