"""This checks the addresses to which a call is sent. No finding quotes one."""

import contextlib
import stat
from collections.abc import Iterator

from brainswitch.notifications.addresses import Address, installers_addresses, stored_addresses
from brainswitch.notifications.delivery import FAILURES, deliver
from brainswitch.notifications.sender import Outcome
from brainswitch.notifications.wording import TEST
from brainswitch.ops.doctor.finding import Finding
from brainswitch.runtime.settings import Settings
from brainswitch.support.errors import InputError

_SUBJECT = "notifications"


def numbered_addresses(settings: Settings) -> dict[str, Address]:
    """The addresses that can be read, each under the name that the status would give it."""
    addresses: list[Address] = []
    for read in (installers_addresses, stored_addresses):
        with contextlib.suppress(InputError):
            addresses += read(settings)
    return {each.label(number): each for number, each in enumerate(addresses, start=1)}


def check_notifications(settings: Settings, *, send: bool) -> Iterator[Finding]:
    """Check the form of each address, and with `send`, send a test to it."""
    for read in (installers_addresses, stored_addresses):
        try:
            read(settings)
        except InputError as error:
            yield Finding("FAIL", _SUBJECT, str(error))
    addresses = numbered_addresses(settings)
    path = settings.notify_file
    if path and path.is_file() and path.stat().st_mode & stat.S_IROTH:
        remedy = f"Run: sudo chgrp brainswitch {path}; sudo chmod 640 {path}"
        yield Finding("warn", _SUBJECT, f"any user can read the addresses. {remedy}")
    for label, address in addresses.items():
        if (outcome := deliver(address, TEST if send else None)) != Outcome.OK:
            yield Finding("FAIL", _SUBJECT, f"{label}: {FAILURES[outcome]}.")
        elif send:
            yield Finding("ok", _SUBJECT, f"{label} took a test. See that it reached the phone")
        else:
            yield Finding("ok", _SUBJECT, f"{label} is well formed; --press sends a test")
