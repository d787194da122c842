"""The secret in the page's link, which can be replaced while the page is served."""

import contextlib
import threading
from pathlib import Path

from brainswitch.support.errors import BrainswitchError, InputError
from brainswitch.support.page_address import TOKEN_FILE, Address, new_token, read_token
from brainswitch.support.storage import disk_trouble, write_private


class PageToken:
    """The token that opens the page now. `value` is None on loopback, where none is needed."""

    def __init__(self, address: Address, folder: Path | None = None) -> None:
        self.address, self._folder = address, folder
        self.value = address.token(folder)
        self._changing = threading.Lock()

    def reload(self) -> None:
        """Take up a token that `brainswitch pair --revoke` has written."""
        if self.value and self._folder:
            with self._changing, contextlib.suppress(OSError):
                self.value = read_token(self._folder) or self.value

    def revoke(self) -> str:
        """Replace the token, so that every earlier link stops working, and return the new one."""
        if self.value is None:
            raise InputError("This page opens only on the device itself, so it has no links.")
        with self._changing:
            token = new_token()
            if self._folder:
                try:
                    write_private(self._folder / TOKEN_FILE, token)
                except (OSError, InputError) as error:
                    trouble = disk_trouble(error, self._folder)
                    raise BrainswitchError(f"The old links still work: {trouble}") from error
            self.value = token
        return token
