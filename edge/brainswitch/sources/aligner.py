"""The aligner puts streams with separate clocks on one time axis. It has no I/O and no clock.

A sample's place comes from counting. The host's clock is used only to notice that a stream is
late, to place one that comes back, and to measure drift between streams that flow in real time.
"""

from collections.abc import Collection, Mapping

import numpy as np

from brainswitch.decoder.hops import Hop
from brainswitch.decoder.streams import HOP_S, Block, Modality, StreamInfo

# Lateness and drift. These were chosen by judgement.
PATIENCE_S = 0.5
"""By default, a stream that is later than this is lost."""
SKEW_TOLERANCE_S = 0.1
"""A stream is moved once it has drifted further than this from the first."""
READ_AHEAD_S = 10.0
"""A stream that is this far ahead of the others is left unread."""

_SLOWEST_CLOCK = 0.03
"""A stream's clock may be off by this share. An ADS1299's own oscillator may be 2.5 % off."""

# Taking a lost stream back. These were chosen by judgement.
_FRESH_S = 0.1
"""Samples are fresh if they are no further than this behind the present."""
_SETTLE_S = 0.25
"""If a stream gains no more than this in as long a time, its missing samples are gone for good."""

# Telling whether a stream flows in real time. These were chosen by judgement.
_CHECK_S = 1.0
"""Each stream's pace is checked this often."""
_STEADY_CHECKS = 2
"""A stream is steady once it has passed this many checks in a row."""


class _StreamBuffer:
    """This holds one stream's waiting samples, and relates their count to the host's clock."""

    def __init__(
        self, info: StreamInfo, counter_period: int | None, live: bool, now_s: float
    ) -> None:
        self.info, self.counter_period, self.live = info, counter_period, live
        self.count = 0
        self.taken = 0
        self.waiting: list[tuple[int, Block]] = []
        # The host time of sample 0, judged by the promptest of the recent arrivals.
        self.epoch_s = self.last_arrival_s = now_s
        self.lost = self.ended = False
        self.returned: tuple[float, float] | None = None  # (host time, how far behind it was)
        self.to_repeat = 0
        self.steady_checks = 0
        self.disturbed = False
        self.checked_epoch_s, self.checked_time_s = now_s, 0.0

    @property
    def time_s(self) -> float:
        return self.count / self.info.rate_hz

    @property
    def full(self) -> bool:
        return self.count - self.taken >= READ_AHEAD_S * self.info.rate_hz

    def lateness_s(self, now_s: float) -> float:
        return now_s - self.epoch_s - self.time_s

    def reset_lateness(self, now_s: float) -> None:
        self.epoch_s, self.last_arrival_s, self.disturbed = now_s - self.time_s, now_s, True

    def append(self, block: Block, now_s: float) -> None:
        if self.to_repeat:  # Unlike NaN, a few repeated samples do not restart the windows.
            repeated = block[: self.to_repeat]
            self.to_repeat -= len(repeated)
            self.waiting.append((self.count, repeated))
            self.shift(len(repeated))
        drifted_s = (
            self.epoch_s + _SLOWEST_CLOCK * (now_s - self.last_arrival_s) if self.count else now_s
        )
        self.waiting.append((self.count, block))
        self.count += len(block)
        self.epoch_s, self.last_arrival_s = min(drifted_s, now_s - self.time_s), now_s

    def shift(self, samples: int) -> None:
        """Move later samples along the time axis; backwards, they overwrite earlier ones."""
        self.count += samples
        self.epoch_s -= samples / self.info.rate_hz
        self.disturbed = True

    def check_pace(self, elapsed_s: float) -> None:
        steady = (
            not (self.lost or self.disturbed)
            and abs(self.epoch_s - self.checked_epoch_s) < 2 * _SLOWEST_CLOCK * elapsed_s
            and abs(self.time_s - self.checked_time_s - elapsed_s) < PATIENCE_S
        )
        self.steady_checks = self.steady_checks + 1 if steady else 0
        self.checked_epoch_s, self.checked_time_s, self.disturbed = self.epoch_s, self.time_s, False

    @property
    def steady(self) -> bool:
        return self.steady_checks >= _STEADY_CHECKS and not self.lost

    def take(self, time_s: float) -> Block:
        first, stop = self.taken, self.info.samples_at(time_s)
        hop = np.full((stop - first, len(self.info.channels)), np.nan)
        unfinished: list[tuple[int, Block]] = []
        for start, block in self.waiting:
            low, high = max(start, first), min(start + len(block), stop)
            if low < high:
                hop[low - first : high - first] = block[low - start : high - start]
            if start + len(block) > stop:
                unfinished.append((start, block))
        self.taken, self.waiting = stop, unfinished
        return hop


