"""Putting streams that have their own clocks and gaps on one evenly sampled time axis.

One stream, the EEG where there is any, sets the axis: its samples stay as they are, at its stated
rate. The others and the markers move to match.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from brainswitch.lab.signals import Block, Floats, Indices, StreamInfo
from brainswitch.support.errors import InputError
from brainswitch_host.readers.checks import check_gaps
from brainswitch_host.recording import Stream

_STAMP_EVERY_S = 0.25  # The spacing of the time stamps that are kept.
_SURE_GAP_S = 1.0  # The most that jitter can raise the threshold for a gap to.
_STAYS_LATE_S = 2.0  # A stream must stay late for this long after a jump, for that to be a gap.
_MAX_RESET_S = 0.1  # The largest jumps that may be a fast clock being set right.
# Gaps more frequent than this may be the chunks of a slow stream. Chosen by judgement, as are the
# spans over which its pace is compared.
_CHUNKS_PER_S = 1.5
_SHORT_SPAN_S, _SPANS_IN_LONG = 0.5, 16
# Drift is taken up by skipping or repeating this much at once: rare splices, and no resampling.
_SLIP_S = 0.004


class Piece(NamedTuple):
    """`rows` stored rows from `stored` on, which belong at `position` on the axis."""

    position: int
    stored: int
    rows: int


@dataclass(frozen=True)
class Segment:
    """Stored rows with no gap among them, and their times on the recorder's clock."""

    stored: int
    rows: int
    start_s: float
    period_s: float

    @property
    def stop_s(self) -> float:
        return self.start_s + self.rows * self.period_s


