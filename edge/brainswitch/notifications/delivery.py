"""One attempt to deliver a message, and the carer's words for how it ended."""

import json
import os
import subprocess
import sys
from collections.abc import Mapping

from brainswitch.notifications import sender
from brainswitch.notifications.addresses import Address
from brainswitch.notifications.sender import Outcome
from brainswitch.notifications.wording import Message

TIMEOUT_S = 45.0
"""Apprise gives up on a silent server within 10 s. The rest is for starting it on a busy board."""

_INSTALLER = "Ask whoever installed the device"
FAILURES: Mapping[Outcome, str] = {
    Outcome.NOT_INSTALLED: "Apprise is not installed. The installer must add the 'notify' extra",
    Outcome.BAD_ADDRESS: "the address is not in a form that Apprise knows. Check how it is written",
    Outcome.NOT_ALLOWED: f"the address leads to the device itself. {_INSTALLER} to set that one up",
    Outcome.UNKNOWN_HOST: "the server's name was not found. Check the address and the network",
    Outcome.UNREACHABLE: (
        "the server did not answer. Check the network, and that the device is allowed to reach it"
    ),
    Outcome.BAD_CERTIFICATE: "no secure connection was made. Check the address and the clock",
    Outcome.REFUSED: "the server turned the message down. Check the address's topic or key",
    Outcome.CRASHED: f"the program that sends it could not run. {_INSTALLER}",
}


def deliver(address: Address, message: Message | None) -> Outcome:
    """Send a message and wait for the outcome. Given none, only check the address's form."""
    job = {
        "url": _with_priority(address) if message and message.is_alarm else address.url,
        "is_restricted": address.is_restricted,
        "message": message and message._asdict(),
    }
    try:
        done = subprocess.run(
            ["nice", "-n", "5", sys.executable, "-P", sender.__file__],
            input=json.dumps(job),  # Not as an argument, which any user could read.
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            timeout=TIMEOUT_S,
            # A proxy would hide where a connection really goes.
            env={**os.environ, "no_proxy": "*"} if address.is_restricted else None,
        )
        return Outcome(done.stdout.strip())
    except subprocess.TimeoutExpired:
        return Outcome.UNREACHABLE
    except (OSError, ValueError):
        return Outcome.CRASHED


def _with_priority(address: Address) -> str:
    """At its usual priority, ntfy gives one short buzz, which would wake nobody."""
    if address.service not in ("ntfy", "ntfys") or "priority=" in address.url:
        return address.url
    return f"{address.url}{'&' if '?' in address.url else '?'}priority=max"
