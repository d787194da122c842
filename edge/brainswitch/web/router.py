"""The Flask application. Every request passes the same checks before any route sees it."""

import json
import logging
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from http import HTTPStatus
from typing import Any, NamedTuple
from urllib.parse import quote

from flask import Flask, Request, Response, request
from werkzeug import exceptions as http

from brainswitch.support.errors import BrainswitchError, InputError
from brainswitch.web.guard import INLINE_STYLES_POLICY, SECURITY_HEADERS, Auth
from brainswitch.web.routes import Action, Content, Download, Upload

OWN_ADDRESS = "brainswitch.own_address"
"""The WSGI key of the IP address at which the request arrived."""
BODY_DROPPED = "brainswitch.body_dropped"
"""The WSGI key that is true if the server did not store the request's body."""

_BYTES = "application/octet-stream"
_TRANSFER_WAIT_S = 2.0
_BUSY = "Another file is on its way. Try again soon."
_ROUTING_ERRORS = {404: "There is no such page.", 405: "That method is not for this path."}

logger = logging.getLogger("brainswitch")


class _BodyRule(NamedTuple):
    """The type and greatest size of the body that a route takes."""

    media_type: str
    max_bytes: int


class Router:
    """The routes of one server, each at a fixed path. `app` is the WSGI application.

    A route may raise `InputError` (400) or another `BrainswitchError` (500). The message is sent
    as plain text.
    """

    def __init__(self, auth: Auth) -> None:
        self._auth = auth
        self._body_rules: dict[str, _BodyRule] = {}
        self._transferring = threading.Lock()
        self.app = Flask(__name__, static_folder=None)
        self.app.config["PROVIDE_AUTOMATIC_OPTIONS"] = False
        self.app.url_map.merge_slashes = False
        self.app.before_request(lambda: self._check(request))
        self.app.after_request(_add_security_headers)
        self.app.register_error_handler(Exception, _error_response)

    def add_content(self, path: str, make: Callable[[], Content]) -> None:
        """Answer GET and HEAD with what `make` returns."""

        def view() -> Response:
            content = make()
            response = Response(content.body, content_type=content.media_type)
            if content.has_inline_styles:
                response.headers["Content-Security-Policy"] = INLINE_STYLES_POLICY
            return response

        self.app.add_url_rule(path, f"GET {path}", view)

    def add_json_post(
        self, path: str, max_bytes: int, take: Callable[[dict[str, Any]], Response | None]
    ) -> None:
        """Pass a posted JSON object to `take`. If that returns nothing, the response is 204."""
        self._add_post(path, _BodyRule("application/json", max_bytes), lambda: take(_json_object()))

    def add_action(self, path: str, action: Action) -> None:
        """Pass a posted JSON object to `action.take`, and send its answer as JSON."""

        def take(fields: dict[str, Any]) -> Response:
            return Response(json.dumps(action.take(fields) or {}), mimetype="application/json")

        self.add_json_post(path, action.max_bytes, take)

    def add_upload(self, path: str, upload: Upload) -> None:
        """Pass a posted file to `upload.take`."""

        def view() -> Response | None:
            with self._transfer():
                answer = upload.take(request.get_data())
            return Response(json.dumps(answer), mimetype="application/json") if answer else None

        self._add_post(path, _BodyRule(_BYTES, upload.max_bytes), view)

    def add_download(self, path: str, make: Callable[[], Download]) -> None:
        """Answer GET and HEAD with a file for the browser to save."""
        self.app.add_url_rule(path, f"GET {path}", partial(self._download, make))

    def accepts(self, environ: dict[str, Any]) -> bool:
        """Whether a request passes every check, judged by its headers before its body is read."""
        try:
            self._check(Request(environ))
        except http.HTTPException:
            return False
        return environ["REQUEST_METHOD"] == "POST" and environ["PATH_INFO"] in self._body_rules

    def _add_post(self, path: str, rule: _BodyRule, view: Callable[[], Response | None]) -> None:
        self._body_rules[path] = rule
        self.app.add_url_rule(
            path,
            f"POST {path}",
            lambda: view() or Response(status=HTTPStatus.NO_CONTENT),
            methods=["POST"],
        )

    def _check(self, asked: Request) -> None:
        self._auth.check(asked, asked.environ[OWN_ADDRESS])
        if asked.routing_exception:
            raise asked.routing_exception
        rule = self._body_rules.get(asked.path) if asked.method == "POST" else None
        # Unlike a form's types, ours cannot be sent across sites without asking first.
        if rule and asked.mimetype != rule.media_type:
            raise http.UnsupportedMediaType(f"Send {rule.media_type}.")
        if "Transfer-Encoding" in asked.headers:
            raise http.LengthRequired("Give the Content-Length.")
        if (asked.content_length or 0) > (limit := rule.max_bytes if rule else 0):
            raise http.RequestEntityTooLarge(f"That is too large: the limit is {limit:,} bytes.")
        if asked.environ[BODY_DROPPED]:
            raise http.Conflict(_BUSY)

    def _download(self, make: Callable[[], Download]) -> Response:
        with ExitStack() as stack:
            stack.enter_context(self._transfer())
            name, content = make()
            body = content if isinstance(content, bytes) else _aborting_on_error(content)
            saved = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name, safe='')}"}
            response = Response(body, headers=saved, content_type=_BYTES)
            response.call_on_close(stack.pop_all().close)  # The transfer lasts until it is sent.
        return response

    @contextmanager
    def _transfer(self) -> Iterator[None]:
        """Allow one upload or download at a time, which bounds the memory that they take."""
        if not self._transferring.acquire(timeout=_TRANSFER_WAIT_S):
            raise http.Conflict(_BUSY)
        try:
            yield
        finally:
            self._transferring.release()


def _json_object() -> dict[str, Any]:
    try:
        fields = json.loads(request.get_data())
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict):
        raise InputError("Send one JSON object.")
    return fields


def _aborting_on_error(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Yield the pieces. An error breaks the connection, so that the browser sees it fail."""
    try:
        yield from pieces
    except BrainswitchError as error:
        raise ConnectionAbortedError from error


def _add_security_headers(response: Response) -> Response:
    for name, value in SECURITY_HEADERS.items():
        response.headers.setdefault(name, value)
    return response


def _error_response(error: Exception) -> Response:
    """Turn an error into plain text, which a page shows as it is."""
    status, text, headers = 500, str(error), []
    if isinstance(error, http.HTTPException):
        status, headers = error.code or status, error.get_headers()
        text = _ROUTING_ERRORS.get(status, error.description or error.name)
    elif isinstance(error, InputError):
        status = 400
    elif not isinstance(error, BrainswitchError | OSError):
        # The query holds the token, so only the path is logged.
        logger.error("A request for %r failed.", request.path, exc_info=error)
        text = "The device could not do that. Its log has the cause."
    return Response(text.encode(errors="replace"), status, headers, mimetype="text/plain")
