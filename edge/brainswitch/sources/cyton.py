"""This source reads an OpenBCI Cyton or Cyton+Daisy, through its USB dongle."""

import contextlib
import errno
import logging
import os
import re
import select
import termios

import serial

from brainswitch.decoder.streams import Block, StreamInfo
from brainswitch.sources.base import Source, SourceError, SourceSpec
from brainswitch.sources.cyton_packets import (
    CHIP_CHANNELS,
    COUNTER_PERIOD,
    DEFAULT_GAIN,
    GAINS,
    PACKETS_PER_S,
    CytonParser,
    SpikeFilter,
)

logger = logging.getLogger("brainswitch")

CHANNEL_LETTERS = "12345678QWERTYUI"

_BAUD = 115_200
_READ_BYTES = 65_536
_LONGEST_REPLY_BYTES = 1024
# A board that was left streaming sends packets first, and those may hold "$$$" by chance.
_BANNER = re.compile(rb"(OpenBCI|ADS1299|Failure).*?\$\$\$", re.DOTALL)
_REPLY = re.compile(rb".*?\$\$\$", re.DOTALL)
# Firmware 1, whose banner names no version, ends these replies with a line instead.
_OLD_REPLY = re.compile(rb".*?(\$\$\$|(updating channel settings|daisy removed)\r?\n)", re.DOTALL)
_CHECK_BOARD = "Switch the board to PC, charge it and bring it near its dongle."
_REMEDIES = {
    errno.ENOENT: "Plug in the dongle, or check the port's name.",
    errno.EACCES: "Add this user to the dialout group.",
    errno.EAGAIN: "Close the other program that is using the port.",
}


class CytonSource(Source):
    """This source resets the board, reads from its banner whether it has a Daisy, and starts it."""

    when_silent = _CHECK_BOARD
    when_bursty = "Write 1 to the dongle's latency_timer, under /sys/bus/usb-serial/devices."
    start_up_s = 3.0  # A reset takes the firmware over a second, and the radio may have to repeat.

    def __init__(self, spec: SourceSpec) -> None:
        spec.allow("gain")
        self._spec = spec
        self._gain = int(spec.choice("gain", [str(gain) for gain in GAINS], str(DEFAULT_GAIN)))
        self._columns = list(spec.name_inputs(2 * CHIP_CHANNELS))
        self._port = serial.Serial(baudrate=_BAUD, exclusive=True)
        self._port.port = spec.address
        self._parser: CytonParser | None = None
        self._spikes = SpikeFilter()
        self._commands: list[bytes] = []
        self._reply = b""
        self._answer = _BANNER

    def open(self) -> None:
        try:
            self._port.open()
        except (serial.SerialException, termios.error) as error:
            remedy = _REMEDIES.get(error.args[0], "Check that it is the dongle's serial port.")
            raise SourceError(f"cannot open {self._spec.address}. {remedy}") from error
        try:
            self._port.set_low_latency_mode(True)
        except (ValueError, NotImplementedError):
            if "ttyUSB" in os.path.realpath(self._spec.address):
                logger.warning(
                    "%s refused low-latency mode: presses may lag 16 ms.", self._port.port
                )
        self._parser, self._commands, self._reply, self._answer = None, [], b"", _BANNER
        self._send(b"sv")

    def fileno(self) -> int:
        return self._port.fileno()

    def read(self) -> Block | None:
        data = self._read_port()
        if not data:
            return None
        if self._parser is None or self._commands:
            self._shake_hands(data)
            return None
        skipped_before = self._parser.skipped_bytes
        samples = self._spikes.feed(self._parser.feed(data).take(self._columns, axis=1))
        self.rejected_bytes += self._parser.skipped_bytes - skipped_before
        return samples if len(samples) else None

    def assume_layout(self) -> None:
        """Assume a Daisy only if its inputs are needed. Otherwise it will be switched off."""
        if self.info is None:
            needed = self._spec.expected or self._spec.names
            self._lay_out(daisy=bool(needed) and max(self._columns) >= CHIP_CHANNELS)

    def close(self) -> None:
        if self._port.is_open:
            with contextlib.suppress(OSError):
                self._send(b"s")  # Spares the board's battery.
            self._port.close()

    def _send(self, command: bytes) -> None:
        # pyserial's own write would wait, or spin, on a port that is stuck.
        os.write(self.fileno(), command)

    def _read_port(self) -> bytes:
        """Read all that is waiting. A terminal gives 4 kB a call, and nothing once unplugged."""
        data, port = b"", self.fileno()
        while len(data) < _READ_BYTES and select.select([port], [], [], 0)[0]:
            try:
                part = os.read(port, _READ_BYTES)
            except BlockingIOError:
                break
            except OSError:
                part = b""
            if not part and not data:
                raise SourceError(f"{self._spec.address} has gone. Plug the dongle in again.")
            data += part
            if len(part) < 2048:
                break
        return data

    def _shake_hands(self, data: bytes) -> None:
        """Send the next command once the last has been answered. `b` gets samples in reply."""
        self._reply = (self._reply + data)[-_LONGEST_REPLY_BYTES:]
        answer = self._answer.search(self._reply)
        if answer is None:
            return
        self._reply = b""
        if b"Failure" in answer[0]:
            raise SourceError(f"the board does not answer its dongle. {_CHECK_BOARD}")
        self.replies += 1
        if self._parser is None:
            self._answer = _REPLY if b"Firmware" in answer[0] else _OLD_REPLY
            self._set_up(daisy=b"Daisy" in answer[0])
        self._send(self._commands.pop(0))

    def _lay_out(self, *, daisy: bool) -> None:
        chips = 2 if daisy else 1
        named = self._spec.name_inputs(chips * CHIP_CHANNELS)
        self.info = StreamInfo("eeg", PACKETS_PER_S / chips, tuple(named.values()))
        self._columns, self.counter_period = list(named), COUNTER_PERIOD // chips

    def _set_up(self, *, daisy: bool) -> None:
        if self.info is None:
            self._lay_out(daisy=daisy)
        assert self.info
        wants_daisy = self.info.rate_hz < PACKETS_PER_S
        if wants_daisy and not daisy:
            raise SourceError("the board has no Daisy. Fit it, or start again without it.")
        self._parser, self._spikes = CytonParser(daisy=wants_daisy, gain=self._gain), SpikeFilter()
        if daisy and not wants_daisy:
            self._commands.append(b"c")
        # The fields: off, gain, kind of input, in the bias, on SRB2, on SRB1.
        for column, letter in enumerate(CHANNEL_LETTERS[: CHIP_CHANNELS * (1 + wants_daisy)]):
            if column not in self._columns:  # Left floating, it would feed its noise to the bias.
                self._commands.append(f"x{letter}160000X".encode())
            elif self._gain != DEFAULT_GAIN:
                self._commands.append(f"x{letter}0{GAINS.index(self._gain)}0110X".encode())
        self._commands.append(b"b")
