"""The running switch's end of `brainswitch ask`: `POST /ask`, on the owner's Unix socket.

The response is a line of JSON for each step of an offer, and a last one with the answer.
"""

import contextlib
import json
import logging
import queue
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Self

from flask import Response, request

from brainswitch.aac.ask_socket import listen
from brainswitch.aac.controller import AacController
from brainswitch.aac.prompt import Answer, Wording
from brainswitch.runtime.observer import Inbox
from brainswitch.support.toml_file import build
from brainswitch.web.guard import Auth
from brainswitch.web.http_server import HttpServer
from brainswitch.web.router import Router

logger = logging.getLogger("brainswitch")

_MAX_QUESTION_BYTES = 2**16
_MAX_CONNECTIONS = 8
_POLL_S = 0.05


@dataclass(frozen=True)
class _AskMessage:
    """The JSON object that `ask` posts."""

    options: tuple[str, ...] = ()
    weights: tuple[float, ...] = ()
    shown: bool = False
    """The asker shows each offer to the person."""


class AskServer:
    """Puts the questions of `brainswitch ask` to the person. One ends if its asker leaves."""

    def __init__(self, state_dir: Path | None, aac: AacController, inbox: Inbox) -> None:
        self._state_dir, self._aac, self._inbox = state_dir, aac, inbox
        self._stack = contextlib.ExitStack()
        self._closing = threading.Event()

    def __enter__(self) -> Self:
        try:
            listener = listen(self._state_dir, self._stack)
        except OSError as error:
            logger.warning("brainswitch ask will not find this run: %s.", error)
        else:
            router = Router(Auth({"localhost"}))  # The socket's permissions stand for a token.
            router.add_json_post("/ask", _MAX_QUESTION_BYTES, self._ask)
            self._stack.callback(HttpServer(listener, router, _MAX_CONNECTIONS).start().stop)
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        with contextlib.suppress(OSError):
            self._stack.close()

    def _ask(self, fields: dict[str, Any]) -> Response:
        message = build(_AskMessage, fields, "the question")
        aac, question = self._aac, self._aac.question_of(message.options, message.weights)
        asker_left: Callable[[], bool] = request.environ["waitress.client_disconnected"]
        answers: queue.SimpleQueue[Answer] = queue.SimpleQueue()
        question.on_answer = answers.put

        def progress() -> Iterator[bytes]:
            self._inbox.do(partial(aac.ask, question))
            told = None
            try:
                while answers.empty():
                    if self._closing.wait(_POLL_S) or asker_left():
                        break
                    offer = aac.presenter.offer
                    if aac.question is question and offer and told != (offer.number, offer.phase):
                        if message.shown and told == (offer.number, "coming"):
                            aac.presenter.shown(offer.number)
                        told = offer.number, offer.phase
                        yield _offer_line(offer.wording, told[1])
                if not answers.empty():
                    _, answer, reason = answers.get()
                    yield _line(answer=answer, reason=reason)
            finally:
                self._inbox.do(partial(aac.stop, question))

        return Response(progress(), content_type="application/x-ndjson")


def _offer_line(wording: Wording, phase: str) -> bytes:
    """`efforts` has each effort's options, and is there only if it matters which is made."""
    efforts = {
        " or ".join(name.text for name in share.efforts): [words.text for words in share.shown]
        for share in wording.shares
    }
    options = [words.text for words in wording.shown]
    return _line(offer=options, phase=phase, **({"efforts": efforts} if efforts else {}))


def _line(**fields: Any) -> bytes:
    return f"{json.dumps(fields)}\n".encode()
