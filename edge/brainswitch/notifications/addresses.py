"""Where notifications go: the installer's addresses, and those that were added on the page.

An address is a secret, since it holds a topic or a key. No error or `repr` here quotes one.
"""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from brainswitch.runtime.settings import Settings
from brainswitch.support.errors import InputError
from brainswitch.support.storage import write_even_if_full
from brainswitch.support.toml_file import build, toml_text

STORE = "notifications.json"
MAX_URL_CHARS = 500

_SCHEME = re.compile(r"([a-z][a-z0-9]{1,19})://", re.IGNORECASE)
# Each of these sends a fixed kind of request. Apprise's json:// and form://, and options that add
# headers or name files, would let whoever has the page's link send anything from inside the home.
_PAGE_SERVICES = re.compile(r"(ntfy|gotify|hassio|mqtt)s?|pover|tgram")
_PAGE_OPTIONS = {"auth", "expire", "mode", "priority", "qos", "retry", "sound", "token"}
_NTFY_LINK = re.compile(r"^https://(?=ntfy\.sh/)", re.IGNORECASE)


@dataclass(frozen=True)
class Address:
    """An Apprise URL, with what may be sent to it."""

    url: str = field(repr=False)
    name: str = ""
    """What the carer calls it. It is shown on the page, and kept out of the log."""
    with_words: bool = False
    """The person has agreed that the words of an urgent message go here."""
    is_from_page: bool = False
    is_restricted: bool = False
    """It may not lead to the device itself."""

    @property
    def service(self) -> str:
        """The URL's scheme, such as "ntfys", which is the one part of it that may be shown."""
        return scheme[1].lower() if (scheme := _SCHEME.match(self.url)) else "unknown"

    def label(self, number: int) -> str:
        """What stands for it in the status and in `doctor`'s report."""
        return f"address {number} ({self.service})"


@dataclass(frozen=True)
class _Entry:
    url: str = field(repr=False)
    name: str
    with_words: bool


@dataclass(frozen=True)
class _Store:
    version: int
    addresses: tuple[_Entry, ...]


def installers_addresses(settings: Settings) -> list[Address]:
    """Read `notify_file`, which has an address on each line, and comments that begin with #."""
    if settings.notify_file is None:
        return []
    lines = [line.strip() for line in toml_text(settings.notify_file).split("\n")]
    urls = dict.fromkeys(line for line in lines if line and not line.startswith("#"))
    if not urls:
        raise InputError(f"{settings.notify_file} has no address. Put one on each line.")
    return [Address(url, with_words=settings.notify_words) for url in urls]


def page_address(url: str, name: str, with_words: bool, settings: Settings) -> Address:
    """Make an address of what was typed on the page, or raise `InputError` if it is not allowed."""
    if settings.notify_from_page == "off":
        raise InputError("Only whoever installed the device can add an address.")
    url = _NTFY_LINK.sub("ntfys://", url.strip())
    if len(url) > MAX_URL_CHARS or not _SCHEME.match(url) or not re.fullmatch(r"[!-~]+", url):
        raise InputError("Give one address, with no spaces, such as ntfys://ntfy.sh/your-topic.")
    is_restricted = settings.notify_from_page != "any"
    address = Address(url, name, with_words, is_from_page=True, is_restricted=is_restricted)
    options = {each.partition("=")[0] for each in re.split("[?&;]", url)[1:]}
    if is_restricted and not (
        _PAGE_SERVICES.fullmatch(address.service) and options <= _PAGE_OPTIONS
    ):
        raise InputError(
            "The page takes plain addresses of ntfy, Pushover, Telegram, Gotify, Home Assistant "
            "and MQTT. Whoever installed the device can set up any other."
        )
    return address


def stored_addresses(settings: Settings) -> list[Address]:
    """Read the addresses that were added on the page, under the rules that hold now."""
    if settings.state_dir is None or settings.notify_from_page == "off":
        return []
    path = settings.state_dir / STORE
    try:
        entries = build(_Store, json.loads(path.read_bytes()), path).addresses
        return [page_address(each.url, each.name, each.with_words, settings) for each in entries]
    except (FileNotFoundError, NotADirectoryError):
        return []
    except (OSError, ValueError, RecursionError):
        # The cause is left out, since it may quote the file.
        raise InputError("the saved addresses cannot be used. Add them again in Set-up.") from None


def store_addresses(folder: Path, addresses: Iterable[Address]) -> None:
    entries = [
        {"url": each.url, "name": each.name, "with_words": each.with_words}
        for each in addresses
        if each.is_from_page
    ]
    # A full disk must not stop the person from withdrawing their consent.
    write_even_if_full(folder / STORE, json.dumps({"version": 1, "addresses": entries}))
