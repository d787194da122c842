"""Lets a request wait for something that only the loop's thread may do."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from brainswitch.runtime.observer import Inbox
from brainswitch.support.errors import BrainswitchError

T = TypeVar("T")
LONGEST_WAIT_S = 20.0
"""Less than the time after which a page gives up a request."""


def on_loop(inbox: Inbox, job: Callable[[], T]) -> T:
    """Run a quick job between two hops, after all that was asked before, and return its result."""
    result: Future[T] = Future()

    def run() -> None:
        if result.set_running_or_notify_cancel():
            result.set_result(job())

    inbox.do(run)
    try:
        return result.result(LONGEST_WAIT_S)
    except TimeoutError:
        result.cancel()
        raise BrainswitchError("The device is too busy. Try again.") from None
