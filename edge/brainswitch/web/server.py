"""The pages' server: fixed files, the latest state, requests for a change, and transfers.

A page asks for each state in turn. So nothing queues for a slow browser, and an old state is never
on its way to one.
"""

import json
import logging
import math
import threading
import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Self

from flask import request
from werkzeug.exceptions import ServiceUnavailable

from brainswitch.support.page_address import Address
from brainswitch.web.guard import Auth
from brainswitch.web.http_server import HttpServer
from brainswitch.web.page_token import PageToken
from brainswitch.web.router import Router
from brainswitch.web.routes import Content, Routes

MAX_CONNECTIONS = 48
"""Enough for eight browsers, each of which opens up to six."""
STATIC = Path(__file__).with_name("static")

_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml; charset=utf-8",
    ".png": "image/png",
    # It names no start_url, so it holds no token: an icon opens the link that it was made from.
    ".webmanifest": "application/manifest+json",
}
_FRESH_S = 1.0
"""A state older than this is never sent: the loop may have hung."""
_WATCH_S = 1.0
_MAX_CONTROL_BYTES = 4096

logger = logging.getLogger("brainswitch")


class _Published(NamedTuple):
    serial: int
    at_s: float
    state: Mapping[str, Any]


class PageServer:
    """Serves `pages` (path: HTML file), the files beside them and any `more`, from its own threads.

    `on_control` gets each request's JSON object, one at a time, and may raise `InputError`.
    An address that cannot be had is tried again, with the cause in `problem`.
    """

    def __init__(
        self,
        address: Address,
        pages: Mapping[str, Path],
        on_control: Callable[[dict[str, Any]], None],
        *,
        more: Routes | None = None,
        token: PageToken | None = None,
    ) -> None:
        self.link = self.problem = ""
        self._address, self._on_control = address, on_control
        self._token = token or PageToken(address)
        self._router = self._make_router(Routes(pages) | (more or Routes()))
        self._latest = _Published(0, -math.inf, {})
        self._delivered = 0
        self._changed, self._controlling = threading.Condition(), threading.Lock()
        self._closing = threading.Event()
        self._http: HttpServer | None = None
        self._watching = threading.Thread(target=self._watch, name="page", daemon=True)

    def __enter__(self) -> Self:
        self._listen()
        self._watching.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        with self._changed:
            self._changed.notify_all()
        self._watching.join(2 * _WATCH_S)
        if self._http:
            self._http.stop()

    def publish(self, state: Mapping[str, Any]) -> None:
        """Set the state that pages get. Call it several times a second, or they show an alarm."""
        with self._changed:
            self._latest = _Published(self._latest.serial + 1, time.monotonic(), state)
            self._changed.notify_all()

    def publish_last(self, state: Mapping[str, Any]) -> None:
        """Publish a final state, and give an open page a moment to fetch it."""
        self.publish(state)
        latest = self._latest
        while time.monotonic() < latest.at_s + _FRESH_S:
            taken = self._delivered >= latest.serial
            time.sleep(0.05)  # Once it is taken, it has still to be sent.
            if taken:
                break

    def _make_router(self, routes: Routes) -> Router:
        assets, pages = _read_files(_asset_paths(routes.pages)), _read_files(routes.pages)
        router = Router(Auth(self._address.names, lambda: self._token.value, pages, assets))
        for path, make in {**assets, **pages, **routes.contents}.items():
            router.add_content(path, make)
        for path, download in routes.downloads.items():
            router.add_download(path, download)
        for path, upload in routes.uploads.items():
            router.add_upload(path, upload)
        for path, action in routes.actions.items():
            router.add_action(path, action)
        router.add_content("/state", self._next_state)
        router.add_json_post("/control", _MAX_CONTROL_BYTES, self._control)
        return router

    def _listen(self) -> None:
        try:
            listener = self._address.listen()
        except OSError as error:
            cause = str(error.strerror).partition(" (")[0].lower()
            self.problem = f"cannot use port {self._address.port} ({cause}). Give another --page."
            return
        self._http = HttpServer(listener, self._router, MAX_CONNECTIONS).start()
        self.problem = ""
        self.link = self._address.link(listener.getsockname()[1], self._token.value)
        logger.info("The page is at %s", self.link)

    def _watch(self) -> None:
        """Follow the token's file, and try again for an address that could not be had."""
        while not self._closing.wait(_WATCH_S):
            self._token.reload()
            if self._http is None:
                self._listen()

    def _next_state(self) -> Content:
        """The latest state, once it is fresh and not the one that the query's `after` numbers."""
        after = request.args.get("after", "")

        def is_news() -> bool:
            fresh = time.monotonic() - self._latest.at_s < _FRESH_S
            return fresh and str(self._latest.serial) != after

        with self._changed:
            self._changed.wait_for(lambda: is_news() or self._closing.is_set(), _FRESH_S)
            if not is_news():
                raise ServiceUnavailable("The device is not responding.")
            latest = self._latest
        self._delivered = latest.serial
        state = {**latest.state, "serial": latest.serial, "clock_s": time.monotonic()}
        return Content(json.dumps(state).encode(), "application/json")

    def _control(self, fields: dict[str, Any]) -> None:
        with self._controlling:
            self._on_control(fields)


def _asset_paths(pages: Mapping[str, Path]) -> dict[str, Path]:
    """The styles, scripts and icons that all pages share or that lie beside these, by route."""
    folders = {STATIC, *(page.parent for page in pages.values())}
    files = [path for each in folders for path in each.iterdir() if path.suffix != ".html"]
    return {f"/static/{path.name}": path for path in files if path.suffix in _TYPES}


def _read_files(paths: Mapping[str, Path]) -> dict[str, Callable[[], Content]]:
    """Read the files now, so that an upgrade under a running service cannot mix two versions."""
    return {
        route: partial(Content, path.read_bytes(), _TYPES[path.suffix])
        for route, path in paths.items()
    }
