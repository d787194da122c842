"""The set-up page's section for notifications: adding, testing and removing addresses."""

import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from brainswitch.notifications.addresses import Address, page_address, store_addresses
from brainswitch.notifications.delivery import FAILURES, deliver
from brainswitch.notifications.messenger import Messenger, Recipient
from brainswitch.notifications.sender import Outcome
from brainswitch.runtime.observer import Inbox
from brainswitch.runtime.settings import Settings
from brainswitch.support.errors import BrainswitchError, InputError
from brainswitch.support.storage import disk_trouble
from brainswitch.web.plugin import PagePlugin
from brainswitch.web.routes import Action, Routes

MAX_ADDRESSES = 4
"""A call starts a process for each address, and a small board has room for only a few."""
MAX_NAME_CHARS = 40
_MAX_REQUEST_BYTES = 2048


class NotificationSetup(PagePlugin):
    """Takes addresses from the page, and never gives one back."""

    def __init__(self, settings: Settings, messenger: Messenger, inbox: Inbox) -> None:
        self._settings, self._messenger, self._inbox = settings, messenger, inbox
        self._added = tuple(r.address for r in messenger.recipients if r.address.is_from_page)
        self._changing = threading.Lock()

    def routes(self) -> Routes:
        takers = {
            "add": self._add,
            "remove": self._remove,
            "words": self._words,
            "test": self._test,
        }
        return Routes(
            actions={
                f"/notifications/{verb}": Action(_MAX_REQUEST_BYTES, take)
                for verb, take in takers.items()
            }
        )

    def requests(self) -> Mapping[str, Callable[[Any], None]]:
        return {"acknowledge_outage": self._acknowledge_outage}

    def view(self) -> dict[str, Any]:
        messenger = self._messenger
        notifications = {
            "can_add": self._settings.notify_from_page != "off",
            "repeat_min": messenger.timing.repeat_s / 60,
            "outage_min": messenger.timing.outage_s / 60,
            "outage_is_open": bool(messenger.recipients) and messenger.outage.stage == "open",
            "addresses": [_row(each) for each in messenger.recipients],
        }
        return {"notifications": notifications}

    def _add(self, fields: dict[str, Any]) -> None:
        url, name = _field(fields, "url", str), _field(fields, "name", str).strip()
        if len(name) > MAX_NAME_CHARS:
            raise InputError(f"Give a name of up to {MAX_NAME_CHARS} letters.")
        address = page_address(url, name, _field(fields, "with_words", bool), self._settings)
        with self._changing:
            if any(each.url == address.url for each in self._added):
                raise InputError("That address is already in the list.")
            if len(self._added) >= MAX_ADDRESSES:
                raise InputError(f"The page keeps up to {MAX_ADDRESSES} addresses. Remove one.")
            if (outcome := deliver(address, None)) != Outcome.OK:
                raise InputError(f"It was not added: {FAILURES[outcome]}.")
            self._save((*self._added, address))

    def _remove(self, fields: dict[str, Any]) -> None:
        url = self._changeable(fields).url
        with self._changing:
            self._save(tuple(each for each in self._added if each.url != url))

    def _words(self, fields: dict[str, Any]) -> None:
        chosen = replace(self._changeable(fields), with_words=_field(fields, "with_words", bool))
        with self._changing:
            self._save(tuple(chosen if each.url == chosen.url else each for each in self._added))

    def _test(self, fields: dict[str, Any]) -> None:
        self._inbox.do(partial(self._messenger.send_test, self._recipient(fields)))

    def _acknowledge_outage(self, value: Any) -> None:
        if value is not True:
            raise InputError("the request: acknowledge_outage must be true.")
        self._inbox.do(self._messenger.acknowledge_outage)

    def _recipient(self, fields: dict[str, Any]) -> Recipient:
        number = _field(fields, "number", int)
        for recipient in self._messenger.recipients:
            if recipient.number == number:
                return recipient
        raise InputError("That address is no longer in the list.")

    def _changeable(self, fields: dict[str, Any]) -> Address:
        if not (address := self._recipient(fields).address).is_from_page:
            raise InputError("Only whoever installed the device can change that address.")
        return address

    def _save(self, addresses: tuple[Address, ...]) -> None:
        if folder := self._settings.state_dir:
            try:
                store_addresses(folder, addresses)
            except (OSError, InputError) as error:
                raise BrainswitchError(f"Nothing changed: {disk_trouble(error, folder)}") from error
        self._added = addresses
        self._inbox.do(partial(self._messenger.set_page_addresses, addresses))


def _field(fields: dict[str, Any], key: str, kind: type) -> Any:
    """Return a request's field. The error does not quote it, since it may be an address."""
    if type(value := fields.get(key)) is not kind:
        raise InputError(f"the request: {key} is missing, or of the wrong type.")
    return value


def _row(recipient: Recipient) -> dict[str, Any]:
    address, delivered_s = recipient.address, recipient.delivered_s
    return {
        "number": recipient.number,
        "name": address.name,
        "service": address.service,
        "with_words": address.with_words,
        "is_from_page": address.is_from_page,
        "is_sending": recipient.wants_test or bool(recipient.attempt and recipient.notice),
        "failure": FAILURES.get(recipient.outcome, ""),
        "delivered_age_s": None if delivered_s is None else time.monotonic() - delivered_s,
    }
