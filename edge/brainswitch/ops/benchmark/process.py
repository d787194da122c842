"""This measures another process from outside, through Linux's /proc."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from brainswitch.support.errors import BrainswitchError

# -P keeps the working folder, which may hold anything, off the import path.
BRAINSWITCH = (sys.executable, "-P", "-m", "brainswitch.cli")
LATENCY_PROBE = (sys.executable, "-P", "-m", "brainswitch.ops.benchmark.latency_probe")
_POLL_S = 0.02


@contextmanager
def running(command: Sequence[str], log: Path | None = None) -> Iterator[subprocess.Popen[bytes]]:
    """Run a command with its output on a pipe. If it fails, raise its last line of messages.

    Its messages can be read from `log` meanwhile.
    """
    with (
        log.open("w+b") if log else tempfile.TemporaryFile() as messages,
        subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=messages
        ) as process,
    ):
        try:
            yield process
        except BrokenPipeError as error:
            process.wait()
            messages.seek(0)
            said = messages.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise BrainswitchError(f"the process being measured ended early: {said}") from error
        finally:
            process.kill()


def cpu_s(pid: int) -> float:
    """Return a process's user and system time so far, over all threads."""
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def peak_mb(pid: int) -> float:
    """Return a process's peak resident memory so far, or 0 once it has ended.

    `wait4` would count the parent's memory too.
    """
    found = re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) * 1024 / 1e6 if found else 0.0


def peak_mb_of(command: Sequence[str]) -> float:
    """Run a command to its end, and return its peak resident memory."""
    max_mb = 0.0
    with running(command) as process:
        assert process.stdout
        os.set_blocking(process.stdout.fileno(), False)
        while process.poll() is None:
            max_mb = max(max_mb, peak_mb(process.pid))
            process.stdout.read()
            time.sleep(_POLL_S)
        if process.returncode:
            raise BrokenPipeError
    return max_mb