def subsample_stamps(rows: Indices, stamps_s: Floats, rate_hz: float) -> tuple[Indices, Floats]:
    """Thin out time stamps, keeping a few a second and those on either side of a jump."""
    valid = np.abs(stamps_s) < 1e12
    rows, stamps_s = rows[valid], stamps_s[valid]
    if len(rows) <= 2 or not rate_hz:
        return rows, stamps_s
    jumps = np.abs(np.diff(stamps_s - rows / rate_hz)) > _min_gap_s(rate_hz)
    due = np.diff(rows // max(1, round(_STAMP_EVERY_S * rate_hz))) > 0
    keep = np.r_[True, jumps | due] | np.r_[jumps, True]
    return rows[keep], stamps_s[keep]


def find_segments(
    rows: Indices, stamps_s: Floats, samples: int, rate_hz: float, remedy: str
) -> list[Segment]:
    """Split a stream at its gaps, and fit a line through each part's jittery stamps.

    A late stamp marks a gap only if the stream stays late; a stalled sender catches up.
    `remedy` is for stamps that run backwards.
    """
    if not len(rows):
        return [Segment(0, samples, 0.0, 1 / rate_hz)]
    segments = _split(rows, stamps_s, samples, rate_hz)
    frequent = len(segments) > _CHUNKS_PER_S * samples / rate_hz
    if frequent and (steady_hz := _steady_rate_hz(rows, stamps_s, rate_hz)):
        segments = _split(rows, stamps_s, samples, steady_hz)
    for last_part, part in pairwise([segments[0], *segments]):
        if part.period_s <= 0 or (part.stored and part.start_s < last_part.stop_s - 1):
            raise InputError(f"its times run backwards near sample {part.stored + 1}. {remedy}")
    return segments


def _steady_rate_hz(rows: Indices, stamps_s: Floats, stated_hz: float) -> float | None:
    """The rate of a stream that falls behind evenly; None if it does so by chance losses.

    A sender that is slower than it states stamps each chunk by the stated rate, so a gap seems to
    follow every chunk. But losses add up like a random walk, so that long spans differ more in
    time than short ones. A slow stream's do not.
    """
    short = max(1, round(_SHORT_SPAN_S * stated_hz))
    times_s = np.interp(np.arange(rows[0], rows[-1], short), rows, stamps_s)
    if (spans := min(_SPANS_IN_LONG, len(times_s) // 2)) < _SPANS_IN_LONG // 4:
        return None
    short_s, long_s = np.diff(times_s), times_s[spans:] - times_s[:-spans]
    jitter_s = np.quantile(np.abs(short_s - np.median(short_s)), 0.75) + 1 / stated_hz
    usual_s = np.median(long_s)
    if usual_s <= 0 or np.median(np.abs(long_s - usual_s)) > jitter_s:
        return None
    return float(spans * short / long_s[np.abs(long_s - usual_s) <= 3 * jitter_s].mean())


def _split(rows: Indices, stamps_s: Floats, samples: int, rate_hz: float) -> list[Segment]:
    late_s = stamps_s - rows / rate_hz
    steps_s = np.diff(late_s)
    jitter_s = float(np.median(np.abs(steps_s))) if len(steps_s) >= 8 else 0.0
    doubt_s = max(8 * jitter_s, 2 * _wander_s(rows / rate_hz, late_s))
    min_gap_s = max(_min_gap_s(rate_hz), min(doubt_s, _SURE_GAP_S))
    cuts = [0]
    for at in (np.flatnonzero(np.abs(steps_s) > min_gap_s) + 1).tolist():
        first, last = np.searchsorted(rows, rows[at] + _STAYS_LATE_S * rate_hz * np.array([-1, 1]))
        before = late_s[max(min(first, at - 1), cuts[-1]) : at]
        step_s = late_s[at : max(last, at + 1)].min() - before.min()
        unproven = samples - rows[at] < rate_hz / 2  # The last stamps have no time to catch up.
        sure_s = max(min_gap_s, min(4 * doubt_s * unproven, _SURE_GAP_S))
        if min(step_s, steps_s[at - 1]) > sure_s or max(step_s, steps_s[at - 1]) < -_SURE_GAP_S:
            cuts.append(at)
    # Cuts after which the stream is no later than it began were a fast clock being set right.
    quarter = len(rows) // 4
    reset = sum(quarter < at < 3 * quarter for at in cuts) > 1 and np.ptp(late_s) < _MAX_RESET_S
    if reset and abs(late_s[-quarter:].min() - late_s[:quarter].min()) < _min_gap_s(rate_hz):
        cuts = [0]
    bounds = pairwise([0, *rows[cuts[1:]].tolist(), samples])
    segments = []
    for (first, last), (start, stop) in zip(pairwise([*cuts, len(rows)]), bounds, strict=True):
        offsets, late = rows[first:last] - start, late_s[first:last]
        long_enough = np.ptp(offsets) >= 2 * rate_hz
        slope = np.polyfit(offsets, late - late[0], 1)[0] if long_enough else 0.0
        start_s = start / rate_hz + np.mean(late - slope * offsets)
        segments.append(Segment(start, stop - start, float(start_s), float(1 / rate_hz + slope)))
    return segments


def _wander_s(times_s: Floats, late_s: Floats) -> float:
    """How far the promptest stamps usually fall back within seconds, which no loss can cause."""
    floor_s = np.minimum.reduceat(late_s, np.flatnonzero(np.diff(times_s // 0.5, prepend=-1)))
    if len(floor_s) < 8:
        return 0.0
    spans = sliding_window_view(floor_s, 8)
    fast_clock_s = min(0.0, float(np.median(spans[:, -1] - spans[:, 0])))
    spans = spans - np.linspace(0, fast_clock_s, 8)
    return float(np.median((np.maximum.accumulate(spans, axis=1) - spans).max(axis=1)))


class Axis:
    """The time axis that a stream sets, with zero at `zero_s` on the recorder's clock.

    `counted` has each row's sample number by the amplifier's counter, which outranks the clock.
    """

    def __init__(
        self,
        segments: Sequence[Segment],
        rate_hz: float,
        zero_s: float,
        counted: Indices | None = None,
    ) -> None:
        self.pieces: list[Piece] = []
        clock_s, positions = [zero_s], [0]
        for segment in segments if counted is None else _cut_at_skips(segments, counted):
            position = positions[-1] + max(0, round((segment.start_s - clock_s[-1]) * rate_hz))
            if counted is not None and self.pieces:
                position = self.pieces[0].position + int(counted[segment.stored])
            self.pieces.append(Piece(position, segment.stored, segment.rows))
            clock_s += [max(segment.start_s, clock_s[-1]), max(segment.stop_s, clock_s[-1])]
            positions += [position, position + segment.rows]
        self._clock_s = np.array(clock_s[1:])
        self._shift_s = np.array(positions[1:]) / rate_hz - self._clock_s

    def time_s(self, clock_s: Floats) -> Floats:
        return clock_s + np.interp(clock_s, self._clock_s, self._shift_s)

    def place(self, segments: Sequence[Segment], rate_hz: float) -> list[Piece]:
        """Where another stream's rows belong, to within a few milliseconds."""
        slip = max(1, round(_SLIP_S * rate_hz))
        pieces = []
        for segment in segments:
            rows = np.arange(0, segment.rows, max(1, round(_STAMP_EVERY_S * rate_hz)))
            clock_s = segment.start_s + rows.astype(np.float64) * segment.period_s
            shifts = self.time_s(clock_s) * rate_hz - rows
            shifts = np.rint(shifts[0]) + slip * np.rint((shifts - shifts[0]) / slip)
            changes = np.flatnonzero(np.diff(shifts, prepend=np.inf))
            starts, moved = rows[changes].tolist(), shifts[changes].astype(int).tolist()
            positions = [start + shift for start, shift in zip(starts, moved, strict=True)]
            ends = [*positions[1:], segment.rows + moved[-1]]
            for start, position, end in zip(starts, positions, ends, strict=True):
                count = min(end - position, segment.rows - start)
                pieces.append(Piece(position, segment.stored + start, count))
        return pieces


def _cut_at_skips(segments: Sequence[Segment], counted: Indices) -> Iterator[Segment]:
    skips = np.flatnonzero(np.diff(counted) > 1) + 1
    for each in segments:
        stop = each.stored + each.rows
        inner = skips[np.searchsorted(skips, each.stored + 1) : np.searchsorted(skips, stop)]
        for first, last in pairwise([each.stored, *inner.tolist(), stop]):
            start_s = each.start_s + (first - each.stored) * each.period_s
            yield Segment(first, last - first, start_s, each.period_s)


def pieces_of(rows: Indices, shifts: NDArray[Any], samples: int) -> list[Piece]:
    """The pieces of a stream whose rows, from each of `rows` on, belong later by its shift."""
    changes = np.flatnonzero(np.diff(shifts, prepend=np.inf))
    starts = rows[changes]
    columns = (starts + shifts[changes].astype(int), starts, np.diff(starts, append=samples))
    return [*map(Piece, *(column.tolist() for column in columns))]


def assemble(
    info: StreamInfo, pieces: Sequence[Piece], read: Callable[[int, int], Block]
) -> Stream:
    """A stream that reads each piece's rows when asked, and is NaN between pieces."""
    ordered, samples = [], 0
    for position, stored, rows in pieces:
        overlap = max(0, samples - position)
        if rows > overlap:
            ordered.append(Piece(position + overlap, stored + overlap, rows - overlap))
            samples = position + rows
    check_gaps(samples / info.rate_hz, sum(piece.rows for piece in ordered) / info.rate_hz)
    positions = [piece.position for piece in ordered]
    dtype = np.float32 if info.kind == "doppler" else np.float64

    def read_placed(start: int, stop: int) -> Block:
        stop = min(stop, samples)
        nearby = slice(max(0, bisect_right(positions, start) - 1), bisect_right(positions, stop))
        match ordered[nearby]:
            case [(position, stored, rows)] if position <= start < stop <= position + rows:
                shift = stored - position  # No gap, which spares two passes over the audio.
                return np.ascontiguousarray(read(start + shift, stop + shift), dtype)
        block = np.full((max(0, stop - start), len(info.channels)), np.nan, dtype)
        for position, stored, rows in ordered[nearby]:
            first, last = max(start, position), min(stop, position + rows)
            if first < last:
                shift = stored - position
                block[first - start : last - start] = read(first + shift, last + shift)
        return block

    return Stream(info, samples, read_placed)


def _min_gap_s(rate_hz: float) -> float:
    return max(0.75 / rate_hz, 0.002)
