"""Finding the rate and the gaps of rows that each carry a time or a count."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from brainswitch.lab.signals import Block, Floats, Indices, Kind, StreamInfo
from brainswitch.support.errors import InputError
from brainswitch_host.readers.checks import check_gaps
from brainswitch_host.readers.rates import USUAL_HZ, USUAL_WITHIN
from brainswitch_host.readers.timeline import Axis, assemble, find_segments, pieces_of
from brainswitch_host.recording import Stream

RATE_REMEDY = "Give its samples a second with --file-rate."
_IN_ORDER = "Put the rows in order, and give each recording a file of its own."
_PAUSE_S = 1.0  # No computer stamps a sample this late, and all that follow it.


@dataclass(frozen=True, eq=False)
class Sampling:
    """Where a file's rows belong on an even time axis."""

    rate_hz: float
    positions: Indices
    """Each row's sample number, rising."""
    zero_s: float = 0.0
    """The first row's time on the file's own clock."""

    @classmethod
    def even(cls, rate_hz: float, rows: int) -> Self:
        return cls(rate_hz, np.arange(rows))

    @classmethod
    def from_times(cls, times_s: Floats, rate_hz: float | None = None) -> Self:
        """The sampling of rows with these times, which may be rounded or jittery.

        They also give the rate, unless it is known.
        """
        rows, rough_hz = len(times_s), rough_rate_hz(times_s)
        if np.isnan(rough_hz):
            raise InputError(f"its times do not rise from row to row. {RATE_REMEDY}")
        elapsed_s = times_s - times_s[0]
        check_gaps(float(np.ptp(elapsed_s)), rows / rough_hz)
        likely_hz = rate_hz if rate_hz and abs(rate_hz / rough_hz - 1) < 0.03 else rough_hz
        segments = find_segments(np.arange(rows), elapsed_s, rows, likely_hz, _IN_ORDER)
        if rate_hz is None:
            fitted_s = np.hstack([s.start_s + s.period_s * np.arange(s.rows) for s in segments])
            signal_s = sum(segment.rows * segment.period_s for segment in segments)
            rate_hz, blur_s = rows / signal_s, 3 * float(np.std(elapsed_s - fitted_s))
            if blur_s > max(0.01 * signal_s, 2 / rate_hz):
                raise InputError(f"its times are too coarse to give a rate. {RATE_REMEDY}")
            # A whole number is the real rate if it moves no sample by more than a trifle.
            drift_s = abs(round(rate_hz) / rate_hz - 1) * signal_s
            whole = drift_s < min(max(0.5 / rate_hz, 0.005, blur_s), 0.005 * signal_s)
            rate_hz = float(round(rate_hz) if whole else f"{rate_hz:.7g}")
        pieces = Axis(segments, rate_hz, segments[0].start_s).pieces
        shifts = np.repeat([p.position - p.stored for p in pieces], [p.rows for p in pieces])
        return cls(rate_hz, np.arange(rows) + shifts, float(times_s[0]))

    @classmethod
    def from_counter(cls, counts: Floats, times_s: Floats | None, rate_hz: float) -> Self | None:
        """The sampling of rows that carry a sample counter; None if it does not count.

        The counter shows lost samples, and the clock shows any whole wraps that were lost.
        """
        if not len(steps := np.diff(counts)) or np.isnan(steps).all():
            return None
        if (steps == 0).mean() > 0.3:
            counts = _ganglion_samples(counts)
        top, turns = np.nanmax(counts), (np.diff(counts) < 0).any()
        period = 256 if top < 256 and (top > 200 or not turns) else top + 1 if turns else np.inf
        steps = np.diff(counts) % max(period, 1)
        usual = np.nanmedian(steps)
        if usual not in (1, 2) or (steps != usual).mean() > 0.2:
            return None
        samples, turn = np.fmax(np.rint(steps / usual), 1), period / usual
        if times_s is not None:
            late = np.where(times_s > 0, times_s, np.nan) * rate_hz - np.r_[0, samples.cumsum()]
            for at in np.flatnonzero(np.diff(late) > turn / 2):  # A stalled link catches up.
                stays = np.nanmin(late[at + 1 : at + 2 + round(3 * rate_hz)]) - late[at]
                samples[at] += max(np.rint(stays / turn), 0) * turn
        check_gaps(samples.sum() / rate_hz, len(counts) / rate_hz)
        zero_s = 0.0 if times_s is None else float(np.nan_to_num(times_s[0]))
        return cls(rate_hz, np.r_[0, samples.cumsum()].astype(np.intp), zero_s)

    def delivered_hz(self, times_s: Floats) -> float:
        """The rate that the rows' time stamps give, counting the lost samples too."""
        if (known := np.isfinite(times_s)).sum() < 2:
            raise InputError(f"its rows have no times. {RATE_REMEDY}")
        every = np.arange(self.positions[-1] + 1)
        return self.from_times(np.interp(every, self.positions[known], times_s[known])).rate_hz

    @property
    def times_s(self) -> Floats:
        return self.positions / self.rate_hz

    def stream(self, kind: Kind, rows: Block) -> Stream:
        """The rows in their places, as channels that have yet to be named."""
        info = StreamInfo(kind, self.rate_hz, ("",) * rows.shape[1])
        stored = np.arange(len(rows))
        pieces = pieces_of(stored, self.positions - stored, len(rows))
        return assemble(info, pieces, lambda start, stop: rows[start:stop])


