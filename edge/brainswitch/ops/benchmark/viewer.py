"""This stands in for the carer's browser, and asks for each new state as the page does."""

import json
import re
import threading
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import Any

from brainswitch.ops.benchmark.signal_feed import PATIENCE_S
from brainswitch.support.errors import BrainswitchError
from brainswitch.support.page_address import LOOPBACK

_HEADERS = {
    "Accept": "*/*",
    "Accept-Encoding": "gzip, deflate, br, zstd",
    "Accept-Language": "en-GB,en;q=0.9",
    "Connection": "keep-alive",
    "Referer": "/",
    "Sec-Fetch-Dest": "empty",
    "Sec-Fetch-Mode": "cors",
    "Sec-Fetch-Site": "same-origin",
    "User-Agent": "brainswitch bench",
}
"""These are as many as a browser sends, since parsing them is much of a request's cost."""


class Viewer:
    """A viewer follows the page that a run has named in its `messages`, until that run ends."""

    def __init__(self, messages: Path) -> None:
        link = re.search(rf"http://{re.escape(LOOPBACK)}:(\d+)/", messages.read_text())
        if not link:
            raise BrainswitchError("the run being measured serves no page.")
        self.states: list[dict[str, Any]] = []
        self._connection = HTTPConnection(LOOPBACK, int(link[1]), timeout=PATIENCE_S)
        threading.Thread(target=self._follow, name="viewer", daemon=True).start()

    def _follow(self) -> None:
        after = ""
        try:
            while True:
                self._connection.request("GET", f"/state?after={after}", headers=_HEADERS)
                response = self._connection.getresponse()
                body = response.read()
                if response.status == 200:
                    self.states.append(json.loads(body))
                    after = self.states[-1]["serial"]
        except (OSError, HTTPException):
            self._connection.close()
