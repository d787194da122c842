"""This detects failed optodes and head movement in fNIRS.

Samples are (samples, species, pairs), in micromolar.
"""

import numpy as np

from brainswitch.decoder.sensors.faults import DARK, NO_SIGNAL, SATURATED, UNSTEADY
from brainswitch.decoder.state import Array, FixedArray, declare
from brainswitch.decoder.streams import HOPS_PER_S, Flags, Floats

# Noisy, jumping and dead pairs. Chosen by judgement; no fit to recordings is on record.
MAX_NOISE_OVER_OTHERS = 8.0
"""A pair is unusable above this multiple of the median noise of pairs of like length."""
JUMP_TIMES_USUAL = 7.0
"""A sample has jumped if it strays this many times further from the level than is usual."""
HOPS_TO_SETTLE = HOPS_PER_S
"""A held pair resumes after this many steady hops."""
HOPS_TO_FAIL = 4 * HOPS_PER_S
"""A disturbance that lasts longer than this is a failed optode, and no head movement."""
MAX_HOPS_BRIDGED = 2
"""A pair has failed after more hops in a row that lack half of their samples."""
MAX_HOPS_STILL = 6
"""A pair is flat or saturated after more hops in a row with one unchanging value."""

# Slipping optodes. The window and the multiple were chosen by judgement.
SLIP_WINDOW_S = 5.0
SLIP_TIMES_USUAL = 5.0
"""A slipping pair's HbR has more than this multiple of its usual standard deviation."""
SLIP_CORRELATION = 0.5
"""A slipping pair's HbO and HbR correlate more than this.

The limit is Hosni et al.'s, after Cui et al. 2010: a brain moves the two in opposite ways.
"""

# Pairs that are copies of each other. Chosen by judgement; no fit to recordings is on record.
COPY_WINDOW_S, MIN_COPY_SAMPLES = 2.0, 12
COPY_CORRELATION = 1 - 1e-6
"""Two pairs are copies if their changes from sample to sample correlate more than this.

Real pairs never do, since each detector adds noise of its own.
"""


def second_in_samples(rate_hz: float) -> int:
    return max(2, round(rate_hz))


class MotionCorrector:
    """This removes baseline shifts: it holds a pair's level through a jump, and resumes from it.

    A shifted optode changes the light by far more than the brain does, and a step left in would
    ring through the slow filters for a minute. A level is the mean of a second, which spans a
    heartbeat. The first steady second is the zero. `usual_um` (species, pairs) is how far samples
    usually stray from the level before them.
    """

    STATE = declare(
        recent_um=("_recent_um", FixedArray),
        offset_um=("_offset_um", FixedArray),
        held_um=("_held_um", FixedArray),
        last_raw=("_last_raw", Array | float),
        hops_to_settle=("_hops_to_settle", FixedArray),
        absent_hops=("_absent_hops", FixedArray),
        still_hops=("_still_hops", FixedArray),
        held_hops=("_held_hops", FixedArray),
        moved=("moved", FixedArray),
        faults=("faults", dict[int, str]),
    )

    def __init__(self, rate_hz: float, usual_um: Floats) -> None:
        pairs = usual_um.shape[1]
        self._limits_um = JUMP_TIMES_USUAL * usual_um
        self._recent_um = np.full((second_in_samples(rate_hz), *usual_um.shape), np.nan)
        self._offset_um, self._held_um = np.zeros((2, *usual_um.shape))
        self._last_raw: Floats | float = np.nan
        self._hops_to_settle = np.full(pairs, HOPS_TO_SETTLE + 1)
        self._absent_hops, self._still_hops, self._held_hops = np.zeros((3, pairs), dtype=int)
        self.moved: Flags = np.zeros(pairs, dtype=bool)
        """These pairs are being held because of a jump."""
        self.faults: dict[int, str] = {}

    def step(self, raw: Floats, um: Floats) -> Floats:
        """Take a hop as recorded and in micromolar, and return the latter without its jumps."""
        if not len(um):
            return um
        level_um = self._recent_um.mean(axis=0)
        jumped = (np.abs(um - level_um) > self._limits_um).any(axis=(0, 1))
        failed = self._find_failures(raw, um)
        disturbed = jumped | failed
        if (starting := disturbed & (self._hops_to_settle == 0)).any():
            self._held_um[:, starting] = (level_um - self._offset_um)[:, starting]
        # A lost sample or two is bridged. In a longer gap, the level becomes unknown.
        um = np.where(np.isnan(um) & ~failed, level_um, um)
        self._recent_um = np.concatenate([self._recent_um, um])[-len(self._recent_um) :]
        self._hops_to_settle[disturbed] = HOPS_TO_SETTLE + 1
        held = self._hops_to_settle > 0
        levelled_um = np.where(held, self._held_um, um - self._offset_um)
        self.moved = (self.moved | jumped) & held
        self._held_hops = (self._held_hops + 1) * held
        if held.any():
            self._settle(held)
        return levelled_um

    def _find_failures(self, raw: Floats, um: Floats) -> Flags:
        absent = np.isnan(um).any(axis=1)
        still = (raw == self._last_raw).all(axis=0).any(axis=0)
        self._last_raw = raw[-1]
        self._absent_hops = (self._absent_hops + 1) * (absent.mean(axis=0) >= 0.5)
        self._still_hops = (self._still_hops + 1) * still
        failed = (self._absent_hops > MAX_HOPS_BRIDGED) | (self._still_hops > MAX_HOPS_STILL)
        for pair in np.flatnonzero(failed).tolist():
            lacking = NO_SIGNAL if np.isnan(raw[..., pair]).any() else DARK
            self.faults[pair] = lacking if self._absent_hops[pair] else SATURATED
        return failed

    def _settle(self, held: Flags) -> None:
        offset_um = self._recent_um.mean(axis=0) - self._held_um
        known = ~np.isnan(offset_um).any(axis=0)
        self._hops_to_settle[held & (known | (self._hops_to_settle > 1))] -= 1
        self._offset_um[:, held & known] = offset_um[:, held & known]
        for pair in np.flatnonzero(self._held_hops > HOPS_TO_FAIL).tolist():
            self.faults.setdefault(pair, UNSTEADY)
        self.faults = {
            pair: fault for pair, fault in self.faults.items() if self._hops_to_settle[pair]
        }


