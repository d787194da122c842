"""This drives TI's ADS1299 converter. Commands, registers and frames follow data sheet SBAS499."""

import time
from collections.abc import Callable, Sequence

from brainswitch.sources.base import SourceError
from brainswitch.sources.cyton_packets import CHIP_CHANNELS, GAINS

RATE_CODES = {250: 0x96, 500: 0x95, 1000: 0x94}
INPUT_CODES = {"electrodes": 0, "shorted": 1, "test": 5}
VALUE_BYTES = 3 * CHIP_CHANNELS

_WAKEUP, _RESET, _START, _RDATAC, _SDATAC = 0x02, 0x06, 0x08, 0x10, 0x11
_READ, _WRITE = 0x20, 0x40
_ID, _CONFIG1, _CONFIG2, _CONFIG3, _CH1SET, _GPIO, _MISC1 = 0x00, 0x01, 0x02, 0x03, 0x05, 0x14, 0x15
_READ_ONLY_BITS = {_CONFIG3: 0x01}
_CHANNEL_OFF = 0x81
_RESET_S = 0.001
# A frame has no checksum. Its status ends with the chip's own four pins, which are set to a
# pattern, so that a shifted frame or a chip that has reset itself shows in all 24 bits.
_STATUS = bytes([0xC0, 0x00, 0x08])


def register_values(rate_hz: int, gain: int, signal: str, used: Sequence[bool]) -> dict[int, int]:
    """Return the registers that must differ from a reset chip's, by address.

    An open input picks up noise, so unused ones are switched off.
    """
    channel = GAINS.index(gain) << 4 | INPUT_CODES[signal]
    return {
        _CONFIG1: RATE_CODES[rate_hz],
        _CONFIG2: 0xD0,  # The test wave is made on the chip: 1.875 mV each way, near 1 Hz.
        _CONFIG3: 0xEC,  # The internal 4.5 V reference, and the bias electrode at mid-supply.
        **{_CH1SET + index: channel if on else _CHANNEL_OFF for index, on in enumerate(used)},
        _GPIO: _STATUS[2] << 4,
        _MISC1: 0x20,  # Every channel is measured against SRB1, the reference electrode.
    }


class Ads1299:
    """This is one converter. `transfer` exchanges bytes over SPI, with the chip selected."""

    def __init__(self, name: str, transfer: Callable[[bytes], bytes]) -> None:
        self.name, self._transfer = name, transfer

    def configure(self, values: dict[int, int]) -> None:
        """Reset the chip, check its identity, and write and verify these registers."""
        self._command(_WAKEUP, _RESET)
        time.sleep(_RESET_S)
        self._command(_SDATAC)  # A reset chip streams, and ignores its registers while it does.
        if (identity := self._read(_ID)) & 0x1F != 0x1E:
            raise SourceError(
                f"{self.name} gives the ID {identity:#04x}, not that of an 8-channel ADS1299. "
                "Check that the board is powered, fully seated and has that many inputs."
            )
        for address, value in values.items():
            self._transfer(bytes([_WRITE | address, 0, value]))
        for address, value in values.items():
            if ((held := self._read(address)) ^ value) & ~_READ_ONLY_BITS.get(address, 0):
                raise SourceError(
                    f"register {address:#04x} of {self.name} holds {held:#04x} after "
                    f"{value:#04x} was written. Check the battery and the board's seating."
                )

    def start(self) -> None:
        self._command(_RDATAC, _START)

    def read_values(self) -> bytes | None:
        """Return the latest eight big-endian 24-bit counts, or None if the frame is corrupt."""
        frame = self._transfer(bytes(len(_STATUS) + VALUE_BYTES))
        return frame[len(_STATUS) :] if frame.startswith(_STATUS) else None

    def _command(self, *opcodes: int) -> None:
        for opcode in opcodes:
            self._transfer(bytes([opcode]))

    def _read(self, address: int) -> int:
        return self._transfer(bytes([_READ | address, 0, 0]))[2]
