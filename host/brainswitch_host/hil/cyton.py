"""An OpenBCI Cyton, with or without a Daisy, emulated on a pseudo-terminal or serial port."""

import contextlib
import os
import select
import threading
import time
import tty
from collections import deque
from typing import Self

import numpy as np

from brainswitch.lab.signals import Block
from brainswitch.lab.sources import (
    CHANNEL_LETTERS,
    CHIP_CHANNELS,
    COUNTER_PERIOD,
    DEFAULT_GAIN,
    FULL_SCALE_COUNTS,
    GAINS,
    PACKET_BYTES,
    PACKETS_PER_S,
    START_BYTE,
    microvolts_per_count,
)

_WAKE_S = 0.05  # The longest wait before the thread looks whether it should stop.
# The delays of firmware 3.1.5 add up to these. Each command also waits for two polls of the radio.
_RESET_S, _DAISY_RESET_S, _RADIO_S = 0.93, 1.06, 2 * 0.048
_FLOATING_UV = 20.0  # The hum that each floating input adds.
_SETTINGS_LENGTHS = {"x": 9, "z": 5}
_CHANNEL_OFF, _CHANNEL_ON = "12345678qwertyui", "!@#$%^&*QWERTYUI"
_NO_BOARD = "Failure: Communications timeout - Device failed to poll Host$$$"


def encode_packets(counts: Block, first_counter: int = 0, stop_byte: int = 0xC0) -> bytes:
    """(samples, 8 or 16) converter counts as packets. A row with a NaN is lost on the way."""
    lost = np.isnan(counts).any(axis=1)
    if counts.shape[1] > CHIP_CHANNELS:  # The Daisy's channels go first, in the even packet.
        counts = np.roll(counts, CHIP_CHANNELS, axis=1).reshape(-1, CHIP_CHANNELS)
        lost = np.repeat(lost, 2)
    clipped = np.clip(np.nan_to_num(counts), -FULL_SCALE_COUNTS - 1, FULL_SCALE_COUNTS)
    words = np.rint(clipped).astype(">i4", order="C").view(np.uint8).reshape(-1, CHIP_CHANNELS, 4)
    packets = np.zeros((len(counts), PACKET_BYTES), np.uint8)
    packets[:, 0] = START_BYTE
    packets[:, 1] = (first_counter + np.arange(len(counts))) % COUNTER_PERIOD
    packets[:, 2:26] = words[:, :, 1:].reshape(-1, 3 * CHIP_CHANNELS)
    packets[:, -1] = stop_byte
    return packets[~lost].tobytes()


