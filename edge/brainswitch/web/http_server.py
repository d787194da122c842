"""Waitress, run on threads of its own, with the limits that a small device needs.

Left alone, waitress stores a whole body before the application can refuse it, stops accepting when
idle connections fill its limit, and waits for ever on a client that has stopped reading.
"""

import logging
import socket
import threading
import time
from functools import partial
from typing import Any, Self

from waitress import wasyncore
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser
from waitress.server import create_server
from waitress.task import ErrorTask, WSGITask

from brainswitch.web.guard import SECURITY_HEADERS
from brainswitch.web.router import BODY_DROPPED, OWN_ADDRESS, Router

MAX_HEAD_BYTES = 2**15
MAX_SILENCE_S = 15.0
_MAX_BODY_BYTES = 2**26
"""This much of a refused body is read and dropped, so that its sender gets to see why."""
_SMALL_BODY_BYTES = 2**16
"""Only one body larger than this is stored at a time."""
_MAX_UNSENT_BYTES = 2**18
"""A download waits for its reader once it is this far ahead."""
_CLOSING_S = 1.0
_IDLE_POLL_S = 2.0
_MIN_POLL_S = 0.001
"""Keeps a socket that is always ready from taking the processor from the decision loop."""

# It warns whenever a request finds no idle thread, as the first one may.
logging.getLogger("waitress.queue").setLevel(logging.ERROR)


class HttpServer:
    """Serves a router on a listening TCP or Unix socket, from `start` until `stop`.

    There is a thread for each of `max_connections`, so that a slow client holds up no other.
    """

    def __init__(self, listener: socket.socket, router: Router, max_connections: int) -> None:
        self._max_connections = max_connections
        self._sockets: dict[int, Any] = {}
        server: Any = create_server(
            router.app,
            map=self._sockets,
            sockets=[listener],
            threads=max_connections,
            connection_limit=2 * max_connections,  # Never reached: `_close_idle` makes room.
            backlog=128,
            max_request_header_size=MAX_HEAD_BYTES,
            max_request_body_size=_MAX_BODY_BYTES,
            outbuf_high_watermark=_MAX_UNSENT_BYTES,
            channel_request_lookahead=1,  # Reading on is how it notices that a client has left.
            log_socket_errors=False,
            ident="brainswitch",
        )
        server.channel_class = partial(_Connection, router)
        self._waitress = server
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="http", daemon=True)

    def start(self) -> Self:
        self._thread.start()
        return self

    def stop(self) -> None:
        """Stop serving. A response that is on its way has a moment to get there."""
        self._stopping.set()
        self._waitress.pull_trigger()
        self._thread.join(3 * _CLOSING_S)
        self._waitress.close()

    @property
    def _connections(self) -> list["_Connection"]:
        return list(self._waitress.active_channels.values())

    def _serve(self) -> None:
        while not self._stopping.is_set():
            self._poll(_IDLE_POLL_S)
        self._waitress.accepting = False
        deadline_s = time.monotonic() + _CLOSING_S
        while time.monotonic() < deadline_s and any(each.is_busy for each in self._connections):
            self._poll(0.05)
        for connection in self._connections:
            connection.handle_close()
        self._waitress.task_dispatcher.shutdown(timeout=_CLOSING_S)

    def _poll(self, timeout_s: float) -> None:
        earliest_end_s = time.monotonic() + _MIN_POLL_S
        wasyncore.loop(timeout_s, use_poll=True, map=self._sockets, count=1)
        self._close_idle()
        if (spare_s := earliest_end_s - time.monotonic()) > 0:
            time.sleep(spare_s)

    def _close_idle(self) -> None:
        """Close silent connections, and the idlest beyond the limit, so a carer always gets in."""
        idlest_first = sorted(self._connections, key=lambda each: each.last_activity)
        for index, connection in enumerate(idlest_first):
            if index < len(idlest_first) - self._max_connections or connection.has_timed_out:
                connection.handle_close()


class _Task(WSGITask):
    """A request, with the two facts that the router needs and WSGI does not give."""

    def get_environment(self) -> Any:
        connection: Any = self.channel
        request: Any = self.request
        extra = {OWN_ADDRESS: connection.own_address, BODY_DROPPED: request.body_dropped}
        return {**super().get_environment(), **extra}

    def finish(self) -> None:
        super().finish()
        request: Any = self.request
        if request.body_dropped:
            # The client is told to close. Closing on its unread bytes could lose the response.
            self.close_on_finish = False


class _ErrorTask(ErrorTask):
    """Waitress's own reply to a malformed request, with the headers that every response has."""

    def execute(self) -> None:
        self.response_headers = [*SECURITY_HEADERS.items()]
        super().execute()


class _Connection(HTTPChannel):
    """One client's connection."""

    task_class, error_task_class = _Task, _ErrorTask
    is_draining = False
    """A body was refused, so all that follows is dropped."""
    _drained_bytes = 0

    def __init__(
        self, router: Router, server: Any, sock: socket.socket, *args: Any, **options: Any
    ) -> None:
        self.router = router
        self.own_address = "" if sock.family == socket.AF_UNIX else sock.getsockname()[0]
        self.parser_class: Any = partial(_Parser, self)
        super().__init__(server, sock, *args, **options)

    @property
    def is_busy(self) -> bool:
        return bool(self.requests or self.total_outbufs_len)

    @property
    def has_timed_out(self) -> bool:
        """Whether the client has long neither sent nor read. Waiting for a route does not count."""
        with self.outbuf_lock:
            clients_turn = bool(self.total_outbufs_len) or not self.requests
            return clients_turn and time.time() - self.last_activity > MAX_SILENCE_S

    def received(self, data: bytes) -> bool:
        if not self.is_draining:
            return super().received(data)
        self._drained_bytes += len(data)
        if self._drained_bytes > _MAX_BODY_BYTES:
            self.handle_close()
        return False

    def has_room_for(self, body_bytes: int) -> bool:
        """Whether a body of this size may be stored now."""
        server: Any = self.server
        return body_bytes <= _SMALL_BODY_BYTES or not any(
            request and request.stored_bytes > _SMALL_BODY_BYTES
            for connection in server.active_channels.values()
            for request in (connection.request, *connection.requests)
        )


class _Parser(HTTPRequestParser):
    """Reads a request, and stores its body only if the router will accept it."""

    headers: dict[str, str]
    stored_bytes = 0
    body_dropped = False

    def __init__(self, connection: _Connection, adj: Any) -> None:
        super().__init__(adj)
        self._connection = connection

    def received(self, data: bytes) -> int:
        used = super().received(data)
        return len(data) if self.body_dropped else used

    def parse_header(self, header_plus: bytes) -> None:
        super().parse_header(header_plus)
        if self.body_rcv is None:
            return
        if self.chunked:
            self.headers["TRANSFER_ENCODING"] = "chunked"  # Waitress hides it from the router.
        connection = self._connection
        environ = _Task(connection, self).get_environment()  # type: ignore[arg-type]
        if connection.router.accepts(environ) and connection.has_room_for(self.content_length):
            self.stored_bytes = self.content_length
        else:
            self.body_dropped = connection.is_draining = True
            self.body_rcv, self.expect_continue = None, False
            self.headers["CONNECTION"] = "close"
