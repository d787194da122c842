"""This parses the OpenBCI Cyton's byte stream into microvolts. It has no port and no clock.

A packet is 0xA0, a counter, 8 channels of 3 bytes, 6 auxiliary bytes and a stop byte 0xCn. It has
no checksum, and both marks also occur in the data, so only stepping counters prove the framing.
"""

import numpy as np

from brainswitch.decoder.streams import Floats

# OpenBCI's packet format, and the ADS1299's data sheet.
PACKET_BYTES = 33
PACKETS_PER_S = 250
CHIP_CHANNELS = 8
START_BYTE = 0xA0
COUNTER_PERIOD = 256
FULL_SCALE_COUNTS = 2**23 - 1
GAINS = (1, 2, 4, 6, 8, 12, 24)
DEFAULT_GAIN = 24

# Framing and damaged samples. These were chosen by judgement.
_LOCK_PACKETS = 4
"""The framing is trusted after this many packets with consecutive counters."""
_IMPLAUSIBLE_STEP_UV = 1000.0
"""A Daisy's first sample is replaced by its second if they differ by more than this."""
_MIN_SPIKE_UV = 200.0
"""A smaller jump than this is never a spike."""
_SPIKE_OVER_USUAL = 4
"""A spike is over this many times the range of the `_USUAL_SAMPLES` before it."""
_USUAL_SAMPLES = 8

_NO_ROWS = np.empty((0, CHIP_CHANNELS))


def microvolts_per_count(gain: int) -> float:
    return 4.5e6 / gain / FULL_SCALE_COUNTS


class CytonParser:
    """This turns bytes into (samples, 8 or 16) microvolts, with a NaN row for each sample lost.

    Packets wait while the parser locks on and are then all delivered, the first included.
    """

    def __init__(self, *, daisy: bool = False, gain: int = DEFAULT_GAIN) -> None:
        self.skipped_bytes = 0
        self.lost_packets = 0
        self._daisy = daisy
        self._scale_uv = microvolts_per_count(gain)
        self._buffer = b""
        self._locked = False
        self._next_counter: int | None = None
        self._unpaired: Floats = _NO_ROWS
        self._began_at_zero = False

    def feed(self, data: bytes) -> Floats:
        buffer, at = self._buffer + data, 0
        parts: list[Floats] = []
        while len(buffer) - at >= PACKET_BYTES * (1 if self._locked else _LOCK_PACKETS):
            run = _count_stepping_packets(buffer, at)
            if run and self._locked and buffer[at + 1] == self._next_counter:
                parts.append(self._decode(buffer, at, run))
                self._next_counter = (buffer[at + 1] + run) % COUNTER_PERIOD
                at += run * PACKET_BYTES
            elif self._locked:
                self._locked = False
            elif run >= _LOCK_PACKETS and not self._repeats(buffer[at + 1]):
                parts.append(self._lock_on(buffer[at + 1]))
            else:  # Noise, or a packet sent twice.
                found = buffer.find(START_BYTE, at + 1)
                skip = (found if found >= 0 else len(buffer)) - at
                self.skipped_bytes += skip
                at += skip
        self._buffer = buffer[at:]
        rows = parts[0] if len(parts) == 1 else np.concatenate([_NO_ROWS, *parts])
        return self._pair(rows) if self._daisy else rows

    def _repeats(self, counter: int) -> bool:
        return (counter + 1) % COUNTER_PERIOD == self._next_counter

    def _lock_on(self, counter: int) -> Floats:
        """Trust the packets from `counter` on, and return rows for those missed before it."""
        if self._next_counter is None:
            missed = counter % 2 if self._daisy else 0
            self._began_at_zero = counter == 0
        else:
            missed = (counter - self._next_counter) % COUNTER_PERIOD
        self._locked, self._next_counter = True, counter
        self.lost_packets += missed
        return np.full((missed, CHIP_CHANNELS), np.nan)

    def _decode(self, buffer: bytes, at: int, packets: int) -> Floats:
        # Read each 3-byte value with the byte after it; the shift drops that and keeps the sign.
        words = np.ndarray((packets, CHIP_CHANNELS), ">i4", buffer, at + 2, (PACKET_BYTES, 3))
        return np.multiply(words >> 8, self._scale_uv)

    def _pair(self, rows: Floats) -> Floats:
        """Join each even packet (channels 9-16) to the odd one after it (channels 1-8)."""
        rows = np.concatenate([self._unpaired, rows])
        whole = len(rows) // 2 * 2
        self._unpaired = rows[whole:]
        samples = np.concatenate([rows[1:whole:2], rows[0:whole:2]], axis=1)
        if self._began_at_zero:
            # The board averages two conversions, and has made only one by its first packet.
            # Filters start from the first value, so a wild one would ring for seconds.
            self._began_at_zero = False
            first, second = samples[:2, CHIP_CHANNELS:]
            if np.abs(first - second).max() > _IMPLAUSIBLE_STEP_UV:
                first[:] = second
        samples[np.isnan(samples[:, 0] + samples[:, -1])] = np.nan
        return samples


class SpikeFilter:
    """This marks a sample with a corrupt data byte as lost, before it rings in the filters.

    The converter's own filter spreads any real change over three samples, so a value that leaps
    far out of its recent range and straight back was damaged on the way. Only a sample that leaps
    is delayed, until the next one shows which it was.
    """

    def __init__(self) -> None:
        self._recent: Floats | None = None
        self._held = 0

    def feed(self, samples_uv: Floats) -> Floats:
        recent = samples_uv[:0] if self._recent is None else self._recent
        rows, first = np.concatenate([recent, samples_uv]), len(recent) - self._held
        self._held = 0
        leaps = (np.abs(rows[1:] - rows[:-1]) > _MIN_SPIKE_UV).any(axis=1)
        for at in (np.flatnonzero(leaps) + 1).tolist():
            if at >= max(first, _USUAL_SAMPLES):
                self._judge(rows, at)
        self._recent = rows[-_USUAL_SAMPLES - 1 :].copy()
        return rows[first : len(rows) - self._held]

    def _judge(self, rows: Floats, at: int) -> None:
        before = rows[at - _USUAL_SAMPLES : at]
        usual_uv = np.fmax.reduce(before) - np.fmin.reduce(before)
        leap_uv = np.abs(rows[at] - before[-1])
        wild = leap_uv > np.maximum(_SPIKE_OVER_USUAL * usual_uv, _MIN_SPIKE_UV)
        if not wild.any():
            return
        if at + 1 == len(rows):
            self._held = 1
        elif not (np.abs(rows[at + 1] - before[-1]) > leap_uv / _SPIKE_OVER_USUAL)[wild].all():
            rows[at] = np.nan


def _count_stepping_packets(buffer: bytes, at: int) -> int:
    """Count the whole, well framed packets with consecutive counters that begin at `at`."""
    count, first = 0, buffer[at + 1]
    for start in range(at, len(buffer) - PACKET_BYTES + 1, PACKET_BYTES):
        if (
            buffer[start] != START_BYTE
            or buffer[start + 1] != (first + count) % COUNTER_PERIOD
            or buffer[start + PACKET_BYTES - 1] >> 4 != 0xC
        ):
            break
        count += 1
    return count