class CytonEmulator:
    """Answers commands at `port` on a thread. Once `streaming` is set, give it samples to `play`.

    Clear `powered` for a board that is off or out of range while its dongle is plugged in, and set
    `mute` for a dongle that has hung. Given the descriptor of a serial `line`, it answers there.
    It is as slow as a real board, unless `reset_s` is given, which is then its only delay.

    Without `threaded`, it answers only when told the time by `serve`.
    """

    def __init__(
        self,
        *,
        daisy: bool = False,
        reset_s: float | None = None,
        line: int | None = None,
        firmware: int = 3,
        threaded: bool = True,
    ) -> None:
        self.powered = True
        self.mute = False
        self.streaming = threading.Event()
        self.commands: list[str] = []
        self.floating: set[int] = set()
        """Inputs, from 0, with nothing on them. Those in the bias loop add hum to all."""
        self._has_daisy, self._firmware = daisy, firmware
        self._radio_s = _RADIO_S if reset_s is None else 0.0
        self._reset_s = (_DAISY_RESET_S if daisy else _RESET_S) if reset_s is None else reset_s
        self._heard = ""
        self._due: deque[tuple[float, str]] = deque()
        self._uses_daisy = daisy
        self._counter = 0
        self._gains = np.full(2 * CHIP_CHANNELS, DEFAULT_GAIN)
        self._channel_on = np.ones(2 * CHIP_CHANNELS, bool)
        self._in_bias = np.ones(2 * CHIP_CHANNELS, bool)
        self._closing = threading.Event()
        self._writing = threading.Lock()
        if line is None:
            # Holding the far end open keeps the line up between one reader and the next.
            self._ends: tuple[int, ...] = os.openpty()
            tty.setraw(self._ends[-1])
        else:
            self._ends = (os.dup(line),)
        self._line = self._ends[0]
        os.set_blocking(self._line, False)
        self.port = os.ttyname(self._ends[-1])
        self._thread = threading.Thread(target=self._serve, name="cyton", daemon=True)
        if threaded:
            self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Unplug the dongle."""
        if not self._closing.is_set():
            self._closing.set()
            if self._thread.is_alive():
                self._thread.join()
            with self._writing:
                self.streaming.clear()
                for end in self._ends:
                    os.close(end)

    def encode(self, samples_uv: Block) -> bytes:
        """The next packets for (samples, channels) on the first inputs; the rest read zero."""
        chips = 2 if self._uses_daisy else 1
        inputs = chips * CHIP_CHANNELS
        counts = np.zeros((len(samples_uv), inputs))
        counts[:, : samples_uv.shape[1]] = samples_uv[:, :inputs]
        if noisy := sum(self._in_bias[each] for each in self.floating if each < inputs):
            time_s = (self._counter + chips * np.arange(len(counts))) / PACKETS_PER_S
            counts += noisy * _FLOATING_UV * np.sin(2 * np.pi * 50 * time_s)[:, None]
        counts *= (self._channel_on * self._gains / microvolts_per_count(1))[:inputs]
        first, self._counter = self._counter, self._counter + chips * len(counts)
        return encode_packets(counts, first)

    def play(self, samples_uv: Block) -> None:
        """Send samples if the board is streaming, waiting while the reader is behind."""
        if self.streaming.is_set() and self.powered:
            self.write(self.encode(samples_uv))

    def write(self, data: bytes, give_up: threading.Event | None = None) -> None:
        """Put any bytes on the line, such as damaged packets. See `write_all`."""
        with self._writing:
            if not (self.mute or self._closing.is_set()):
                write_all(self._line, data, give_up or self._closing)

    def serve(self, now_s: float) -> None:
        """Take the commands that have come, and carry out those whose delay is over."""
        heard = b""
        with contextlib.suppress(OSError):
            heard = os.read(self._line, 256)
        for letter in "" if self.mute else heard.decode("latin-1"):
            self._heard += letter
            if len(self._heard) >= _SETTINGS_LENGTHS.get(self._heard[0], 1):
                command, self._heard = self._heard, ""
                self.commands.append(command)
                if command == "v" and self.powered:
                    self.streaming.clear()
                # Commands that were sent together cross the radio together.
                start_s = max(now_s + self._radio_s, self._due[-1][0] if self._due else now_s)
                self._due.append((start_s + self._reset_s * (command == "v"), command))
        while self._due and self._due[0][0] <= now_s:
            command = self._due.popleft()[1]
            self._answer(self._execute(command) if self.powered else _NO_BOARD)

    def _serve(self) -> None:
        while not self._closing.is_set():
            wait_s = self._due[0][0] - time.monotonic() if self._due else _WAKE_S
            known = len(self.commands), self._heard
            woken = select.select([self._line], [], [], min(max(wait_s, 0), _WAKE_S))[0]
            self.serve(time.monotonic())
            if woken and known == (len(self.commands), self._heard):  # As when it is unplugged.
                self._closing.wait(_WAKE_S)

    def _answer(self, reply: str) -> None:
        if reply and not (self.streaming.is_set() and self.powered):
            self.write(reply.encode())

    def _execute(self, command: str) -> str:
        match command[0]:
            case "v":
                self.streaming.clear()
                self._uses_daisy = self._has_daisy
                self._execute("d")
                return self._banner()
            case "b":
                self._counter = 0
                self.streaming.set()
            case "s":
                self.streaming.clear()
            case "d":
                self._gains[:], self._channel_on[:], self._in_bias[:] = DEFAULT_GAIN, True, True
                return self._ended("updating channel settings to default")
            case "C":
                attached = "" if self._uses_daisy else "daisy attached"
                self._uses_daisy = self._has_daisy
                return f"{attached}16$$$" if self._has_daisy else "no daisy to attach!8$$$"
            case "c" if self._uses_daisy:
                self._uses_daisy = False
                return self._ended("daisy removed")
            case "V" if self._firmware > 1:
                return "v3.1.5$$$"
            case "x" | "z":
                return self._set_channel(command)
            case letter if letter in _CHANNEL_OFF:
                index = _CHANNEL_OFF.index(letter)
                self._channel_on[index] = self._in_bias[index] = False
            case letter if letter in _CHANNEL_ON:
                index = _CHANNEL_ON.index(letter)
                self._channel_on[index] = self._in_bias[index] = True
        return ""

    def _set_channel(self, command: str) -> str:
        channel = CHANNEL_LETTERS.find(command[1])
        if channel < 0 or command[-1] != command[0].upper():
            return "Failure: invalid channel settings$$$"
        if command[0] == "z":
            return f"Success: Lead off set for {channel + 1}$$$"
        if command[3] not in "0123456":
            return "Failure: invalid gain$$$"
        self._channel_on[channel], self._gains[channel] = command[2] == "0", GAINS[int(command[3])]
        self._in_bias[channel] = command[5] == "1"
        if self._firmware == 1:
            said = f"done receiving settings for channel {channel + 1}\r\nupdating channel settings"
            return self._ended(f"ready to accept new channel settings\r\n{said}")
        return f"Success: Channel set for {channel + 1}$$$"

    def _ended(self, reply: str) -> str:
        return reply + ("\r\n" if self._firmware == 1 else "$$$")

    def _banner(self) -> str:
        daisy = "On Daisy ADS1299 Device ID: 0x3E\n" if self._has_daisy else ""
        version = "Firmware: v3.1.2\n" if self._firmware > 1 else ""
        return (
            f"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n{daisy}"
            f"LIS3DH Device ID: 0x33\n{version}$$$"
        )


def write_all(descriptor: int, data: bytes, give_up: threading.Event) -> None:
    """Write to a non-blocking descriptor at its reader's pace; after `give_up`, only what fits."""
    rest = memoryview(data)
    while rest:
        try:
            rest = rest[os.write(descriptor, rest) :]
        except BlockingIOError:
            if give_up.is_set():
                return
            select.select([], [descriptor], [], _WAKE_S)
