"""This says where a page is served, and who may then see it."""

import ipaddress
import logging
import re
import secrets
import socket
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from brainswitch.support.errors import InputError
from brainswitch.support.storage import disk_trouble, write_private

logger = logging.getLogger("brainswitch")

LOOPBACK = "127.0.0.1"
TOKEN_FILE = "page-token"

_FORM = re.compile(r"(?:(?P<host>[^:\[\]]+):|\[(?P<host6>.+)\]:)?(?P<port>[0-9]{1,5})")
_TOKEN = re.compile(r"[A-Za-z0-9_-]{22,}")


@dataclass(frozen=True)
class Address:
    """This is the IP address and port at which a page is served. Port 0 is any free one.

    The host is never a name, which could come to mean another place.
    """

    host: ipaddress.IPv4Address | ipaddress.IPv6Address
    port: int

    @classmethod
    def parse(cls, text: str) -> Self:
        problem = InputError(
            f"the page cannot be served at {text!r}. Give a port, as in 8765, or an IP address "
            "and a port, as in 0.0.0.0:8765."
        )
        if not (form := _FORM.fullmatch(text)) or int(form["port"]) >= 2**16:
            raise problem
        host = form["host"] or form["host6"] or LOOPBACK
        try:
            host = LOOPBACK if host == "localhost" else host
            return cls(ipaddress.ip_address(host), int(form["port"]))
        except ValueError:
            raise problem from None

    def listen(self) -> socket.socket:
        family = socket.AF_INET6 if self.host.version == 6 else socket.AF_INET
        return socket.create_server((str(self.host), self.port), family=family)

    @property
    def names(self) -> frozenset[str]:
        """Return the names that a browser may know this computer by, beside its IP address."""
        if self.host.is_loopback:
            return frozenset({"localhost"})
        return frozenset({"localhost", socket.gethostname().lower(), _local_name()})

    def link(self, port: int, token: str | None) -> str:
        literal = f"[{self.host}]" if self.host.version == 6 else str(self.host)
        host = _local_name() if self.host.is_unspecified else literal
        return f"http://{host}:{port}/" + (f"?token={token}" if token else "")

    def token(self, folder: Path | None) -> str | None:
        """Return the token that opens the page, or None on loopback, where none is needed.

        With a `folder` to keep it in, it stays the same, so that a bookmark lasts.
        """
        if self.host.is_loopback:
            return None
        token = new_token()
        if folder:
            try:
                if kept := read_token(folder):
                    return kept
                write_private(folder / TOKEN_FILE, token)
            except (OSError, InputError) as error:  # A full disk must not stop the switch.
                logger.warning("The page's link will not last: %s", disk_trouble(error, folder))
        return token


def new_token() -> str:
    return secrets.token_urlsafe(16)


def read_token(folder: Path) -> str | None:
    """Return the token that a state folder keeps, unless its file is missing or damaged."""
    try:
        text = (folder / TOKEN_FILE).read_text("latin-1").strip()
    except (FileNotFoundError, NotADirectoryError):
        return None
    return text if _TOKEN.fullmatch(text) else None


def _local_name() -> str:
    return f"{socket.gethostname().partition('.')[0].lower()}.local"
