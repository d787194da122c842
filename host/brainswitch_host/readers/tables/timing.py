"""A table's rate and gaps: by its counter if it has one, or else by its time column."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from brainswitch.lab.signals import RATES_HZ, Floats, Kind
from brainswitch.support.errors import InputError
from brainswitch_host.readers.checks import warn
from brainswitch_host.readers.rates import USUAL_HZ, question_measured_rate, question_stated_rate
from brainswitch_host.readers.sampling import RATE_REMEDY, Sampling, may_be_counter, rough_rate_hz
from brainswitch_host.readers.tables.exports import Export
from brainswitch_host.readers.tables.table import Table

_SAME_RATE = 0.03  # An amplifier's own oscillator may be 2.5 % off.
_MIN_JUDGED_S = 10.0  # Stamps that come in bursts need this long to show a rate.


class TableTiming:
    """This places a table's rows in time. `kind` is what the table holds."""

    def __init__(self, table: Table, export: Export, kind: Kind, given_hz: float | None) -> None:
        self._table, self._export, self._kind, self._given_hz = table, export, kind, given_hz
        self._stated_hz = given_hz or table.stated_rate_hz()
        self._rate_hz = self._stated_hz or export.rate_hz

    def sampling(
        self, numbers: Mapping[int, Floats], clock: Sequence[int], counters: Sequence[int]
    ) -> Sampling:
        """`numbers` has each column's values. `clock` names the time column, if there is one."""
        times_s = self._seconds(clock[0], numbers[clock[0]]) if clock else None
        counted = (self._counted(numbers[column], times_s) for column in counters)
        sampling = next(filter(None, counted), None)
        if times_s is None:
            if self._rate_hz is None:
                raise InputError(f"it states no rate, and has no time column. {RATE_REMEDY}")
            return sampling or Sampling.even(self._rate_hz, len(next(iter(numbers.values()))))
        sampling = sampling or self._timed(times_s)
        if self._rate_hz is None and self._kind == "eeg":
            question_measured_rate(self._table.path, sampling.rate_hz)
        elif self._rate_hz and sampling.times_s[-1] > _MIN_JUDGED_S:
            self._question(sampling, times_s)
        return sampling

    def _seconds(self, column: int, times: Floats) -> Floats:
        last = times[-1]  # Unix time may be in milliseconds or microseconds.
        usual_s = 1e-6 if last > 1e14 else 1e-3 if last > 1e11 else 1.0
        return times * (self._table.seconds_per(column) or usual_s)

    def _question(self, sampling: Sampling, times_s: Floats) -> None:
        """Compare the stated rate with the stamps', unless those are in some other unit."""
        with suppress(InputError):
            delivered_hz = sampling.delivered_hz(times_s)
            if _SAME_RATE < abs(delivered_hz / sampling.rate_hz - 1) < 0.9 and not self._given_hz:
                question_stated_rate(self._table.path, "it", sampling.rate_hz, delivered_hz)

    def _counted(self, counts: Floats, times_s: Floats | None) -> Sampling | None:
        """The sampling by a column that may be a counter; None if it is none, or gives no rate."""
        known = bool(self._export.counter)
        if not (known or may_be_counter(counts, times_s)):
            return None
        rate_hz = self._rate_hz
        if not known and rate_hz and times_s is not None and rough_rate_hz(times_s) < rate_hz / 10:
            return None  # The times are not seconds, and would pass for lost turns of the counter.
        if not rate_hz and times_s is not None:
            with suppress(InputError):  # The stamps alone will then say what is wrong with them.
                if unscaled := Sampling.from_counter(counts, None, RATES_HZ[self._kind][1]):
                    rate_hz = unscaled.delivered_hz(times_s)
            if not rate_hz or not RATES_HZ[self._kind][0] <= rate_hz <= RATES_HZ[self._kind][1]:
                return None
            nearest_hz = float(USUAL_HZ[np.abs(USUAL_HZ - rate_hz).argmin()])
            if known and math.isclose(nearest_hz, rate_hz, rel_tol=0.01):
                rate_hz = nearest_hz
        return Sampling.from_counter(counts, times_s, rate_hz) if rate_hz else None

    def _timed(self, times_s: Floats) -> Sampling:
        table, stated_hz, rate_hz = self._table, self._stated_hz, self._rate_hz
        found_hz, (lowest_hz, highest_hz) = rough_rate_hz(times_s), RATES_HZ[self._kind]
        for scale in (1.0, 1e-3, 1e-6, 1e3, 1 / stated_hz) if stated_hz else (1.0,):
            if rate_hz and math.isclose(found_hz / scale, rate_hz, rel_tol=_SAME_RATE):
                return Sampling.from_times(times_s * scale, rate_hz)
        counts = table.matching(self._export.counter)
        if rate_hz and (self._given_hz or counts or (stated_hz and table.dated)):
            warn(table.path, f"its time column does not fit {rate_hz:g} Hz, and is ignored.")
            return Sampling.even(rate_hz, len(times_s))
        if stated_hz:
            raise InputError(f"its time column disagrees with {rate_hz:g} Hz. {RATE_REMEDY}")
        if found_hz < 0.99 * lowest_hz or found_hz > 1.01 * highest_hz:
            remedy = "If the times are not seconds, give the rate with --file-rate."
            raise InputError(
                f"its time column gives {found_hz:.4g} samples a second, which cannot be "
                f"{self._kind}. "
                f"{'Record it again with a row for every sample.' if table.dated else remedy}"
            )
        return Sampling.from_times(times_s)
