"""Signals, turned into flags that are read between two steps."""

import contextlib
import os
import signal
import threading
from collections.abc import Iterator

_STOPPING = (signal.SIGINT, signal.SIGTERM, signal.SIGQUIT)


@contextlib.contextmanager
def catching_signals() -> Iterator[tuple[threading.Event, threading.Event]]:
    """Yield `(stop, reload)`. SIGHUP asks for a reload, unless it means that the terminal went."""
    stop, reload = threading.Event(), threading.Event()
    terminals = list(filter(os.isatty, (0, 1, 2)))
    under_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN

    def on_signal(number: int, _frame: object) -> None:
        hung_up = not under_nohup and not all(map(os.isatty, terminals))
        flag = stop if number in _STOPPING or hung_up else reload
        if not flag.is_set():  # Handlers nest, and `set` takes a lock.
            flag.set()

    before = {number: signal.signal(number, on_signal) for number in (*_STOPPING, signal.SIGHUP)}
    try:
        yield stop, reload
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
