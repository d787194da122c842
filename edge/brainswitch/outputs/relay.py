"""This output drives a relay or photo-MOS from a pin of the Raspberry Pi's header."""

import errno
import logging
from collections.abc import Mapping
from typing import Any, ClassVar

from brainswitch.outputs.base import Output
from brainswitch.support.device_uri import DeviceUri
from brainswitch.support.gpio import header_chip, load_gpiod

logger = logging.getLogger("brainswitch")

_PINS = [str(pin) for pin in range(2, 28)]  # 0 and 1 are kept for a HAT's identity chip.
_PULLED_UP = (2, 3)  # By 1.8 kilohms on the board, which the relay's own resistor cannot overcome.
_CONSOLE = 14


class Relay(Output):
    opens_unpowered = True
    remedies: ClassVar[Mapping[int, str]] = {
        errno.EBUSY: "Stop the program or overlay that holds the pin; gpioinfo names it.",
        errno.EACCES: "Add this user to the gpio group.",
    }

    def __init__(self, uri: DeviceUri) -> None:
        super().__init__(uri, "active", "contact")
        if uri.address not in _PINS:
            raise uri.refuse("give the pin's BCM number, from 2 to 27, as in gpio:17.")
        self._pin = int(uri.address)
        self._active_low = uri.choice("active", ("high", "low"), "high") == "low"
        self._normally_closed = uri.choice("contact", ("no", "nc"), "no") == "nc"
        if self._normally_closed and self.role != "call":
            raise uri.refuse("only a call can be normally closed. Add role=call, or drop contact.")
        if self._pin == _CONSOLE or (self._pin in _PULLED_UP and not self._active_low):
            self.hazard = (
                "this pin goes high as the Pi starts, which closes the relay. "
                "Move the relay to another, such as gpio:17."
            )
            if self.role != "switch":
                raise uri.refuse(self.hazard)
            # To refuse would leave a working home with no switch, and the pin as it was.
            logger.warning("%s: %s", self.name, self.hazard)
        self._gpiod = load_gpiod()
        self._lines: Any = None

    def connect(self) -> None:
        settings = self._gpiod.LineSettings(
            direction=self._gpiod.line.Direction.OUTPUT,
            output_value=self._value(closed=self._normally_closed),
            active_low=self._active_low,
        )
        self._lines = self._gpiod.request_lines(
            header_chip(), config={self._pin: settings}, consumer="brainswitch"
        )

    def set(self, pressed: bool) -> None:
        self._lines.set_value(self._pin, self._value(closed=pressed != self._normally_closed))

    def disconnect(self) -> None:
        if self._lines is not None:
            try:
                # A Pi goes on driving a pin that has been let go.
                self._lines.set_value(self._pin, self._value(closed=False))
            finally:
                lines, self._lines = self._lines, None
                lines.release()

    def _value(self, *, closed: bool) -> Any:
        values = self._gpiod.line.Value
        return values.ACTIVE if closed else values.INACTIVE
