"""This resamples a converter's output from its own oscillator onto the host's clock, with no I/O.

An ADS1299 may run 2.5 % off, which would move every frequency as much and pull it away from the
other sensors. The two chips of a 16-channel board may also differ from each other.
"""

import math

import numpy as np

from brainswitch.decoder.streams import Floats
from brainswitch.sources.base import SourceError

# These were chosen by judgement, around the oscillator's tolerance of 2.5 %.
_TAPS = np.arange(-3, 5)
"""Lagrange interpolation reads the samples at these offsets."""
_MEMORY_S = 10.0
"""The converter's rate is fitted over this much of the past."""
_LARGEST_CORRECTION = 0.1
"""One edge's error counts for at most this share of a period, so a late interrupt moves little."""
_LARGEST_ERROR_S = 0.05
"""An edge further than this from its expected time is a failure."""
_LARGEST_RATE_ERROR = 0.05
"""A rate that is off by more than this share is a failure too."""
_LAGRANGE = np.linalg.inv(np.vander(_TAPS, increasing=True))


class Retimer:
    """A retimer gives a sample at `start_s` and every 1 / `rate_hz` after, four samples late."""

    def __init__(self, rate_hz: float, channels: int, start_s: float) -> None:
        self._rate_hz, self._start_s = rate_hz, start_s
        self._missing = np.full(channels, np.nan)
        self._period_s = 1 / rate_hz
        self._number = self._edges = self._given = 0
        self._times_s: list[float] = []
        self._rows: list[Floats] = []

    def add(self, number: int, time_s: float, row: Floats) -> None:
        """Take a sample, with the 32-bit number and the time of its edge."""
        if self._rows:
            steps = (number - self._number) % 2**32
            if steps > _MEMORY_S * self._rate_hz:
                raise SourceError("the board went unread for too long, and is being restarted.")
            last_s = self._times_s[-1]
            time_s = self._smooth(time_s, last_s + steps * self._period_s, steps)
            for step in range(1, steps):
                self._times_s.append(last_s + (time_s - last_s) * step / steps)
                self._rows.append(self._missing)
        self._number = number
        self._edges += 1
        self._times_s.append(time_s)
        self._rows.append(row)

    def take(self) -> Floats:
        """Return the new (samples, channels), with a NaN row for each that was lost."""
        count, before, after = len(self._rows), -_TAPS[0], _TAPS[-1]
        if count < len(_TAPS):
            return np.empty((0, len(self._missing)))
        stop = max(self._given, math.ceil((self._times_s[-after] - self._start_s) * self._rate_hz))
        wanted_s = self._start_s + np.arange(self._given, stop) / self._rate_hz
        places = np.interp(wanted_s, self._times_s, np.arange(count))
        whole = np.clip(places.astype(int), before, count - after - 1)

        rows = np.array(self._rows)
        lost = np.isnan(rows[:, 0])
        if lost.any():  # Bridged for their neighbours' sake, so that a gap does not widen.
            known = np.flatnonzero(~lost)
            rows = np.column_stack([np.interp(range(count), known, each) for each in rows[known].T])
        weights = np.vander(places - whole, len(_TAPS), increasing=True) @ _LAGRANGE
        samples = np.einsum("nt,ntc->nc", weights, rows[whole[:, None] + _TAPS])
        samples[lost[np.rint(places).astype(int)] | (places < before)] = np.nan

        self._given = stop
        kept = count - len(_TAPS)
        while lost[kept]:
            kept -= 1
        del self._times_s[:kept], self._rows[:kept]
        return samples

    def _smooth(self, time_s: float, expected_s: float, steps: int) -> float:
        """Remove the interrupts' jitter from an edge's time, by a running linear fit."""
        error_s = time_s - expected_s
        # While few edges have been seen, one late interrupt must not set the rate.
        n = min(self._edges + 8, _MEMORY_S * self._rate_hz)
        max_s = _LARGEST_CORRECTION * self._period_s
        correction_s = min(max(error_s, -max_s), max_s)
        self._period_s += 6 / (n * (n + 1)) * correction_s / steps
        off_rate = abs(self._period_s * self._rate_hz - 1) > _LARGEST_RATE_ERROR
        if abs(error_s) > _LARGEST_ERROR_S or (off_rate and self._edges > self._rate_hz):
            raise SourceError(
                f"the board does not keep to {self._rate_hz:g} samples a second. "
                "Check its battery and seating."
            )
        return expected_s + 2 * (2 * n - 1) / (n * (n + 1)) * correction_s
