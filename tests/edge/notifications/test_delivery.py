"""The real Apprise, against servers of our own on loopback."""

import errno
import json
import socket
from dataclasses import replace

import pytest

from brainswitch.notifications import delivery
from brainswitch.notifications.addresses import (
    STORE,
    Address,
    page_address,
    store_addresses,
    stored_addresses,
)
from brainswitch.notifications.delivery import FAILURES, deliver
from brainswitch.notifications.sender import Outcome, is_another_computer
from brainswitch.notifications.wording import Message
from brainswitch.runtime.settings import Settings
from brainswitch.support import storage
from brainswitch.support.errors import InputError
from tests.support.receiver import SECRET, Receiver

pytest.importorskip("apprise")

MESSAGE = Message("Calling for you", "“Ça brûle” <b>")


@pytest.fixture
def receiver():
    with Receiver() as started:
        yield started


def test_ntfy_gets_the_text_unchanged_at_a_priority_that_wakes(receiver):
    assert deliver(Address(receiver.ntfy_url), MESSAGE) == Outcome.OK
    got = receiver.next()
    assert (got["topic"], got["title"], got["message"]) == (SECRET, *MESSAGE[:2])
    assert got["headers"]["X-Priority"] == "max" and "X-Icon" not in got["headers"]


def test_each_failure_is_told_apart_and_nothing_is_printed(receiver, capfd):
    receiver.status = 307
    assert deliver(Address(receiver.url), MESSAGE) == Outcome.REFUSED
    assert receiver.messages.qsize() == 1  # The redirection was not followed.
    assert (
        deliver(Address(receiver.url.replace("json", "jsons")), MESSAGE) == Outcome.BAD_CERTIFICATE
    )
    assert deliver(Address(f"nonesuch://{SECRET}"), None) == Outcome.BAD_ADDRESS
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"json://127.0.0.1:{deaf.getsockname()[1]}/{SECRET}"
        assert deliver(Address(url), MESSAGE) == Outcome.UNREACHABLE
    assert capfd.readouterr() == ("", "")
    assert FAILURES.keys() == set(Outcome) - {Outcome.OK}


def test_an_attempt_that_hangs_is_ended(receiver, monkeypatch):
    receiver.open.clear()
    monkeypatch.setattr(delivery, "TIMEOUT_S", 0.5)
    assert deliver(Address(f"{receiver.url}?rto=600"), MESSAGE) == Outcome.UNREACHABLE


def test_an_address_from_the_page_cannot_reach_the_device_even_by_a_name(receiver):
    url = receiver.ntfy_url.replace("127.0.0.1", "localhost")
    assert deliver(page_address(url, "", False, Settings()), MESSAGE) == Outcome.NOT_ALLOWED
    assert receiver.messages.empty()


def test_only_another_computers_address_is_allowed():
    """This only classifies text. Nothing is connected to."""
    assert all(map(is_another_computer, ["192.0.2.7", "2001:db8::7"]))
    assert not any(map(is_another_computer, ["127.0.0.2", "::ffff:127.0.0.1", "::", "fe80::1"]))


@pytest.mark.parametrize(
    "url",
    [
        f"json://127.0.0.1/{SECRET}",
        f"syslog://{SECRET}",
        f"ntfy://127.0.0.1/{SECRET}?attach=a",
        f"ntfy://127.0.0.1/{SECRET}?priority=max;+Header=a",
        f"ntfy://127.0.0.1/{SECRET}?%72edirect=yes",
        f"ntfy://127.0.0.1/a json://127.0.0.1/{SECRET}",
        f"ntfy://127.0.0.1/{SECRET * 50}",
        SECRET,
        "",
    ],
)
def test_the_page_takes_only_plain_addresses_and_quotes_none(url):
    with pytest.raises(InputError) as refusal:
        page_address(url, "", False, Settings())
    assert SECRET not in str(refusal.value)


def test_stored_addresses_are_private_and_follow_the_installers_rule(tmp_path):
    settings = Settings(state_dir=tmp_path, notify_from_page="any")
    address = page_address(f"json://127.0.0.1/{SECRET}", "Night", True, settings)
    store_addresses(tmp_path, [address, Address("json://127.0.0.1/the-installers")])
    assert stored_addresses(settings) == [address] and SECRET not in repr(address)
    assert (tmp_path / STORE).stat().st_mode & 0o777 == 0o600
    assert stored_addresses(replace(settings, notify_from_page="off")) == []
    with pytest.raises(InputError, match="Add them again"):
        stored_addresses(replace(settings, notify_from_page="services"))
    (tmp_path / STORE).write_text(json.dumps({"version": 1, "addresses": SECRET}))
    with pytest.raises(InputError) as refusal:
        stored_addresses(settings)
    assert SECRET not in str(refusal.value)


def test_consent_to_send_words_can_be_withdrawn_on_a_full_disk(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    settings = Settings(state_dir=tmp_path, notify_from_page="any")
    address = page_address(f"json://127.0.0.1/{SECRET}", "Night", True, settings)
    store_addresses(tmp_path, [address])
    monkeypatch.setattr(storage, "write_private", full)
    for left in ([replace(address, with_words=False)], []):
        store_addresses(tmp_path, left)
        assert stored_addresses(settings) == left
