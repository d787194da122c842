"""This detects a level shift: a sudden, lasting change, as from poor contact or a new gain."""

from dataclasses import dataclass

import numpy as np

from brainswitch.decoder.native.level_shift import LevelShiftTracker, log_levels
from brainswitch.decoder.state import Array, FixedArray, Part, declare
from brainswitch.decoder.streams import HOPS_PER_S, Flags, Floats

# Every value below was chosen by judgement; no fit to recordings is on record. A "steady limit" is
# the limit of the steady running mean, in `ShiftLimits.steady`.

# Following the level.
RATES = 0.5, 0.12
"""These are the newest hop's weights in the quick and the steady running mean.

The quick mean raises a suspicion, and the steady one settles it.
"""
BASELINE_HOPS = 30 * HOPS_PER_S
"""The baseline is a running mean over this many hops."""
MIN_BASELINE_HOPS = 3 * HOPS_PER_S
"""The first baseline is the median of this many hops, during which nothing is judged."""

# Confirming a shift.
MIN_HOPS_TO_CONFIRM = 2 * HOPS_PER_S
SUM_TO_CONFIRM = 26.0
"""The hops' changes must add up to this many steady limits, so a smaller shift takes longer."""
MIN_SHARE, MIN_SHARE_KEPT = 0.7, 0.6
"""Every band must show these shares of the last band's change, to confirm a shift and to keep it.
"""
KEPT_UP = 0.8
"""A suspicion lasts until the change is back under this many steady limits."""
PLAIN_SHIFT = 2.0
"""A change of this many steady limits in every band is a shift, however unequal the bands are."""
HOPS_TO_DISMISS = 3 * HOPS_PER_S
"""A change that is no shift after this long joins the baseline. An unclear one gets twice as long.
"""

# Accepting a shift, and scaling the signal back.
HOPS_TO_ACCEPT = 20 * HOPS_PER_S
"""A shift that has stayed this long is accepted."""
HOPS_TO_UNDO = 4 * HOPS_PER_S
"""A shift that reverses one accepted before needs only this long."""
HOPS_TO_FORGET = 3600 * HOPS_PER_S
"""A correction fades with this time constant, so that errors cannot add up over weeks."""
LARGEST_GAIN = 4.0
"""No channel is scaled up or down by this factor or more."""


@dataclass(frozen=True)
class ShiftLimits:
    """These are the least changes that count as a shift, in the natural log of each band's level.

    A shift must show in every band.
    """

    quick: tuple[float, ...]
    steady: tuple[float, ...]
    shared_times: tuple[float, float] = (1.0, 1.0)
    """A shift that all channels share must be this many times as large: quick, then steady."""
    rise_times: float = 1.0
    """A rise must be this many times as large, as ordinary disturbances only raise a level."""