def may_be_counter(counts: Floats, times_s: Floats | None) -> bool:
    """Whether a column that is named like a count may be the amplifier's own.

    It is not if it counts packets, starts again with each trial, or was made afterwards: row
    numbers run straight on through a pause.
    """
    steps = np.diff(counts)
    if not len(steps) or not np.isfinite(counts).all() or (steps == 0).mean() > 0.1:
        return False
    if (turns := steps[steps < 0]).size:
        period = int(counts.max()) + 1
        return (period <= 256 or period.bit_count() == 1) and bool((turns < -0.75 * period).all())
    if times_s is None or (steps != 1).any():
        return True
    return not (np.diff(times_s) > _PAUSE_S + np.median(np.diff(times_s))).any()


def rough_rate_hz(times_s: Floats) -> float:
    """An estimate of the sample rate; NaN if the times stand still.

    It is taken over many rows at a time, to see through rounding and bursts.
    """
    if len(times_s) < 2 or not (np.abs(times_s) < 1e19).all():
        raise InputError("it needs two samples or more, each with a time. Export it again.")
    steps_s, lag = np.diff(times_s), min(max(1, len(times_s) // 4), 1000)
    periods_s = [float(np.median(times_s[lag:] - times_s[:-lag])) / lag]
    steady = np.abs(steps_s - np.median(steps_s)) < 0.4 * np.median(steps_s)
    if steady.mean() > 0.9:
        periods_s.insert(0, float(steps_s[steady].mean()))
    if not periods_s[0] > 1e-7:
        return np.nan
    # Stamps that run fast and are reset look like frequent loss. An amplifier's rate tells which.
    near = (abs(np.outer(periods_s, USUAL_HZ) - 1) < USUAL_WITHIN).nonzero()[1]
    return float(USUAL_HZ[near[0]]) if len(near) else 1 / periods_s[0]


def _ganglion_samples(packets: Floats) -> Floats:
    """Sample numbers from an OpenBCI Ganglion's packet counter.

    It counts 100 packets of two samples. Old firmware adds a packet 0, of one.
    """
    second = np.r_[packets[0] != packets[1], np.diff(packets) == 0]
    if (packets == 0).any() and not second[1:][packets[1:] == 0].any():
        return np.where(packets == 0, 0, 2 * ((packets - 1) % 100) + 1 + second)
    return 2 * (packets % 100) + second
