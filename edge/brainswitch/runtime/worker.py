"""Runs work that may be slow, such as writing files, off the loop's thread."""

import logging
import queue
import threading
from collections.abc import Callable
from typing import Self

from brainswitch.runtime.observer import Observer
from brainswitch.support.problems import Code, Problem

logger = logging.getLogger("brainswitch")

_LAST_WAIT_S = 3.0


class Worker(Observer):
    """An observer with a thread that does its jobs in order, and a limit on what may wait."""

    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        # Each count has one writer, so neither needs a lock.
        self._given_bytes = self._done_bytes = 0
        self._jobs: queue.SimpleQueue[tuple[Callable[[], None], int] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._serve, name=type(self).__name__, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._jobs.put(None)
        self._thread.join(_LAST_WAIT_S)

    def submit(self, job: Callable[[], None], size_bytes: int = 0) -> bool:
        """Queue a job. Return False if too much is waiting; a job with no size is always taken."""
        if size_bytes and self._given_bytes - self._done_bytes + size_bytes > self._max_bytes:
            return False
        self._given_bytes += size_bytes
        self._jobs.put((job, size_bytes))
        return True

    def _serve(self) -> None:
        for job, size_bytes in iter(self._jobs.get, None):
            try:
                job()
            except Exception:  # Jobs see to the failures that they expect.
                logger.exception("%s failed.", self._thread.name)
                self.internal_error = Problem(Code.INTERNAL_ERROR, self._thread.name)
            self._done_bytes += size_bytes
