"""The running switch's end of `brainswitch ask`: a line of JSON comes in, and lines go out."""

import contextlib
import json
import logging
import queue
import select
import socket
import threading
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Self

from brainswitch.aac.ask_socket import listen
from brainswitch.aac.controller import AacController
from brainswitch.runtime.observer import Inbox
from brainswitch.support.errors import InputError
from brainswitch.support.toml_file import build

logger = logging.getLogger("brainswitch")

_LARGEST_REQUEST_BYTES = 2**16
_LOOK_S = 0.05
_LONGEST_WAIT_S = 5.0


@dataclass(frozen=True)
class _AskMessage:
    options: tuple[str, ...] = ()
    shown: bool = False
    """The asker shows each offer to the person."""


class AskServer:
    """A question ends if its asker leaves."""

    def __init__(self, state_dir: Path | None, talk: AacController, inbox: Inbox) -> None:
        self._state_dir, self._talk, self._inbox = state_dir, talk, inbox
        self._stack = contextlib.ExitStack()

    def __enter__(self) -> Self:
        try:
            listener = listen(self._state_dir, self._stack)
        except OSError as error:
            logger.warning("brainswitch ask will not find this run: %s.", error)
        else:
            self._stack.callback(_wake, listener)
            threading.Thread(target=self._accept, args=[listener], name="ask", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        with contextlib.suppress(OSError):
            self._stack.close()

    def _accept(self, listener: socket.socket) -> None:
        with contextlib.suppress(OSError):
            while True:
                line, _ = listener.accept()
                threading.Thread(target=self._serve, args=[line], daemon=True).start()

    def _serve(self, line: socket.socket) -> None:
        with line, contextlib.suppress(OSError):
            line.settimeout(_LONGEST_WAIT_S)
            try:
                with line.makefile("rb") as file:
                    fields = json.loads(file.readline(_LARGEST_REQUEST_BYTES))
                self._converse(line, build(_AskMessage, fields, "the question"))
            except InputError as error:
                _send(line, refusal=str(error))
            except (ValueError, RecursionError):
                _send(line, refusal="the question is too long. Give fewer options.")

    def _converse(self, line: socket.socket, request: _AskMessage) -> None:
        talk, question = self._talk, self._talk.question_of(request.options)
        answers: queue.SimpleQueue[tuple[int | None, str]] = queue.SimpleQueue()
        question.on_answer = lambda index, reason: answers.put((index, reason))
        self._inbox.do(partial(talk.ask, question))
        told = None
        try:
            while answers.empty():
                if select.select([line], [], [], _LOOK_S)[0]:
                    return
                offer = talk.presenter.offer
                if talk.question is question and offer and told != (offer.number, offer.phase):
                    if request.shown and told == (offer.number, "coming"):
                        talk.presenter.shown(offer.number)
                    told = offer.number, offer.phase
                    _send(line, offer=[words.text for words in offer.words], phase=told[1])
            index, reason = answers.get()
            _send(line, answer=None if index is None else question.options[index], reason=reason)
        finally:
            self._inbox.do(partial(talk.stop, question))


def _send(line: socket.socket, **fields: Any) -> None:
    line.sendall(f"{json.dumps(fields)}\n".encode())


def _wake(listener: socket.socket) -> None:
    """Closing alone would leave `accept` waiting."""
    with contextlib.suppress(OSError):
        listener.shutdown(socket.SHUT_RDWR)
