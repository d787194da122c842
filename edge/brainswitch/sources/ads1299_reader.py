"""This process fetches a PiEEG's samples, and writes them to its standard output.

The chip keeps a sample only until the next, 4 ms at most. A thread would miss that whenever
decoding held Python's lock, and a process of its own does not.
"""

import json
import os
import select
import struct
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from types import ModuleType
from typing import Any

from brainswitch.sources.ads1299_chip import VALUE_BYTES, Ads1299
from brainswitch.sources.base import SourceError
from brainswitch.support.errors import BrainswitchError, import_extra
from brainswitch.support.gpio import header_chip, load_gpiod

RECORD = struct.Struct(f"<BIq{VALUE_BYTES}s")
"""A record is a chip's index, its ready edge's number and monotonic nanoseconds, and its counts."""

# The shield's wiring, in BCM numbers, and the chip's timing.
_READY_PINS = (26, 13)
_SECOND_SELECT_PIN = 19  # The first chip is on the kernel's own select line.
_SPI_HZ = 2_000_000  # Up to 4 MHz, the chip needs no pause between a command's bytes.
_SELECT_HOLD_US = 3
_REFERENCE_SETTLE_S = 0.15
_SILENT_S = 0.5
"""A chip that gives no good sample for this long has failed. Chosen by judgement."""
_STALL_S = 0.05
"""A longer time between reads, with samples waiting, is this process's delay and not a chip's."""


def open_board(registers: Sequence[dict[int, int]], held: ExitStack) -> dict[Any, Ads1299]:
    """Start a chip for each set of registers. Each is keyed by the request for its ready line."""
    spidev, gpiod, header = import_extra("spidev", "spi"), load_gpiod(), header_chip()

    def claim(pin: int, **settings: Any) -> Any:
        config = {pin: gpiod.LineSettings(**settings)}
        try:
            return held.enter_context(gpiod.request_lines(header, config, "brainswitch"))
        except OSError as error:
            raise SourceError(
                f"cannot use GPIO{pin} ({error.strerror}). Stop whatever else is using it."
            ) from error

    line = gpiod.line
    # Claimed first, so that a second program cannot reset a chip that is in use.
    ready = [
        claim(pin, direction=line.Direction.INPUT, edge_detection=line.Edge.FALLING)
        for pin in _READY_PINS[: len(registers)]
    ]
    chips = [Ads1299("the chip for inputs 1-8", partial(_transfer, _open_spi(spidev, 0, held)))]
    if len(registers) > 1:
        selector = claim(_SECOND_SELECT_PIN, direction=line.Direction.OUTPUT, active_low=True)
        spi = _open_spi(spidev, 1, held)

        def transfer(data: bytes) -> bytes:
            selector.set_value(_SECOND_SELECT_PIN, line.Value.ACTIVE)
            try:
                return _transfer(spi, data)
            finally:
                selector.set_value(_SECOND_SELECT_PIN, line.Value.INACTIVE)

        chips.append(Ads1299("the chip for inputs 9-16", transfer))

    for chip, values in zip(chips, registers, strict=True):
        chip.configure(values)
    time.sleep(_REFERENCE_SETTLE_S)
    for request, chip in zip(ready, chips, strict=True):
        while request.wait_edge_events(0):  # From before the reset.
            request.read_edge_events()
        chip.start()
    return dict(zip(ready, chips, strict=True))


def _open_spi(spidev: ModuleType, device: int, held: ExitStack) -> Any:
    spi = spidev.SpiDev()
    try:
        spi.open(0, device)
    except OSError as error:
        remedy = (
            "Add this user to the spi group."
            if isinstance(error, PermissionError)
            else "Put dtparam=spi=on in /boot/firmware/config.txt and restart."
        )
        raise SourceError(f"cannot open /dev/spidev0.{device}. {remedy}") from error
    held.callback(spi.close)
    spi.mode = 1
    return spi


def _transfer(spi: Any, data: bytes) -> bytes:
    return bytes(spi.xfer2(list(data), _SPI_HZ, _SELECT_HOLD_US))


def records(board: dict[Any, Ads1299]) -> Iterator[bytes]:
    """Yield each sample that was read whole and in time. Others leave gaps in the edge numbers."""
    lines = list(board)
    silent_s = dict.fromkeys(lines, 0.0)
    now_s = time.monotonic()
    while True:
        ready = select.select(lines, [], [], _SILENT_S)[0]
        before_s, now_s = now_s, time.monotonic()
        for line in lines:
            silent_s[line] += min(now_s - before_s, _STALL_S) if ready else _SILENT_S
        for line in ready:
            edge = line.read_edge_events()[-1]
            values = board[line].read_values()
            # After a newer edge, the bytes may be of either sample, or of both.
            if values is not None and not line.wait_edge_events(0):
                silent_s[line] = 0.0
                yield RECORD.pack(lines.index(line), edge.line_seqno, edge.timestamp_ns, values)
        for line, chip in board.items():
            if silent_s[line] >= _SILENT_S:
                raise SourceError(
                    f"{chip.name} has stopped, or sends only corrupt frames. "
                    "Check the battery and the board's seating."
                )


def main() -> None:
    registers = [dict(pairs) for pairs in json.loads(sys.argv[1])]
    try:
        with ExitStack() as held:
            for record in records(open_board(registers, held)):
                os.write(sys.stdout.fileno(), record)
    except (BrainswitchError, OSError) as error:
        print(error, file=sys.stderr)
        sys.exit(getattr(error, "exit_status", 1))
