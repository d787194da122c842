"""A script that hands one message to Apprise. It reads a job as JSON, and prints an `Outcome`.

As a process of its own, it keeps Apprise's time and memory from the decision loop, and can be
killed. It imports nothing of brainswitch, so that it starts quickly. Apprise's own messages quote
the address, so none of them is passed on.
"""

import ipaddress
import json
import logging
import socket
import ssl
import sys
from enum import StrEnum, auto
from typing import Any


class Outcome(StrEnum):
    OK = auto()
    NOT_INSTALLED = auto()
    BAD_ADDRESS = auto()
    NOT_ALLOWED = auto()
    UNKNOWN_HOST = auto()
    UNREACHABLE = auto()
    BAD_CERTIFICATE = auto()
    REFUSED = auto()
    CRASHED = auto()


class _NotAllowedError(PermissionError):
    """A connection that an address from the page may not make."""


_CAUSES = (
    (_NotAllowedError, Outcome.NOT_ALLOWED),
    (socket.gaierror, Outcome.UNKNOWN_HOST),
    (ssl.SSLError, Outcome.BAD_CERTIFICATE),
    (OSError, Outcome.UNREACHABLE),
)


def is_another_computer(host: str) -> bool:
    """Whether an IP address is neither this device itself nor special, as link-local ones are."""
    ip = ipaddress.ip_address(host)
    ip = getattr(ip, "ipv4_mapped", None) or ip
    return not (ip.is_loopback or ip.is_link_local or ip.is_multicast or ip.is_unspecified)


def _refuse_this_device(event: str, args: tuple[Any, ...]) -> None:
    """An audit hook. It judges the address that is really connected to, whatever a name said."""
    if event != "socket.connect":
        return
    connection, peer = args
    if connection.family not in (socket.AF_INET, socket.AF_INET6):
        raise _NotAllowedError
    if not is_another_computer(peer[0]):
        raise _NotAllowedError


class _CauseFinder(logging.Handler):
    """Notes the exception that Apprise is handling when it logs, since it raises none."""

    cause = Outcome.REFUSED

    def emit(self, record: logging.LogRecord) -> None:
        errors, error = [], sys.exception()
        while error is not None:
            errors.append(error)
            error = error.__context__
        found = (cause for kind, cause in _CAUSES if any(isinstance(e, kind) for e in errors))
        self.cause = next(found, self.cause)


def _carry_out(job: dict[str, Any]) -> Outcome:
    """Send the job's message. If it has none, only check that the address is well formed."""
    try:
        import apprise
    except ImportError:
        return Outcome.NOT_INSTALLED
    logging.getLogger("apprise").addHandler(finder := _CauseFinder(logging.WARNING))
    if job["is_restricted"]:
        sys.addaudithook(_refuse_this_device)
    # Without an image, a phone fetches nothing from Apprise's site.
    asset = apprise.AppriseAsset(
        app_id="brainswitch", image_url_mask="", image_url_logo="", http_redirects=False
    )
    services = apprise.Apprise(asset=asset)
    # One at a time: `add` would take a string for a list of addresses.
    service = apprise.Apprise.instantiate(job["url"], asset=asset)
    if service is None or not services.add(service):
        return Outcome.BAD_ADDRESS
    if (message := job["message"]) is None:
        return Outcome.OK
    kind = apprise.NotifyType.WARNING if message["is_alarm"] else apprise.NotifyType.SUCCESS
    sent = services.notify(message["body"], message["title"], kind, apprise.NotifyFormat.TEXT)
    return Outcome.OK if sent else finder.cause


if __name__ == "__main__":
    print(_carry_out(json.load(sys.stdin)))
