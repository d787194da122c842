"""These outputs press a key: on this computer through uinput, or on another as a USB gadget."""

import errno
import os
import stat
import string
import threading
from collections.abc import Mapping
from typing import Any, ClassVar

from brainswitch.outputs.base import Output, write_now
from brainswitch.support.device_uri import DeviceUri
from brainswitch.support.errors import BrainswitchError, import_extra, suggestion

# Each key's number on the keyboard page of the USB HID usage tables.
USAGES = {
    "space": 0x2C,
    "enter": 0x28,
    "tab": 0x2B,
    **{f"f{number}": 0x39 + number for number in range(1, 13)},
    **{key: 0x04 + index for index, key in enumerate(string.ascii_lowercase + "1234567890")},
}
_NO_HOST = "Plug the USB-C port into the other device, and wake it."


def _known_key(uri: DeviceUri, typed: str) -> str:
    if typed.casefold() not in USAGES:
        raise uri.refuse(f"there is no key {typed!r}. {suggestion(typed, USAGES)}")
    return typed.casefold()


class LocalKey(Output):
    """This output presses a key on this computer, through a virtual keyboard.

    The keyboard exists from the start, as listeners miss the keys of a new one.
    """

    def __init__(self, uri: DeviceUri) -> None:
        super().__init__(uri)
        key = _known_key(uri, uri.address)
        self._evdev = import_extra("evdev", "keys")
        self._type = self._evdev.ecodes.EV_KEY
        self._code = self._evdev.ecodes.ecodes[f"KEY_{key.upper()}"]
        self._keyboard: Any = None

    def connect(self) -> None:
        # udev takes a device for a keyboard only if it has the first 31 keys.
        codes = sorted({*range(1, 32), self._code})
        try:
            self._keyboard = self._evdev.UInput({self._type: codes}, name="brainswitch")
        except self._evdev.UInputError as error:
            raise BrainswitchError(
                "cannot write to /dev/uinput. Load the uinput module and join the uinput group, "
                "as install.sh (from `brainswitch setup installer`) does for the service."
            ) from error

    def set(self, pressed: bool) -> None:
        self._keyboard.write(self._type, self._code, int(pressed))
        self._keyboard.syn()

    def disconnect(self) -> None:
        keyboard, self._keyboard = self._keyboard, None
        if keyboard is not None:
            keyboard.close()  # The kernel releases the keys of a keyboard that goes.


class GadgetKey(Output):
    """This output presses a key on another computer, by acting as its USB keyboard.

    It writes a boot keyboard's reports: modifiers, a zero, and six slots for keys. A report stands
    for the whole keyboard, so each one lists the keys that any output holds on that device.
    """

    _held: ClassVar[list["GadgetKey"]] = []
    _reporting = threading.Lock()

    remedies: ClassVar[Mapping[int, str]] = {
        errno.ENOENT: "Run install.sh --hid (from `brainswitch setup installer`), and reboot.",
        errno.EACCES: "Add this user to the hidg group.",
        **dict.fromkeys((errno.EAGAIN, errno.ESHUTDOWN, errno.ENXIO, errno.EPIPE), _NO_HOST),
    }

    def __init__(self, uri: DeviceUri) -> None:
        super().__init__(uri, "key")
        self._path = uri.address
        self._device = os.path.realpath(uri.address)
        self._usage = USAGES[_known_key(uri, uri.options.get("key", "space"))]
        self._descriptor = -1

    def connect(self) -> None:
        self._descriptor = os.open(self._path, os.O_WRONLY | os.O_NONBLOCK | os.O_NOCTTY)
        mode = os.fstat(self._descriptor).st_mode
        if not (stat.S_ISCHR(mode) or stat.S_ISFIFO(mode)):  # Reports would overwrite a file.
            raise BrainswitchError("that is not a gadget. Name one, such as /dev/hidg0.")

    def set(self, pressed: bool) -> None:
        with self._reporting:
            others = [each for each in self._held if each is not self]
            self._held[:] = others  # A press that cannot be written is not held.
            held = [*others, self] if pressed else others
            usages = sorted({each._usage for each in held if each._device == self._device})
            write_now(self._descriptor, bytes([0, 0, *usages[:6]]).ljust(8, b"\0"))
            self._held[:] = held

    def check(self) -> None:
        # The gadget holds one report for a sleeping host. Let that be this one, and not a press.
        self.set(False)

    def disconnect(self) -> None:
        with self._reporting:
            self._held[:] = [each for each in self._held if each is not self]
        descriptor, self._descriptor = self._descriptor, -1
        if descriptor >= 0:
            os.close(descriptor)
