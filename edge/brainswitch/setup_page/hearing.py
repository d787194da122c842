"""Lets a carer hear a label through the device's own speaker, as the person will."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from brainswitch.aac.board import LONGEST_LABEL, check_text
from brainswitch.aac.board_source import BoardSource
from brainswitch.setup_page.on_loop import LONGEST_WAIT_S, on_loop
from brainswitch.sound.clips import Phrase
from brainswitch.support.errors import InputError
from brainswitch.web.plugin import PageContext, PagePlugin
from brainswitch.web.problem_text import sentence
from brainswitch.web.routes import Action, Routes

_MAX_REQUEST_BYTES = 2048


class Hearing(PagePlugin):
    """Speaks one label at a time. `is_asking` says whether the person is being asked or cued."""

    def __init__(
        self, context: PageContext, boards: BoardSource, is_asking: Callable[[], bool]
    ) -> None:
        self._inbox, self._speaker = context.inbox, context.speaker
        self._boards, self._is_asking = boards, is_asking
        self._speaking = threading.Lock()

    def routes(self) -> Routes:
        return Routes(actions={"/hear": Action(_MAX_REQUEST_BYTES, self._hear)})

    def _hear(self, fields: dict[str, Any]) -> None:
        """Answer once the label has been spoken, so that a failure can be told."""
        if not isinstance(text := fields.get("text"), str) or not text.strip():
            raise InputError("Type some words first.")
        check_text(text, LONGEST_LABEL)
        if self._speaker.name == "off":
            raise InputError("The device's speaker is turned off, under Settings.")
        # Several in the speaker's queue would hold up what the person says.
        if not self._speaking.acquire(blocking=False):
            raise InputError("The device is still speaking. Try again in a moment.")
        try:
            played, over = threading.Event(), threading.Event()
            if not on_loop(self._inbox, partial(self._play, text, played, over)):
                raise InputError("The person is being asked something. Try again afterwards.")
            over.wait(LONGEST_WAIT_S)
        finally:
            self._speaking.release()
        if not played.is_set():
            raise InputError(sentence(f"it was not spoken: {self._speaker.failure or 'try again'}"))

    def _play(self, text: str, played: threading.Event, over: threading.Event) -> bool:
        if self._is_asking():
            return False
        self._speaker.play([Phrase(text, self._boards.current.language)], played.set)
        return self._speaker.submit(over.set)
