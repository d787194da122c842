"""This source reads a PiEEG shield: one or two ADS1299 converters on a Raspberry Pi's SPI bus."""

import json
import os
import subprocess
import sys

import numpy as np

from brainswitch.decoder.streams import Block, Floats, StreamInfo
from brainswitch.sources.ads1299_chip import INPUT_CODES, RATE_CODES, register_values
from brainswitch.sources.ads1299_clock import Retimer
from brainswitch.sources.ads1299_reader import RECORD
from brainswitch.sources.base import Source, SourceError, SourceSpec
from brainswitch.sources.cyton_packets import (
    CHIP_CHANNELS,
    GAINS,
    microvolts_per_count,
)
from brainswitch.support.errors import InputError

_READER = "from brainswitch.sources.ads1299_reader import main; main()"
_READ_BYTES = 2048 * RECORD.size  # The reader writes whole records, so this reads whole ones.
_GAIN = 12
"""The default gain gives 375 mV each way. Dry electrodes' offsets reach the 187 mV of gain 24."""
_SETTLE_S = 0.05
"""The signal begins this long after the first sample, once both chips and the retiming run."""


class PiEegSource(Source):
    """This source starts the reader process, and retimes and joins its chips' samples."""

    when_silent = "Check that the board is powered and fully seated."
    reopen_when_silent = False  # The reader has a timer of its own, which starts once it has.

    def __init__(self, spec: SourceSpec) -> None:
        spec.allow("gain", "rate", "input")
        if spec.address not in ("8", "16"):
            raise spec.refuse("say how many inputs the board has: pieeg:8 or pieeg:16.")
        gain = int(spec.choice("gain", [str(gain) for gain in GAINS], str(_GAIN)))
        self._rate_hz = int(spec.choice("rate", [str(rate) for rate in RATE_CODES], "250"))
        signal = spec.choice("input", INPUT_CODES, "electrodes")
        inputs = int(spec.address)
        named = spec.name_inputs(inputs)
        self.info = StreamInfo("eeg", self._rate_hz, tuple(named.values()))
        self._columns = list(named)
        self._scale_uv = microvolts_per_count(gain)
        used = np.isin(range(inputs), self._columns).reshape(-1, CHIP_CHANNELS).tolist()
        self._registers = [register_values(self._rate_hz, gain, signal, each) for each in used]
        self._reader: subprocess.Popen[bytes] | None = None
        self._clocks: list[Retimer] = []
        self._unpaired: list[Floats] = []

    def open(self) -> None:
        registers = json.dumps([list(values.items()) for values in self._registers])
        self._reader = subprocess.Popen(
            [sys.executable, "-P", "-c", _READER, registers],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            process_group=0,  # Ctrl-C is for this process, which then ends the reader.
        )
        os.set_blocking(self.fileno(), False)
        self._clocks = []
        self._unpaired = [np.empty((0, CHIP_CHANNELS)) for _ in self._registers]

    def fileno(self) -> int:
        assert self._reader and self._reader.stdout
        return self._reader.stdout.fileno()

    def read(self) -> Block | None:
        try:
            data = os.read(self.fileno(), _READ_BYTES)
        except BlockingIOError:
            return None
        if not data:
            raise self._failure()
        for chip, number, time_ns, values in RECORD.iter_unpack(data):
            if not self._clocks:
                start_s = time_ns / 1e9 + _SETTLE_S
                self._clocks = [
                    Retimer(self._rate_hz, CHIP_CHANNELS, start_s) for _ in self._registers
                ]
            # Each count is read with the byte after it; the shift drops that and keeps the sign.
            counts = np.ndarray(CHIP_CHANNELS, ">i4", values + b"\0", strides=3) >> 8
            self._clocks[chip].add(number, time_ns / 1e9, counts * self._scale_uv)
        return self._pair()

    def close(self) -> None:
        if self._reader:
            with self._reader:
                self._reader.kill()
            self._reader = None

    def _pair(self) -> Block | None:
        """Join the chips' samples side by side, as far as all of them have come."""
        chips = [
            np.concatenate([earlier, clock.take()])
            for earlier, clock in zip(self._unpaired, self._clocks, strict=True)
        ]
        whole = min(map(len, chips))
        self._unpaired = [rows[whole:] for rows in chips]
        return np.hstack([rows[:whole] for rows in chips])[:, self._columns] if whole else None

    def _failure(self) -> InputError | SourceError:
        assert self._reader and self._reader.stderr
        said = self._reader.stderr.read().decode(errors="replace").splitlines()
        message = said[-1] if said else "the process that reads the board was stopped."
        permanent = self._reader.wait() == InputError.exit_status
        return InputError(message) if permanent else SourceError(message)
