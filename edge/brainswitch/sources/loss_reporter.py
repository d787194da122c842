"""This logs the troubles of a source that are too small to change the switch's state."""

import logging

import numpy as np

from brainswitch.decoder.streams import Block
from brainswitch.sources import Source

logger = logging.getLogger("brainswitch")

# These were chosen by judgement.
_SHORTEST_PAUSE_S, _LONGEST_PAUSE_S = 1.0, 60.0
"""The pause between reports of loss doubles from the first of these up to the second."""
_MIN_BURST_S = 0.2
"""A block is a burst only if it holds more signal than this."""
_BURSTS_IN_A_ROW = 5
"""Bursty delivery is reported after this many."""
_PACE_S, _MAX_PACE_PAUSE_S = 3.0, 1.5
"""The rate of delivery is measured over this long, unless samples pause for the second."""
_SLOW_SHARE, _SAME_PACE = 0.93, 0.05
"""A stream is slow if two such rates in a row are under this share of its own, and this close."""


class LossReporter:
    """This logs a source's lost samples, rejected bytes, and bursty or slow delivery.

    A loss is reported at once. While losses go on, they are summed over ever longer pauses.
    """

    def __init__(self, name: str, source: Source) -> None:
        self.lost_samples = 0
        self._name, self._source = name, source
        self._reported = (0, 0)
        self._pause_s, self._pause_ends_s = _SHORTEST_PAUSE_S, -float("inf")
        self._last_arrival_s, self._waited = -float("inf"), False
        self._bursts, self._warned_of_bursts = 0, False
        self._pace_since_s = self._last_block_s = -float("inf")
        self._pace_samples, self._last_pace_hz, self._warned_of_pace = 0, 0.0, False

    def see(self, block: Block | None, now_s: float) -> None:
        """Take the result of each `read`."""
        if block is not None:
            self._measure_pace(len(block), now_s)
            if (missing := np.isnan(block)).any():
                self.lost_samples += int(missing.all(axis=1).sum())
            else:
                self._detect_bursts(len(block), now_s)
        self._waited = block is None
        if now_s >= self._pause_ends_s:
            self._report_losses(now_s)

    def _report_losses(self, now_s: float) -> None:
        totals = (self.lost_samples, self._source.rejected_bytes)
        if totals == self._reported:
            self._pause_s = _SHORTEST_PAUSE_S
            return
        logger.warning(
            "%s: samples lost: %d, bytes rejected: %d (since the start: %d and %d).",
            self._name,
            *np.subtract(totals, self._reported),
            *totals,
        )
        self._reported, self._pause_ends_s = totals, now_s + self._pause_s
        self._pause_s = min(2 * self._pause_s, _LONGEST_PAUSE_S)

    def _measure_pace(self, samples: int, now_s: float) -> None:
        """Warn once if a live stream keeps to a lower rate than it states."""
        paused, self._last_block_s = now_s - self._last_block_s > _MAX_PACE_PAUSE_S, now_s
        self._pace_samples += samples
        if not paused and now_s - self._pace_since_s < _PACE_S:
            return
        pace_hz = 0.0 if paused else self._pace_samples / (now_s - self._pace_since_s)
        steady = abs(pace_hz - self._last_pace_hz) < _SAME_PACE * pace_hz
        mean_hz = (pace_hz + self._last_pace_hz) / 2
        self._pace_since_s, self._pace_samples, self._last_pace_hz = now_s, 0, pace_hz
        assert self._source.info
        stated_hz = self._source.info.rate_hz
        slow = self._source.live and steady and mean_hz < _SLOW_SHARE * stated_hz
        if slow and not self._warned_of_pace:
            self._warned_of_pace = True
            logger.warning(
                "%s: it states %g Hz but delivers about %.0f Hz, so it keeps falling behind. %s",
                *(self._name, stated_hz, mean_hz, self._source.when_slow),
            )

    def _detect_bursts(self, samples: int, now_s: float) -> None:
        """Warn once if samples keep coming in bursts.

        A burst is a long block that was waited for about as long as it lasts. A slow stream's
        single samples are none.
        """
        assert self._source.info
        lasts_s = (samples - 1) / self._source.info.rate_hz
        is_burst = self._waited and max(_MIN_BURST_S, lasts_s / 2) < min(
            lasts_s, now_s - self._last_arrival_s
        )
        self._bursts, self._last_arrival_s = self._bursts + 1 if is_burst else 0, now_s
        if self._bursts == _BURSTS_IN_A_ROW and not self._warned_of_bursts:
            self._warned_of_bursts = True
            logger.warning(
                "%s: samples come in lumps of %.1f s, which delays presses. %s",
                self._name,
                lasts_s,
                self._source.when_bursty,
            )