def find_copies(raw: Floats) -> dict[int, int]:
    """Map each column of (samples, pairs) that repeats another to that other."""
    # Only the direction of each change counts at first, so that a shared jolt makes no copy.
    changes = np.nan_to_num(np.diff(raw, axis=0))
    signs = np.sign(changes)
    alike = signs.T @ signs >= np.maximum(np.abs(signs).sum(axis=0), len(changes) / 2)
    if np.count_nonzero(alike) == np.count_nonzero(alike.diagonal()):
        return {}
    shares = changes / (np.abs(changes) + np.median(np.abs(changes), axis=0) + 1e-300)
    units = shares / (np.linalg.norm(shares, axis=0) + 1e-300)
    same = alike & (units.T @ units > COPY_CORRELATION)
    np.fill_diagonal(same, False)
    return {int(one): int(other) for one, other in zip(*np.nonzero(same), strict=True)}


class DuplicateChannelDetector:
    """This finds pairs whose light is a copy of another's, as a wrong channel layout gives."""

    STATE = declare(recent=("_recent", FixedArray))

    def __init__(self, rate_hz: float, pairs: int) -> None:
        samples = max(round(COPY_WINDOW_S * rate_hz), MIN_COPY_SAMPLES)
        self._recent = np.full((samples, pairs), np.nan)

    def step(self, raw: Floats) -> dict[int, int]:
        self._recent = np.concatenate([self._recent, raw[:, 0]])[-len(self._recent) :]
        return {} if np.isnan(self._recent[0]).all() else find_copies(self._recent)


class OptodeSlipDetector:
    """This finds optodes that creep over the skin, too slowly to show as a jump.

    That dims every wavelength alike, which reads as HbR following HbO, and swinging far more than
    its `usual_um` (pairs,), a standard deviation over `SLIP_WINDOW_S`.
    """

    STATE = declare(recent_um=("_recent_um", FixedArray))

    def __init__(self, rate_hz: float, usual_um: Floats) -> None:
        self._limits_um = SLIP_TIMES_USUAL * usual_um
        self._recent_um = np.zeros((round(SLIP_WINDOW_S * rate_hz), 2, len(usual_um)))

    def step(self, um: Floats) -> Flags:
        self._recent_um = np.concatenate([self._recent_um, um])[-len(self._recent_um) :]
        centred = self._recent_um - self._recent_um.mean(axis=0)
        hbo_um, hbr_um = np.sqrt((centred**2).mean(axis=0))
        covariance = centred.prod(axis=1).mean(axis=0)
        return (hbr_um > self._limits_um) & (covariance > SLIP_CORRELATION * hbo_um * hbr_um)
