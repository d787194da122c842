"""The carer's pages: one server, joined to the plug-ins that supply its routes and state."""

import math
import time
from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import Any

from brainswitch.decoder.events import Event
from brainswitch.decoder.hops import Hop
from brainswitch.decoder.streams import HOP_S
from brainswitch.runtime.observer import Inbox, Observer
from brainswitch.support.errors import InputError, suggestion
from brainswitch.support.problems import Code, Problem
from brainswitch.web.page_token import PageToken
from brainswitch.web.plugin import PagePlugin
from brainswitch.web.server import STATIC, PageServer

_PUBLISH_EVERY_S = 1.5 * HOP_S


class WebApp(Observer):
    """Passes /control requests to the plug-ins, and publishes their views as /state.

    It publishes after each hop and each event, and at a steady rate while there are none.
    """

    def __init__(self, token: PageToken, inbox: Inbox, plugins: Sequence[PagePlugin]) -> None:
        self._inbox, self._plugins = inbox, plugins
        self._requests = {key: take for each in plugins for key, take in each.requests().items()}
        self._published_s = -math.inf
        self.server = PageServer(
            token.address,
            {"/": STATIC / "status.html"},
            self._dispatch,
            more=reduce(or_, (plugin.routes() for plugin in plugins)),
            token=token,
        )

    @property
    def problem(self) -> Problem | None:
        return Problem(Code.NO_PAGE, detail=self.server.problem) if self.server.problem else None

    def on_event(self, event: Event) -> None:
        self._published_s = -math.inf

    def on_hop(self, hop: Hop) -> None:
        self._published_s = -math.inf

    def on_tick(self) -> None:
        if time.monotonic() - self._published_s >= _PUBLISH_EVERY_S:
            self._published_s = time.monotonic()
            self.server.publish({k: v for each in self._plugins for k, v in each.view().items()})

    def _dispatch(self, fields: dict[str, Any]) -> None:
        """Pass each key of a request to its handler. If one is refused, none takes effect.

        A request names only what is to change, so two carers' pages do not undo each other.
        """
        for key in fields.keys() - self._requests.keys():
            raise InputError(f"the request: unknown key {key!r}. {suggestion(key, self._requests)}")
        with self._inbox.all_or_none():
            # The carer's keys are first, so that one of them is refused before a round opens.
            for key in filter(fields.__contains__, self._requests):
                self._requests[key](fields[key])
