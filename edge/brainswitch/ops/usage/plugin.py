"""The week's report, as a download."""

import subprocess
import sys
from pathlib import Path
from typing import Any

from brainswitch.support.errors import BrainswitchError
from brainswitch.web.plugin import PagePlugin
from brainswitch.web.routes import Download, Routes

_TIMEOUT_S = 120


class UsageReportPlugin(PagePlugin):
    """Serves the week's report at /usage.

    A child process makes it, so that the service neither grows nor waits for it.
    """

    def __init__(self, state_dir: Path | None) -> None:
        self._state_dir = state_dir

    def routes(self) -> Routes:
        return Routes(downloads={"/usage": self._report} if self._state_dir else {})

    def view(self) -> dict[str, Any]:
        return {"has_usage": self._state_dir is not None}

    def _report(self) -> Download:
        command = ["nice", sys.executable, "-P", "-m", "brainswitch.cli", "usage"]
        command += [f"--state-dir={self._state_dir}", "-o", "-"]
        try:
            done = subprocess.run(
                command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_TIMEOUT_S
            )
        except subprocess.TimeoutExpired:
            raise BrainswitchError("The report took too long. Try again.") from None
        if done.returncode:
            said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise BrainswitchError(f"The report could not be made. {said}")
        return Download("usage.html", done.stdout)
