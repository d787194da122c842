"""This kernel follows each channel's levels. `csrc/level_shift.h` describes the arrays."""

import numpy as np

from brainswitch.decoder.native.binding import Holder, ffi, lib, pointer
from brainswitch.decoder.native.kernel import ArrayKernel
from brainswitch.decoder.streams import Flags, Floats

_MIN_LEVEL = 1e-9


def log_levels(levels: Floats) -> Floats:
    """Convert levels to the logarithmic scale of a tracker's `baseline`."""
    return np.log(levels + _MIN_LEVEL)


class LevelShiftTracker(ArrayKernel):
    """This does the arithmetic of a `LevelShiftDetector`: baselines, running means and sums.

    Its owner may change the public arrays between hops, in place.
    """

    def __init__(
        self,
        limits: Floats,
        rates: tuple[float, float],
        *,
        rise_times: float,
        kept_up: float,
        largest_change: float,
    ) -> None:
        _, bands, series = limits.shape
        if bands < 1 or series < 2:
            raise ValueError("a step needs a band and a channel")
        self._bands, self._channels = bands, series - 1
        self.baseline = np.zeros((bands, self._channels))
        self.means = np.zeros((2, bands, series))
        self.held_hops = np.zeros(series)
        self.sums = np.zeros((bands, series))
        self.totals = np.zeros(self._channels)
        self.shifted: Flags = np.zeros(series, dtype=bool)
        state = ("baseline", "means", "held_hops", "sums", "totals", "shifted")
        self._arrays = [getattr(self, name) for name in state]
        self._held = hold = Holder()
        self._handle = ffi.new(
            "bs_level_shift *",
            {
                "bands": bands,
                "channels": self._channels,
                "rates": rates,
                "rise_times": rise_times,
                "kept_up": kept_up,
                "largest_change": largest_change,
                "min_level": _MIN_LEVEL,
                "limits": hold(limits.copy(), 2, bands, series),
                **dict(zip(state, map(hold, self._arrays), strict=True)),
                "whole": hold(np.zeros_like(self.baseline)),
                "change": hold(np.zeros_like(self.sums)),
            },
        )

    def compare(self, levels: Floats, ignored: Flags | None = None) -> float | None:
        """Take levels (bands, channels), and return the longest of `held_hops`.

        It returns None if every channel is ignored.
        """
        longest = lib.bs_level_shift_compare(
            self._handle,
            pointer(np.ascontiguousarray(levels), self._bands, self._channels),
            ffi.NULL if ignored is None else pointer(ignored, self._channels),
        )
        return None if longest < 0 else longest

    def follow(self, hops: int, *, sparing: bool) -> None:
        """Move the baseline by the latest change divided by `hops`.

        With `sparing`, channels whose change is being held keep their baseline.
        """
        lib.bs_level_shift_follow(self._handle, hops, sparing)

    def fade(self, log_gains: Floats, hops: int) -> float:
        """Take one part in `hops` from each gain in place, and the same from the baseline.

        Return the largest size among the gains that are left.
        """
        return lib.bs_level_shift_fade(self._handle, pointer(log_gains, self._channels), hops)
