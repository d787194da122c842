"""The week's report, to read in the browser or to save."""

import re
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from flask import request

from brainswitch.support.errors import BrainswitchError
from brainswitch.web.plugin import PagePlugin
from brainswitch.web.routes import Content, Download, Routes

_TIMEOUT_S = 120
_FILES_POLICY = re.compile(rb'<meta http-equiv="Content-Security-Policy"[^>]*>')
_CALLS = b"""<link rel="stylesheet" href="/static/base.css">
<script type="module" src="/static/calls.js"></script>"""
_LINKS = """<body><nav class="page-links">
<a href="/{query}">Back to the status</a> <a href="/usage{query}">Save it for the lab</a>
<p class="aside">The browser may warn that the file is not secure, since the device does not use
HTTPS. Choose Keep.</p></nav>"""


class UsageReportPlugin(PagePlugin):
    """Serves the week's report as a page at /report, and as a file at /usage.

    A child process makes it, so that the service neither grows nor waits for it.
    """

    def __init__(self, state_dir: Path | None) -> None:
        self._state_dir = state_dir
        self._making = threading.Lock()

    def routes(self) -> Routes:
        if self._state_dir is None:
            return Routes()
        return Routes(contents={"/report": self._page}, downloads={"/usage": self._file})

    def view(self) -> dict[str, Any]:
        return {"has_usage": self._state_dir is not None}

    def _page(self) -> Content:
        """Reading it needs no download, which Chromium holds back over plain HTTP.

        A phone may be left on it, so it sounds a call as the other pages do. The file's own policy
        forbids that script, and gives way to the server's.
        """
        token = request.args.get("token")
        links = _LINKS.format(query=f"?{urlencode({'token': token})}" if token else "")
        page = self._report().replace(b"<body>", links.encode(), 1)
        page = _FILES_POLICY.sub(_CALLS, page, count=1)
        return Content(page, "text/html; charset=utf-8", has_inline_styles=True)

    def _file(self) -> Download:
        return Download("usage.html", self._report())

    def _report(self) -> bytes:
        command = ["nice", sys.executable, "-P", "-m", "brainswitch.cli", "usage"]
        command += [f"--state-dir={self._state_dir}", "-o", "-"]
        try:
            with self._making:
                done = subprocess.run(
                    command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_TIMEOUT_S
                )
        except subprocess.TimeoutExpired:
            raise BrainswitchError("The report took too long. Try again.") from None
        if done.returncode:
            said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise BrainswitchError(f"The report could not be made. {said}")
        return done.stdout