class LevelShiftDetector:
    """This finds level shifts by comparing each channel's levels with their own recent past.

    A level that merely differs from day to day is therefore no shift. What all channels share is
    judged apart from each one's own part, which is far quieter. A shift that stays is accepted: the
    caller then multiplies its signal by `gains`, which undoes it.
    """

    STATE = declare(
        tracker=("_tracker", Part),
        first_levels=("_first_levels", FixedArray),
        baseline_hops=("_baseline_hops", int),
        unknown=("_unknown", Array | None),
        late_hops=("_late_hops", FixedArray),
        busy_hops=("_busy_hops", int),
        dismissed=("_dismissed", FixedArray),
        log_gains=("_log_gains", FixedArray),
        gains=("gains", Array | None),
        suspect=("suspect", bool),
        shifts=("shifts", dict[int, bool]),
    )

    def __init__(self, limits: ShiftLimits, channels: int) -> None:
        bands, series = len(limits.quick), channels + 1
        self._limits = np.array([limits.quick, limits.steady])[..., None].repeat(series, axis=2)
        self._limits[..., -1] *= np.array(limits.shared_times)[:, None]
        self._tracker = LevelShiftTracker(
            self._limits,
            RATES,
            rise_times=limits.rise_times,
            kept_up=KEPT_UP,
            largest_change=3 * max(limits.steady) * max(limits.shared_times[1], 1),
        )
        self._first_levels = np.zeros((MIN_BASELINE_HOPS, bands, channels))
        self._baseline_hops = 0
        self._unknown: Flags | None = None
        """These channels have no baseline, because they were out while the others got theirs."""
        self._late_hops = np.zeros(channels, dtype=int)
        self._busy_hops = 0
        self._dismissed = np.zeros(series)
        """This is the latest change that was judged no shift. A return from it is none either."""
        self._log_gains = np.zeros(channels)
        self.gains: Floats | None = None
        """These factors undo each channel's accepted shifts. None means that there are none."""
        self.suspect = False
        self.shifts: dict[int, bool] = {}
        """This maps each channel whose level has shifted to whether it rose."""

    @property
    def suspects_a_channel(self) -> bool:
        """Say whether any channel's own level has changed, apart from what they all share."""
        return any(self._tracker.held_hops[:-1].tolist())

    def step(self, levels: Floats, ignored: Flags | None = None) -> None:
        """Take a hop's levels (bands, channels), measured after `gains` was applied."""
        if self._baseline_hops < MIN_BASELINE_HOPS:
            self._begin(levels, ignored)
            return
        if self._unknown is not None:
            ignored = self._adopt(levels, self._unknown, ignored)
        if (longest_hops := self._tracker.compare(levels, ignored)) is None:
            return
        self._busy_hops = self._busy_hops + 1 if longest_hops else 0
        self.suspect, self.shifts = longest_hops > 0, {}
        if longest_hops >= MIN_HOPS_TO_CONFIRM:
            self._judge()
        self._follow()

    def undo(self, log_gains: Floats) -> bool:
        """Undo gains that were found elsewhere, unless a shift is being judged. Say if it did."""
        log_gains = log_gains * (np.abs(self._log_gains - log_gains) < np.log(LARGEST_GAIN))
        if self.shifts or self._tracker.held_hops.max() >= HOPS_PER_S or not log_gains.any():
            return False
        self._log_gains -= log_gains
        self._tracker.baseline -= log_gains
        self._first_levels -= log_gains
        self.gains = np.exp(self._log_gains)
        return True

    def dismiss(self) -> None:
        """Make the present levels the baseline, without scaling the signal."""
        tracker = self._tracker
        sizes = tracker.sums / np.maximum(tracker.held_hops, 1) * tracker.shifted
        tracker.baseline += sizes[:, :-1] + sizes[:, -1:]
        self._forget(slice(None))
        self.suspect, self.shifts = True, {}

    def _begin(self, levels: Floats, ignored: Flags | None) -> None:
        if ignored is not None:
            if ignored.all():
                return
            self._unknown = ignored.copy() if self._unknown is None else self._unknown | ignored
        self._first_levels[self._baseline_hops] = log_levels(levels)
        self._baseline_hops += 1
        if self._baseline_hops == MIN_BASELINE_HOPS:
            self._tracker.baseline[:] = np.median(self._first_levels, axis=0)

    def _adopt(self, levels: Floats, unknown: Flags, ignored: Flags | None) -> Flags:
        """Give a baseline to the channels that have come in late, and ignore them meanwhile."""
        learning = unknown if ignored is None else unknown & ~ignored
        self._late_hops = (self._late_hops + 1) * learning
        change = log_levels(levels) - self._tracker.baseline
        self._tracker.baseline += change * learning / np.maximum(self._late_hops, 1)
        unknown = unknown & (self._late_hops < MIN_BASELINE_HOPS)
        self._unknown = unknown if unknown.any() else None
        return unknown if ignored is None else unknown | ignored

    def _judge(self) -> None:
        held_hops, shifted = self._tracker.held_hops, self._tracker.shifted
        for series, hops in enumerate(held_hops.tolist()):
            if hops >= MIN_HOPS_TO_CONFIRM:
                self._settle(series)
        confirmed = shifted.tolist()
        self.suspect = any(
            hops > 0 and not each for hops, each in zip(held_hops.tolist(), confirmed, strict=True)
        )
        if any(confirmed):
            self._report()

    def _settle(self, series: int) -> None:
        """Confirm or dismiss one series' change.

        A shift is alike in every band, whereas muscles and brains change some more than others.
        """
        tracker = self._tracker
        hops, sums = tracker.held_hops[series], tracker.sums[:, series]
        sizes = sums * np.sign(sums[-1]) / self._limits[1, -1, series]
        share = MIN_SHARE_KEPT if tracker.shifted[series] else MIN_SHARE
        alike = sizes.min() >= min(share * sizes[-1], PLAIN_SHIFT * hops)
        dismissed = self._dismissed[series]
        returning = abs(dismissed + sums[-1] / hops) < abs(dismissed) / 2
        if alike and not returning:
            tracker.shifted[series] |= sizes.min() > max(SUM_TO_CONFIRM, hops)
            if tracker.shifted[series]:
                return
        unclear = not returning and sizes.min() > share / 2 * sizes[-1]
        if hops >= HOPS_TO_DISMISS * (2 if unclear else 1):
            own = series < len(self._log_gains)
            tracker.baseline[:, [series] if own else slice(None)] += sums[:, None] / hops
            self._dismissed[series] = 0 if returning else sums[-1] / hops
            self._forget(series)

    def _report(self) -> None:
        tracker = self._tracker
        sizes = tracker.sums[-1] / np.maximum(tracker.held_hops, 1) * tracker.shifted
        shifts = sizes[:-1] + sizes[-1]
        changed = tracker.shifted[:-1] | tracker.shifted[-1]
        totals = np.abs(tracker.totals)
        if len(shifts) == 2 and (totals.min() < totals.max() / 3 or not tracker.shifted[-1]):
            # With two channels, one's shift shows as half shared and half each one's own.
            changed = np.arange(2) == totals.argmax()
            shifts = tracker.totals / self._busy_hops * changed
        log_gains = self._log_gains - shifts
        undone = np.abs(log_gains).sum() < np.abs(self._log_gains).sum()
        due = tracker.held_hops[tracker.shifted].max() >= (
            HOPS_TO_UNDO if undone else HOPS_TO_ACCEPT
        )
        if due and np.abs(log_gains).max() < np.log(LARGEST_GAIN):
            self._log_gains, self.gains = log_gains, np.exp(log_gains)
            self._forget(slice(None))
        else:
            self.shifts = {int(each): bool(shifts[each] > 0) for each in np.flatnonzero(changed)}

    def _forget(self, series: int | slice) -> None:
        tracker = self._tracker
        for each in tracker.means, tracker.sums, tracker.held_hops, tracker.shifted:
            each[..., series] = 0
        if not tracker.held_hops.any():
            tracker.totals[:] = self._busy_hops = 0

    def _follow(self) -> None:
        self._baseline_hops = min(self._baseline_hops + 1, BASELINE_HOPS)
        self._tracker.follow(self._baseline_hops, sparing=self.suspect or bool(self.shifts))
        if self.gains is not None:
            largest = self._tracker.fade(self._log_gains, HOPS_TO_FORGET)
            self.gains = np.exp(self._log_gains) if largest > 0.01 else None
