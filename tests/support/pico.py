"""The Pico's firmware, unchanged, in a real MicroPython, wired to the model of the ADS1299.

Each time the firmware feeds its watchdog, it waits for the test's next step.
"""

import json
import subprocess
import sys
from pathlib import Path

from tests.support.ads1299_model import Ads1299Model

FIRMWARE = Path(__file__).parents[2] / "hardware/pico"
WIRES = {"miso": 16, "cs": 17, "sck": 18, "mosi": 19, "drdy": 20, "reset": 21}


class Pico:
    def __init__(self):
        self.chip, self.now_ms, self._selected = Ads1299Model(), 0, False
        self.during_read = []
        """Samples for the chip to make in the middle of SPI transfers."""
        self._from_host, self._to_host = bytearray(), bytearray()
        board = Path(__file__).with_name("pico_board.py")
        self._process = subprocess.Popen(
            [sys.executable, "-m", "micropython_unix", "-X", "heapsize=200K", board, FIRMWARE],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self._run_until_fed()

    def close(self):
        with self._process:
            self._process.kill()

    def send(self, data):
        """Bytes from the host. Returns what the firmware writes."""
        self._from_host += data
        return b"".join([self.notice(0) for _ in data])

    def play(self, samples_uv, *, missed=0):
        """The chip converts each sample. The firmware is too slow for the `missed` before each."""
        written = b""
        for sample_uv in samples_uv:
            if self.chip.converting:
                self.chip.convert(sample_uv)
            written += self.notice((1 + missed) * self.chip.converting)
        return written

    def notice(self, edges=1):
        """One turn of the firmware's loop, after that many falls of DRDY."""
        self._answer(edges)
        self._run_until_fed()
        written, self._to_host = bytes(self._to_host), bytearray()
        return written

    def _answer(self, value):
        print(json.dumps(value), file=self._process.stdin, flush=True)

    def _run_until_fed(self):
        while (line := self._process.stdout.readline()) != '["feed"]\n':
            assert line.startswith("["), line + self._process.stdout.read()
            name, *args = json.loads(line)
            self._answer(self._serve(name, args))

    def _serve(self, name, args):
        match name, args:
            case "wire", (signal,):
                return WIRES[signal]
            case "pin", (number, level):
                if number == WIRES["cs"]:
                    self._selected = not level
                    self.chip.select()
                elif number == WIRES["reset"] and not level:
                    self.chip.reset()
                return 1
            case "spi", (sent,):
                answer = self.chip.exchange(sent) if self._selected else bytes(len(sent))
                if edges := min(len(self.during_read), 1):
                    self.chip.convert(self.during_read.pop())
                return list(answer), edges
            case "ticks_ms", _:
                return self.now_ms
            case "waiting", _:
                return min(len(self._from_host), 1)
            case "read", _:
                return self._from_host.pop(0)
            case "write", (data,):
                self._to_host += bytes(data)
        return None
