"""Pairing another phone by QR code, and revoking the old links."""

import io
import ipaddress
import json
from typing import Any
from urllib.parse import urlsplit

from flask import request

from brainswitch.support.errors import InputError
from brainswitch.web.page_token import PageToken
from brainswitch.web.plugin import PagePlugin
from brainswitch.web.routes import Action, Content, Routes

_MAX_REQUEST_BYTES = 64


class Pairing(PagePlugin):
    """Gives a paired phone the link to pass on, as text and as a picture."""

    def __init__(self, token: PageToken) -> None:
        self._token = token

    def routes(self) -> Routes:
        return Routes(
            contents={"/pairing": self._link_as_json, "/pairing.svg": self._qr_code},
            actions={"/pairing/revoke": Action(_MAX_REQUEST_BYTES, self._revoke)},
        )

    def view(self) -> dict[str, Any]:
        return {"can_pair": self._token.value is not None}

    def _link(self) -> str:
        """The link by the name that the asking phone uses, which is known to work in this home."""
        if (token := self._token.value) is None:
            raise InputError("This page opens only on the device itself. Ask whoever installed it.")
        if _is_loopback(urlsplit(request.host_url).hostname or "localhost"):
            return self._token.address.link(int(request.environ["SERVER_PORT"]), token)
        return f"{request.host_url}?token={token}"

    def _link_as_json(self) -> Content:
        return Content(json.dumps({"link": self._link()}).encode(), "application/json")

    def _qr_code(self) -> Content:
        import segno  # Seldom needed, so it is kept out of the service's memory until then.

        picture = io.BytesIO()
        segno.make_qr(self._link()).save(picture, kind="svg", light="white", omitsize=True)
        return Content(picture.getvalue(), "image/svg+xml")

    def _revoke(self, _fields: dict[str, Any]) -> dict[str, Any]:
        """The phone that asks gets the new token, and so stays paired."""
        return {"token": self._token.revoke()}


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
