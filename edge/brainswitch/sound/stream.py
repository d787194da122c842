"""One run of a player program, which keeps the speaker awake until it is given its clip.

A speaker that has dozed off swallows a short word. So the player starts ahead of need, on noise too
faint to hear, and the clip follows in the same stream. Its exit then shows that the clip got out.
"""

import contextlib
import os
import signal
import subprocess
import threading
import time
from collections.abc import Sequence
from typing import IO, cast

import numpy as np

from brainswitch.sound.clips import RATE_HZ, duration_s

# These times were chosen by judgement.
LEAD_S = 0.15
"""How much noise is kept queued, and so how long a clip waits. It exceeds the player's buffer."""
_FEED_S = 0.03
_LONGEST_IDLE_S = 60.0
"""An unused stream lets go of the card, before the card's clock can drift far from ours."""
_SLACK_S = 3.0
NOISE_PEAK = 2
"""In steps of 16 bits, so 84 dB below full scale. Some speakers take exact zeros for no signal."""
_NOISE = np.random.default_rng(0).integers(-NOISE_PEAK, NOISE_PEAK + 1, RATE_HZ).astype("<i2")


def faint_noise(length_s: float) -> bytes:
    """Up to a second of inaudible noise."""
    return _NOISE[: round(length_s * RATE_HZ)].tobytes()


class Stream:
    """A player process. Raises `OSError` if it cannot be started."""

    def __init__(self, command: Sequence[str]) -> None:
        self.command = command
        self.was_stopped = False
        pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
        self._process = subprocess.Popen(
            command, stdin=pipe, stdout=nowhere, stderr=pipe, bufsize=0, process_group=0
        )
        self._input = cast(IO[bytes], self._process.stdin)
        self._wanted = threading.Event()
        self._feeder = threading.Thread(target=self._feed, name="Stream", daemon=True)
        self._feeder.start()

    @property
    def is_awake(self) -> bool:
        return self._feeder.is_alive() and self._process.poll() is None

    def finish(self, clip: bytes) -> tuple[int | None, str]:
        """Play the clip and end. Gives the exit status, or None for a hang, and any complaint."""
        self._stop_feeding()
        try:
            _, said = self._process.communicate(clip, duration_s(clip) + _SLACK_S)
        except subprocess.TimeoutExpired:
            return None, ""
        return self._process.returncode, said.decode(errors="replace").strip().rpartition("\n")[2]

    def stop(self) -> None:
        """Cut the sound short. Any thread may call it."""
        self.was_stopped = True
        self._kill()

    def close(self) -> None:
        self._stop_feeding()
        self._kill()
        with self._process:  # Closes its pipes, and waits for it.
            pass

    def _kill(self) -> None:
        if self._process.returncode is None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGKILL)

    def _stop_feeding(self) -> None:
        self._wanted.set()
        self._feeder.join()

    def _feed(self) -> None:
        os.set_blocking(self._input.fileno(), False)  # A stuck player must not hold this thread.
        started_s = queued_until_s = time.monotonic()
        with contextlib.suppress(BrokenPipeError):
            while (now_s := time.monotonic()) - started_s < _LONGEST_IDLE_S:
                self._input.write(faint_noise(now_s + LEAD_S - max(queued_until_s, now_s)))
                queued_until_s = now_s + LEAD_S
                if self._wanted.wait(_FEED_S):
                    return
        self._kill()
