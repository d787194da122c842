"""HTTP on one connection: each request is guarded and bounded before the site sees it."""

import json
import socket
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from http import HTTPStatus
from http.client import LineTooLong
from http.server import BaseHTTPRequestHandler
from io import BufferedIOBase
from typing import Any, cast
from urllib.parse import parse_qsl, quote

from brainswitch.support.errors import BrainswitchError, InputError
from brainswitch.web.guard import HEADERS, Guard
from brainswitch.web.routes import Routes

LARGEST_REQUEST_BYTES = 4096
LARGEST_HEAD_BYTES = 2**15
_LONGEST_SILENCE_S = 15.0
_TRANSFER_WAIT_S = 2.0
_LINGER_S = 1.0
_TEXT = "text/plain; charset=utf-8"
_BYTES = "application/octet-stream"


@dataclass(frozen=True)
class Site:
    guard: Guard
    files: Mapping[str, tuple[bytes, str]]
    """The content and type of each page and asset."""
    state: Callable[[str], Mapping[str, Any] | None]
    """The state that follows the one with this serial number. None if the loop has hung."""
    control: Callable[[dict[str, Any]], None]
    routes: Routes
    transferring: threading.Lock = field(default_factory=threading.Lock)


class _RefusalError(Exception):
    def __init__(self, status: HTTPStatus, text: str) -> None:
        self.status, self.text = status, text


class _Head:
    """A request's header lines. The library's own limit is 6 MB, read before any token is."""

    def __init__(self, file: BufferedIOBase) -> None:
        self._file, self._left_bytes = file, LARGEST_HEAD_BYTES

    def readline(self, _size: int) -> bytes:
        line = self._file.readline(self._left_bytes + 1)
        self._left_bytes -= len(line)
        if self._left_bytes < 0:
            raise LineTooLong("the headers")
        return line