class Aligner:
    """An aligner takes blocks as they arrive, and gives hops of all streams together.

    The first stream's sample count is signal time.

    Make it at the moment that is to be time zero. Then, at each wake-up, `receive` from every
    stream that it `wants`, call `advance`, and `take` until there is no hop.
    """

    def __init__(
        self,
        streams: Mapping[Modality, StreamInfo],
        now_s: float,
        *,
        counter_periods: Mapping[Modality, int | None] | None = None,
        stored: Collection[Modality] = (),
        patience_s: float = PATIENCE_S,
    ) -> None:
        periods = counter_periods or {}
        self._buffers = {
            key: _StreamBuffer(info, periods.get(key), key not in stored, now_s)
            for key, info in streams.items()
        }
        self._leader = next(iter(self._buffers.values()))
        self._patience_s = patience_s
        # With no live stream nobody is waiting, so a slow writer is waited for and nothing is lost.
        self._all_stored = not any(buffer.live for buffer in self._buffers.values())
        self._now_s = self._checked_s = now_s
        self._next_hop_s = HOP_S
        self.moved_s = dict.fromkeys(streams, 0.0)
        """This is how far each stream has been moved for its clock's drift. Later is positive."""

    def wants(self, modality: Modality) -> bool:
        """Say whether to read a stream. One that is far ahead is left, to hold its writer up."""
        return not self._buffers[modality].full

    def receive(self, modality: Modality, block: Block, now_s: float) -> None:
        buffer = self._buffers[modality]
        if not buffer.lost and buffer.lateness_s(now_s) > self._patience_s:
            if buffer.live:
                self._mark_lost(buffer, now_s)
            else:  # Its backlog is merely unread, not stale.
                buffer.reset_lateness(now_s)
        if buffer.lost:
            self._catch_up(buffer, block, now_s)
            return
        buffer.append(block, now_s)

    def end(self, modality: Modality) -> None:
        """Note that a stream will give no more samples."""
        self._buffers[modality].ended = True

    def advance(self, now_s: float) -> None:
        """Give up on streams that are late, and correct the drift of the others."""
        self._now_s = now_s
        for buffer in self._buffers.values():
            if buffer.full or (self._all_stored and not buffer.ended):
                buffer.reset_lateness(now_s)
            elif not buffer.lost and buffer.lateness_s(now_s) > self._patience_s:
                self._mark_lost(buffer, now_s)
        if now_s - self._checked_s >= _CHECK_S:
            for buffer in self._buffers.values():
                buffer.check_pace(now_s - self._checked_s)
            self._checked_s = now_s
            if self._leader.steady or self._leader.lost:
                for modality, buffer in self._buffers.items():
                    self.moved_s[modality] += self._correct_skew(buffer)

    def take(self) -> Hop | None:
        """Return the next hop, or None while it waits for a stream that is not lost."""
        if self.awaited():
            return None
        time_s = self._next_hop_s
        self._next_hop_s += HOP_S
        return Hop(time_s, {key: buffer.take(time_s) for key, buffer in self._buffers.items()})

    def idle_s(self, now_s: float) -> float:
        """Return the least time until the next hop, or 0 unless the signal flows in real time."""
        if not self._leader.steady or not self.awaited():
            return 0.0
        return max(self._next_hop_s - self._present_s(now_s), 0.0)

    def awaited(self) -> Modality | None:
        """Return the first stream that the next hop still needs, or None if it is whole."""
        for modality, buffer in self._buffers.items():
            if buffer.count < buffer.info.samples_at(self._next_hop_s) and not self._can_go_without(
                buffer
            ):
                return modality
        return None

    def _present_s(self, now_s: float) -> float:
        return now_s - self._leader.epoch_s

    def _can_go_without(self, buffer: _StreamBuffer) -> bool:
        if buffer is self._leader:  # While it is lost, the host's clock stands in for it.
            return buffer.lost and self._next_hop_s <= self._present_s(self._now_s) - _FRESH_S
        return buffer.lost

    def _mark_lost(self, buffer: _StreamBuffer, now_s: float) -> None:
        buffer.lost, buffer.returned, buffer.to_repeat, buffer.steady_checks = True, None, 0, 0
        if self._leader.live and self._present_s(now_s) - buffer.time_s > self._patience_s:
            buffer.waiting.clear()

    def _catch_up(self, buffer: _StreamBuffer, block: Block, now_s: float) -> None:
        """Drop a lost stream's samples until they are fresh, then take it back.

        If it was only delayed, its count reaches the present by itself. If it stops gaining, the
        rest of the samples are gone for good, and the count jumps over them.
        """
        rate_hz = buffer.info.rate_hz
        buffer.count += len(block)
        behind_s = self._present_s(now_s) - buffer.time_s
        if behind_s > _FRESH_S:
            since_s, was_behind_s = buffer.returned = buffer.returned or (now_s, behind_s)
            if now_s - since_s < _SETTLE_S:
                return
            if abs(was_behind_s - behind_s) > _SETTLE_S:
                buffer.returned = (now_s, behind_s)
                return
            gone = round(behind_s * rate_hz)
            if period := buffer.counter_period:  # It has counted the gap, but for whole wraps.
                wraps = round(gone / period) * period
                gone = wraps if abs(wraps - gone) < _FRESH_S * rate_hz else gone
            buffer.count += gone
        fresh = buffer.count - buffer.info.samples_at(self._present_s(now_s) - _FRESH_S)
        kept = block[max(len(block) - fresh, 0) :]
        buffer.waiting.append((buffer.count - len(kept), kept))
        buffer.lost = False
        buffer.reset_lateness(now_s)
        buffer.checked_epoch_s = buffer.epoch_s

    def _correct_skew(self, buffer: _StreamBuffer) -> float:
        behind_s = buffer.epoch_s - self._leader.epoch_s
        if not buffer.steady or abs(behind_s) <= SKEW_TOLERANCE_S:
            return 0.0
        samples = round(behind_s * buffer.info.rate_hz)
        if 0 < behind_s < 2 * SKEW_TOLERANCE_S:
            buffer.to_repeat = samples
        else:
            buffer.shift(samples)
        return samples / buffer.info.rate_hz
