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


class LossReporter:
    """This logs a source's lost samples, rejected bytes and bursty delivery.

    A loss is reported at once. While losses go on, they are summed over ever longer pauses.
    """

    def __init__(self, name: str, source: Source) -> None:
        self.lost_samples = 0
        self._name, self._source = name, source
        self._reported = (0, 0)
        self._pause_s, self._pause_ends_s = _SHORTEST_PAUSE_S, -float("inf")
        self._last_arrival_s, self._waited = -float("inf"), False
        self._bursts, self._warned_of_bursts = 0, False

    def see(self, block: Block | None, now_s: float) -> None:
        """Take the result of each `read`."""
        if block is not None:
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
