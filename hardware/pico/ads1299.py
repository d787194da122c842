"""This drives an ADS1299 on SPI, set up as on an OpenBCI Cyton. A sample allocates nothing."""

import time

from machine import SPI, Pin

CONFIG1, CONFIG2, CONFIG3, LOFF, CH1SET = 0x01, 0x02, 0x03, 0x04, 0x05
BIAS_SENSP, BIAS_SENSN, LOFF_SENSP, LOFF_SENSN, MISC1 = 0x0D, 0x0E, 0x0F, 0x10, 0x15
CHANNELS = 8

_START, _STOP, _RDATAC, _SDATAC, _READ, _WRITE = 0x08, 0x0A, 0x10, 0x11, 0x20, 0x40
_REFERENCE_SETTLE_MS = 150


class ChipError(Exception):
    pass


def default_registers() -> dict[int, int]:
    """Return registers for 250 Hz at gain 24, against SRB2, with every channel in the bias."""
    registers = {CONFIG1: 0x96, CONFIG2: 0xC0, CONFIG3: 0xEC, LOFF: 0x02, MISC1: 0x00}
    registers.update({BIAS_SENSP: 0xFF, BIAS_SENSN: 0xFF, LOFF_SENSP: 0x00, LOFF_SENSN: 0x00})
    registers.update({CH1SET + channel: 0x68 for channel in range(CHANNELS)})
    return registers


class Ads1299:
    def __init__(self, spi: SPI, select: Pin, reset: Pin, ready: Pin) -> None:
        self._spi, self._select, self._reset = spi, select, reset
        self._status = bytearray(3)
        self.edges = 0  # Samples made, whether or not they were read. It wraps.
        ready.irq(self._count_edge, Pin.IRQ_FALLING, hard=True)

    def reset(self) -> int:
        """Return the chip's ID, with the chip stopped and in its default state."""
        self._reset.value(0)
        time.sleep_ms(1)
        self._reset.value(1)
        time.sleep_ms(1)
        self.stop()
        identity = self._exchange(_READ, 0, 0)
        if identity & 0x1F != 0x1E:
            raise ChipError(f"no 8-channel ADS1299 answers (ID 0x{identity:02X})")
        self.write(default_registers())
        time.sleep_ms(_REFERENCE_SETTLE_MS)
        return identity

    def write(self, registers: dict[int, int]) -> None:
        """Write and verify registers. The chip must be stopped."""
        for address, value in registers.items():
            self._exchange(_WRITE | address, 0, value)
            writable = 0xFE if address == CONFIG3 else 0xFF
            if (self._exchange(_READ | address, 0, 0) ^ value) & writable:
                raise ChipError(f"register 0x{address:02X} does not keep its value")

    def start(self) -> None:
        self._exchange(_RDATAC)
        self._exchange(_START)

    def stop(self) -> None:
        self._exchange(_SDATAC)
        self._exchange(_STOP)

    def read_into(self, values: memoryview) -> bool:
        """Fetch the latest sample's 24 bytes, and say whether its frame was intact."""
        status = self._status
        self._select.value(0)
        self._spi.readinto(status)
        self._spi.readinto(values)
        self._deselect()
        # The lead-off comparators are off, so only the chip's own four pins may vary.
        return status[0] == 0xC0 and status[1] == 0 and status[2] < 0x10

    def _exchange(self, *sent: int) -> int:
        received = bytearray(len(sent))
        self._select.value(0)
        self._spi.write_readinto(bytes(sent), received)
        self._deselect()
        return received[-1]

    def _deselect(self) -> None:
        time.sleep_us(3)  # Four of the chip's clocks after the last bit.
        self._select.value(1)

    def _count_edge(self, _pin: Pin) -> None:
        self.edges = (self.edges + 1) & 0xFFFF  # A hard interrupt may not make a big integer.
