"""The carers' phones, which know the device only by its page's two routes."""

import json
from http.client import HTTPConnection
from typing import Any
from urllib.parse import urlsplit

import numpy as np

from brainswitch.support.errors import BrainswitchError

TAPS: tuple[dict[str, Any], ...] = (
    {"paused": True},
    {"paused": False},
    {"pause_min": 1},
    {"standby": True},
    {"standby": False},
    {"ask": []},
    {"board": True},
    {"stop": True},
)
_TAPS_APART_S = 90.0
_TIMEOUT_S = 60.0


def get_state(link: str) -> dict[str, Any] | None:
    """The page's state, or None if the device does not answer, as a page then says."""
    status, body = _request(link, "GET", "/state") if link else (503, b"")
    return dict(json.loads(body)) if status == 200 else None


def tap(link: str, request: dict[str, Any]) -> None:
    """Send a request. The device may refuse it, such as a question while another is under way."""
    status, body = _request(link, "POST", "/control", json.dumps(request))
    if status not in (204, 400):
        raise BrainswitchError(f"the page answered {request} with {status}: {body.decode()}")


def draw_taps(
    rng: np.random.Generator, start_s: float, end_s: float
) -> list[tuple[float, dict[str, Any]]]:
    """Two carers at cross purposes: each tap is followed at once by one from the other phone."""
    taps = []
    for at_s in rng.uniform(start_s, end_s, 1 + int((end_s - start_s) / _TAPS_APART_S)).tolist():
        first, second = (TAPS[index] for index in rng.integers(len(TAPS), size=2))
        taps += [(at_s, first), (min(at_s + rng.uniform(0, 3), end_s), second)]
    return [*taps, (end_s, {"paused": False})]


def _request(link: str, method: str, path: str, body: str | None = None) -> tuple[int, bytes]:
    connection = HTTPConnection(urlsplit(link).netloc, timeout=_TIMEOUT_S)
    try:
        connection.request(method, path, body, {"Content-Type": "application/json"})
        response = connection.getresponse()
        return response.status, response.read()
    finally:
        connection.close()