class Exchange(BaseHTTPRequestHandler):
    """Making one serves the connection until it ends."""

    protocol_version = default_request_version = "HTTP/1.1"
    timeout = _LONGEST_SILENCE_S
    disable_nagle_algorithm = True

    def __init__(self, connection: socket.socket, site: Site) -> None:
        self._site = site
        super().__init__(connection, ("", 0), None)  # type: ignore[arg-type]

    def parse_request(self) -> bool:
        whole, self.rfile = self.rfile, cast(BufferedIOBase, _Head(self.rfile))
        try:
            return super().parse_request()
        finally:
            self.rfile = whole

    def do_GET(self) -> None:
        path, _, search = self.path.partition("?")
        query = dict(parse_qsl(search))
        address = self.connection.getsockname()[0]
        try:
            token = query.get("token", "")
            if objection := self._site.guard.objection(path, token, self.headers, address):
                raise _RefusalError(HTTPStatus.FORBIDDEN, objection)
            self._route(path, query)
        except _RefusalError as refusal:
            self.send_error(refusal.status, refusal.text)
        except InputError as error:
            self.send_error(HTTPStatus.BAD_REQUEST, str(error))
        except (ConnectionError, TimeoutError):
            raise
        except (BrainswitchError, OSError) as error:
            self.send_error(HTTPStatus.INTERNAL_SERVER_ERROR, str(error))

    do_POST = do_GET

    def send_error(self, code: int, message: str | None = None, explain: str | None = None) -> None:
        """Ends the connection, since a body may be unread."""
        self._send(code, (message or HTTPStatus(code).phrase).encode(errors="replace"), _TEXT)
        # Closing on unread bytes would reset the connection, and the answer might be lost.
        self.connection.shutdown(socket.SHUT_WR)
        self.connection.settimeout(_LINGER_S)
        for _ in range(1000):
            if not self.connection.recv(2**16):
                break

    def log_message(self, format: str, *args: Any) -> None:
        """A request's address holds the token, so none is logged."""

    def _route(self, path: str, query: Mapping[str, str]) -> None:
        site, routes = self._site, self._site.routes
        takes_body = path == "/control" or path in routes.uploads
        if not (takes_body or path == "/state" or path in site.files or path in routes.downloads):
            raise _RefusalError(HTTPStatus.NOT_FOUND, "There is no such page.")
        if takes_body != (self.command == "POST"):
            raise _RefusalError(HTTPStatus.METHOD_NOT_ALLOWED, "That method is not for this path.")
        if not takes_body:
            self._read(0)
        if path in site.files:
            self._send(HTTPStatus.OK, *site.files[path])
        elif path == "/state":
            self._state(query.get("after", ""))
        elif path == "/control":
            self._control()
        elif path in routes.downloads:
            self._download(path)
        else:
            self._upload(path)

    def _state(self, after: str) -> None:
        if (state := self._site.state(after)) is None:
            raise _RefusalError(HTTPStatus.SERVICE_UNAVAILABLE, "The device is not responding.")
        self._send(HTTPStatus.OK, json.dumps(state).encode(), "application/json")

    def _control(self) -> None:
        self._require_type("application/json")
        try:
            fields = json.loads(self._read(LARGEST_REQUEST_BYTES))
        except (ValueError, RecursionError):
            fields = None
        if not isinstance(fields, dict):
            raise InputError("Send one JSON object.")
        self._site.control(fields)
        self._send(HTTPStatus.NO_CONTENT)

    def _download(self, path: str) -> None:
        with self._transfer():
            name, content = self._site.routes.downloads[path]()
            saved = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name, safe='')}"}
            if isinstance(content, bytes):
                self._send(HTTPStatus.OK, content, _BYTES, saved)
                return
            self._begin(
                HTTPStatus.OK, {**saved, "Content-Type": _BYTES, "Transfer-Encoding": "chunked"}
            )
            try:
                for piece in filter(None, content):
                    self.wfile.write(b"%x\r\n%b\r\n" % (len(piece), piece))
            except (BrainswitchError, OSError) as error:
                raise ConnectionAbortedError from error  # The browser sees it fail.
            self.wfile.write(b"0\r\n\r\n")

    def _upload(self, path: str) -> None:
        upload = self._site.routes.uploads[path]
        self._require_type(_BYTES)
        with self._transfer():
            upload.take(self._read(upload.max_bytes))
        self._send(HTTPStatus.NO_CONTENT)

    @contextmanager
    def _transfer(self) -> Iterator[None]:
        if not self._site.transferring.acquire(timeout=_TRANSFER_WAIT_S):
            raise _RefusalError(HTTPStatus.CONFLICT, "Another file is on its way. Try again soon.")
        try:
            yield
        finally:
            self._site.transferring.release()

    def _require_type(self, wanted: str) -> None:
        # Unlike a form's types, these cannot be sent across sites without asking first.
        if self.headers.get_content_type() != wanted:
            raise _RefusalError(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, f"Send {wanted}.")

    def _read(self, max_bytes: int) -> bytes:
        length = self.headers.get("Content-Length", "0")
        if "Transfer-Encoding" in self.headers or not (length.isascii() and length.isdigit()):
            raise _RefusalError(HTTPStatus.LENGTH_REQUIRED, "Give the Content-Length.")
        if len(length) > 12 or int(length) > max_bytes:
            limit = f"That is too large: the limit is {max_bytes:,} bytes."
            raise _RefusalError(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, limit)
        if len(body := self.rfile.read(int(length))) < int(length):
            raise ConnectionAbortedError
        return body

    def _send(
        self, status: int, body: bytes = b"", kind: str = "", more: Mapping[str, str] = {}
    ) -> None:
        about = {"Content-Type": kind, "Content-Length": str(len(body))} if kind else {}
        self._begin(status, {**about, **more})
        if body:
            self.wfile.write(body)

    def _begin(self, status: int, more: Mapping[str, str]) -> None:
        self.request_version = self.protocol_version  # A garbled request gets a status line too.
        self.send_response_only(status)
        headers = {**HEADERS, **more}
        if status >= HTTPStatus.BAD_REQUEST:
            headers["Connection"] = "close"
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
