"""The one web server: fixed files, the latest state, requests for a change, and transfers.

A page asks for each state in turn. So nothing queues for a slow browser, and an old state is never
on its way to one.
"""

import contextlib
import logging
import math
import socket
import threading
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

from brainswitch.support.page_address import Address
from brainswitch.web.exchange import Exchange, Site
from brainswitch.web.guard import Guard
from brainswitch.web.routes import Routes

STATIC = Path(__file__).with_name("static")

_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml; charset=utf-8",
}
_FRESH_S = 1.0
_RETRY_S = 1.0
_MAX_CONNECTIONS = 48
MAX_THREADS = 2 * _MAX_CONNECTIONS
"""To hang up does not end a thread that is waiting for its turn."""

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
        token_folder: Path | None = None,
    ) -> None:
        self.link = self.problem = ""
        self._address, self._on_control = address, on_control
        self._token = address.token(token_folder)
        routes = Routes(pages) | (more or Routes())
        guard = Guard(address.names, self._token, routes.pages)
        self._site = Site(guard, _read_files(routes.pages), self._next_state, self._control, routes)
        self._latest = _Published(0, -math.inf, {})
        self._delivered = 0
        self._changed, self._controlling = threading.Condition(), threading.Lock()
        self._closing = threading.Event()
        self._connections: list[socket.socket] = []  # Oldest first.
        self._listener: socket.socket | None = None
        self._thread = threading.Thread(target=self._accept, name="page", daemon=True)

    def __enter__(self) -> Self:
        self._listener = self._listen()
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        if self._listener:
            _hang_up(self._listener)
        self._thread.join(2 * _RETRY_S)
        for connection in list(self._connections):
            _hang_up(connection, socket.SHUT_RD)  # An answer on its way still gets there.

    def publish(self, state: Mapping[str, Any]) -> None:
        """Call it several times a second: silence tells a page that all is lost."""
        with self._changed:
            self._latest = _Published(self._latest.serial + 1, time.monotonic(), state)
            self._changed.notify_all()

    def publish_last(self, state: Mapping[str, Any]) -> None:
        """Give an open page a moment to take this state."""
        self.publish(state)
        latest = self._latest
        while time.monotonic() < latest.at_s + _FRESH_S:
            taken = self._delivered >= latest.serial
            time.sleep(0.05)  # Once it is taken, it has still to be sent.
            if taken:
                break

    def _listen(self) -> socket.socket | None:
        try:
            listener = self._address.listen()
        except OSError as error:
            cause = str(error.strerror).partition(" (")[0].lower()
            self.problem = f"cannot use port {self._address.port} ({cause}). Give another --page."
            return None
        listener.settimeout(_RETRY_S)
        self.problem, self.link = "", self._address.link(listener.getsockname()[1], self._token)
        logger.info("The page is at %s", self.link)
        return listener

    def _accept(self) -> None:
        while self._listener is None:
            if self._closing.wait(_RETRY_S):
                return
            self._listener = self._listen()
        with self._listener:
            while not self._closing.is_set():
                try:
                    connection, _ = self._listener.accept()
                except OSError:
                    self._closing.wait(0.01)
                else:
                    self._admit(connection)

    def _admit(self, connection: socket.socket) -> None:
        self._connections.append(connection)
        # Connections that never end must not shut a carer out. A page just asks again.
        for oldest in self._connections[:-_MAX_CONNECTIONS]:
            _hang_up(oldest)
        while len(self._connections) > MAX_THREADS and not self._closing.wait(0.01):
            pass
        try:
            threading.Thread(target=self._serve, args=[connection], daemon=True).start()
        except RuntimeError:  # The system has no thread to spare just now.
            self._drop(connection)

    def _drop(self, connection: socket.socket) -> None:
        self._connections.remove(connection)
        connection.close()

    def _serve(self, connection: socket.socket) -> None:
        try:
            Exchange(connection, self._site)
        except OSError:
            pass  # The browser has gone.
        except Exception:
            logger.exception("A request from the page failed.")
        finally:
            self._drop(connection)

    def _next_state(self, after: str) -> Mapping[str, Any] | None:
        """The latest state, once it is fresh and not the one numbered `after`."""

        def is_news() -> bool:
            fresh = time.monotonic() - self._latest.at_s < _FRESH_S
            return fresh and str(self._latest.serial) != after

        with self._changed:
            if not self._changed.wait_for(is_news, _FRESH_S):
                return None
            latest = self._latest
        self._delivered = latest.serial
        return {**latest.state, "serial": latest.serial, "clock_s": time.monotonic()}

    def _control(self, fields: dict[str, Any]) -> None:
        with self._controlling:
            self._on_control(fields)


def _read_files(pages: Mapping[str, Path]) -> dict[str, tuple[bytes, str]]:
    """All at the start, so that an upgrade under a running service cannot mix two versions."""
    folders = {STATIC, *(page.parent for page in pages.values())}
    assets = [path for each in folders for path in each.iterdir() if path.suffix != ".html"]
    paths = {f"/static/{path.name}": path for path in assets if path.suffix in _TYPES}
    return {
        route: (path.read_bytes(), _TYPES[path.suffix])
        for route, path in {**paths, **pages}.items()
    }


def _hang_up(line: socket.socket, how: int = socket.SHUT_RDWR) -> None:
    with contextlib.suppress(OSError):
        line.shutdown(how)
