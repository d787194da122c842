"""This gives one ADS1299 the OpenBCI Cyton's serial commands and packets."""

import time

import ads1299
from ads1299 import CH1SET, CHANNELS, CONFIG2, Ads1299, ChipError

_TURN_OFF, _TURN_ON = "12345678", "!@#$%^&*"
_LENGTHS = {"x": 9, "z": 5}
_EXPIRY_MS = 1000
# Letter: (CONFIG2, every channel's input)
_TEST_SIGNALS = {"0": (0xC0, 1), "-": (0xD0, 5), "=": (0xD1, 5), "[": (0xD4, 5), "]": (0xD5, 5)}
_POWER_DOWN, _SRB2, _INPUT, _SRB1 = 0x80, 0x08, 0x07, 0x20


class Cyton:
    def __init__(self, chip: Ads1299) -> None:
        self.streaming = False
        self._chip = chip
        self._registers = ads1299.default_registers()
        self._packet = bytearray(b"\xa0" + bytes(31) + b"\xc0")
        self._values = memoryview(self._packet)[2:26]
        self._first_edge = self._read_edge = 0
        self._command = ""
        self._began_ms = time.ticks_ms()

    def next_packet(self) -> bytearray | None:
        """Return the packet of a new sample, or None if there is none.

        The counter follows the chip's edges, so the host sees each sample that was missed.
        """
        edge = self._chip.edges
        if edge == self._read_edge or not self.streaming:
            return None
        self._read_edge = edge
        if not self._chip.read_into(self._values) or self._chip.edges != edge:
            return None
        self._packet[1] = (edge - self._first_edge) & 0xFF
        return self._packet

    def receive(self, byte: int) -> str:
        """Take a byte from the host, and return any reply. Text never interrupts packets."""
        now_ms = time.ticks_ms()
        if not self._command or time.ticks_diff(now_ms, self._began_ms) > _EXPIRY_MS:
            self._command, self._began_ms = "", now_ms
        self._command += chr(byte)
        if len(self._command) < _LENGTHS.get(self._command[0], 1):
            return ""
        command, self._command = self._command, ""
        try:
            reply = self._execute(command)
        except ValueError:
            reply = "Failure: invalid settings"
        except ChipError as error:
            self.streaming = False
            reply = f"Failure: {error}"
        return reply + "$$$" if reply and not self.streaming else ""

    def _execute(self, command: str) -> str:
        letter = command[0]
        if letter == "v":
            self.streaming = False
            self._registers = ads1299.default_registers()
            identity = self._chip.reset()
            return (
                f"OpenBCI format, brainswitch Pico\nOn Board ADS1299 Device ID: 0x{identity:02X}\n"
            )
        if letter == "d":
            self._registers = ads1299.default_registers()
            return self._apply("updating channel settings to default")
        if letter == "x":
            self._set_channel(*_fields(command, 8, 1, 6, 7, 1, 1, 1))
            return self._apply(f"Success: Channel set for {command[1]}")
        if letter == "z":
            number, positive, negative = _fields(command, 8, 1, 1)
            self._set_bit(ads1299.LOFF_SENSP, number, positive)
            self._set_bit(ads1299.LOFF_SENSN, number, negative)
            return self._apply(f"Success: Lead off set for {number}")
        if letter in _TEST_SIGNALS:
            self._registers[CONFIG2], source = _TEST_SIGNALS[letter]
            for address in range(CH1SET, CH1SET + CHANNELS):
                self._registers[address] = self._registers[address] & ~_INPUT | source
            return self._apply("Success: Configured internal test signal.")
        if letter in _TURN_OFF + _TURN_ON:
            self._switch_channel(
                (_TURN_OFF + _TURN_ON).index(letter) % CHANNELS, letter in _TURN_ON
            )
            return self._apply("")
        if letter == "b" and not self.streaming:
            self._apply("")  # The chip may have lost power, and its registers, since they were set.
            self._read_edge = self._chip.edges
            self._first_edge = self._read_edge + 1
            self.streaming = True
            self._chip.start()
        elif letter == "s":
            self.streaming = False
            self._chip.stop()
        return {"C": "no daisy to attach!8", "V": "brainswitch Pico 1"}.get(letter, "")

    def _apply(self, reply: str) -> str:
        self._chip.stop()
        self._chip.write(self._registers)
        if self.streaming:
            self._read_edge = self._chip.edges
            self._chip.start()
        return reply

    def _set_channel(
        self, number: int, off: int, gain: int, source: int, bias: int, srb2: int, srb1: int
    ) -> None:
        self._registers[CH1SET + number - 1] = off * _POWER_DOWN | gain << 4 | srb2 * _SRB2 | source
        self._registers[ads1299.MISC1] = srb1 * _SRB1
        self._set_bit(ads1299.BIAS_SENSP, number, bias)
        self._set_bit(ads1299.BIAS_SENSN, number, bias)

    def _switch_channel(self, index: int, on: bool) -> None:
        """Switch a channel on or off. One that is off also leaves the reference and the bias."""
        setting = self._registers[CH1SET + index] & ~(_POWER_DOWN | _SRB2)
        self._registers[CH1SET + index] = setting | (_SRB2 if on else _POWER_DOWN)
        self._set_bit(ads1299.BIAS_SENSP, index + 1, on)
        self._set_bit(ads1299.BIAS_SENSN, index + 1, on)

    def _set_bit(self, address: int, number: int, value: int) -> None:
        bit = 1 << (number - 1)
        self._registers[address] = self._registers[address] & ~bit | (bit if value else 0)


def _fields(command: str, *largest: int) -> list[int]:
    """Parse the digits between a letter and its capital. The first is a channel, from 1."""
    digits = [int(digit) for digit in command[1:-1]]
    too_large = any(digits[index] > limit for index, limit in enumerate(largest))
    if too_large or digits[0] == 0 or command[-1] != command[0].upper():
        raise ValueError
    return digits
