"""This finds an EEG gain that differs from training's, where no level shift showed it."""

from collections import deque
from collections.abc import Mapping

import numpy as np

from brainswitch.decoder.sensors.eeg_bands import FAST
from brainswitch.decoder.state import Array, FixedArray, declare
from brainswitch.decoder.streams import HOPS_PER_S, Floats

# Estimating the gain. Chosen by judgement; no fit to recordings is on record.
BLOCK_HOPS = (4 * HOPS_PER_S, 12 * HOPS_PER_S, 60 * HOPS_PER_S)
"""The levels are judged over blocks: soon after the start, once more, and then every minute."""
MIN_LOG_GAIN = np.array([[0.3], [0.5]])
"""A gain must change the natural log of the slow and the fast level by at least this much.

One day differs from another by less, or in one band alone.
"""
BAND_WEIGHTS = np.array([0.35, 0.65])
"""The gain is the mean of the slow and the fast band's change, with these weights."""

# Telling a return to the trained level from a shift away from it. Chosen by judgement; no fit to
# recordings is on record.
LATEST_HOPS = 2 * HOPS_PER_S
"""The present level is the median of this many hops."""
MAX_BEYOND_USUAL = 0.15
"""A shift that ends less than this past the trained level, in natural log units, is a return."""


class GainEstimator:
    """This estimates each channel's gain against training, from its slow and fast levels.

    `usual_uv` (2, channels) holds those levels as they were in training.
    """

    STATE = declare(
        levels_uv=("_levels_uv", FixedArray),
        hops=("_hops", int),
        blocks=("_blocks", int),
        latest_uv=("_latest_uv", deque[Array]),
    )

    def __init__(self, usual_uv: Floats) -> None:
        self._usual_uv = usual_uv
        self._levels_uv = np.zeros((BLOCK_HOPS[-1], *usual_uv.shape))
        self._hops = self._blocks = 0
        self._latest_uv: deque[Floats] = deque(maxlen=LATEST_HOPS)

    def returns_to_trained_level(self, shifts: Mapping[int, bool]) -> bool:
        """Say whether these channels, which rose or fell, only came back to their usual level.

        That happens when an electrode settles after fitting. Undoing such a shift would leave the
        channel wrongly scaled.
        """
        if not (shifts and self._latest_uv):
            return False
        fast = np.log(np.median(self._latest_uv, axis=0)[FAST] / self._usual_uv[FAST] + 1e-9)
        beyond = [fast[channel] if rose else -fast[channel] for channel, rose in shifts.items()]
        return bool(np.median(beyond) < MAX_BEYOND_USUAL)

    def step(self, levels_uv: Floats) -> Floats | None:
        """Take a hop's levels. If it ends a block that is plainly off, return the log gains."""
        self._levels_uv[self._hops] = levels_uv
        self._latest_uv.append(levels_uv.copy())
        self._hops += 1
        if self._hops < BLOCK_HOPS[min(self._blocks, len(BLOCK_HOPS) - 1)]:
            return None
        change = np.log(np.median(self._levels_uv[: self._hops], axis=0) / self._usual_uv + 1e-9)
        self._hops, self._blocks = 0, self._blocks + 1
        shared = np.median(change, axis=1, keepdims=True)
        # One electrode that is louder than usual has picked up noise, which no gain would undo.
        log_gains = _change_in_both_bands(shared) + np.minimum(
            _change_in_both_bands(change - shared), 0
        )
        return log_gains if log_gains.any() else None


def _change_in_both_bands(change: Floats) -> Floats:
    """Return each column's change if both bands show it, and otherwise 0."""
    shown = (change > MIN_LOG_GAIN).all(axis=0) | (change < -MIN_LOG_GAIN).all(axis=0)
    return np.where(shown, BAND_WEIGHTS @ change, 0)
