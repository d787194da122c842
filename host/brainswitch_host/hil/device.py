"""A `brainswitch run` on this computer, looked after as its service manager would."""

import json
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from brainswitch.lab.decoding import Event
from brainswitch.support.errors import BrainswitchError, InputError

# -P keeps the working folder, which may hold anything, off the import path.
_BRAINSWITCH = [sys.executable, "-P", "-c", "from brainswitch.cli import main; main()"]
_LONGEST_STOP_S = 30


class Device:
    """A `run` subprocess. Each event and message is kept with the monotonic time of its arrival."""

    def __init__(self, model_path: Path, options: Sequence[str], output: str) -> None:
        self.events: list[tuple[float, Event]] = []
        self.messages: list[tuple[float, str]] = []
        self.gone = threading.Event()
        self._output = f"--output={output}"
        self._command = ["run", str(model_path.absolute()), "--json", self._output, *options]
        self._process: subprocess.Popen[str] | None = None
        self._listeners: list[threading.Thread] = []
        self._killed = False

    def start(self) -> None:
        """Start it, unless it is running."""
        if self._process and self._process.poll() is None:
            return
        self.gone.clear()
        self._process = process = subprocess.Popen(
            [*_BRAINSWITCH, *self._command],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        self._listeners = [_listen(self._take_events, process.stdout or ())]
        self._listeners.append(_listen(self._take_messages, process.stderr or ()))
        self._killed = False

    def signal(self, number: int) -> None:
        if self._process:
            self._process.send_signal(number)

    def kill(self) -> None:
        self._killed = True
        self.signal(signal.SIGKILL)

    def run_stop_action(self) -> None:
        self._reap()
        subprocess.run([*_BRAINSWITCH, "release", self._output], capture_output=True, check=False)

    def stop(self) -> None:
        if not self.gone.is_set():
            self.signal(signal.SIGCONT)
            self.signal(signal.SIGTERM)
        self._reap()

    def check(self) -> None:
        """Raise if it has ended badly, other than by `kill`."""
        if not self.gone.is_set() or self._killed or not (status := self._reap()):
            return
        said = "\n".join(text for _, text in self.messages[-20:]).rpartition("Error: ")[2]
        failure = InputError if status == InputError.exit_status else BrainswitchError
        raise failure(f"the live run ended with status {status}: {said}")

    def _reap(self) -> int:
        if self._process is None:
            return 0
        try:
            self._process.wait(_LONGEST_STOP_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
        with self._process:
            for listener in self._listeners:
                listener.join()
        return self._process.returncode

    def _take_events(self, lines: Iterable[str]) -> None:
        try:
            for line in lines:
                if line.endswith("\n"):  # A kill may cut the last one short.
                    details = json.loads(line)
                    event = Event(details.pop("event"), details.pop("time_s"), details)
                    self.events.append((time.monotonic(), event))
        finally:
            self.gone.set()

    def _take_messages(self, lines: Iterable[str]) -> None:
        for line in lines:
            self.messages.append((time.monotonic(), line.rstrip()))


def _listen(take: Callable[[Iterable[str]], None], lines: Iterable[str]) -> threading.Thread:
    thread = threading.Thread(target=take, args=[lines], daemon=True)
    thread.start()
    return thread
