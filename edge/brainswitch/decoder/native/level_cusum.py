"""This kernel detects small drops in EEG's level. `csrc/level_cusum.h` gives the method."""

from typing import Literal

import numpy as np

from brainswitch.decoder.native.binding import Holder, ffi, lib, pointer
from brainswitch.decoder.native.kernel import ArrayKernel
from brainswitch.decoder.streams import Flags, Floats

CusumVerdict = Literal["unjudged", "level", "moving", "fallen"]
_VERDICTS: tuple[CusumVerdict, ...] = ("unjudged", "level", "moving", "fallen")


class LevelDropCusum(ArrayKernel):
    """This is a CUSUM test for a drop in the cap's level, or in one pair's distance.

    It compares each hop with the last 20 s. A drop that has lasted 6 s becomes the usual level.
    """

    def __init__(self, channels: int) -> None:
        self._channels = channels
        series = channels * (channels - 1) // 2 + 1
        state = {
            **{name: np.zeros(1) for name in ("hops", "fallen_hops", "other_hops", "lately")},
            "left_out": np.zeros(channels),
            "baseline": np.zeros(series),
            "sums": np.zeros(series),
        }
        self._hops, self._arrays = state["hops"], list(state.values())
        self._held = hold = Holder()
        self._handle = ffi.new(
            "bs_level_cusum *",
            {
                "channels": channels,
                **{name: hold(array) for name, array in state.items()},
                "change": hold(np.zeros(series)),
            },
        )

    def step(self, covariance: Floats, ignored: Flags | None = None) -> CusumVerdict:
        """Take a hop's covariance (2, channels, channels), of the slow and fast bands."""
        count = self._channels
        flags = ffi.NULL if ignored is None else pointer(ignored, count)
        source = pointer(covariance, 2, count, count)
        return _VERDICTS[lib.bs_level_cusum_step(self._handle, source, flags)]

    def restart(self) -> None:
        """Learn the levels afresh, as when the signal has been scaled."""
        self._hops[0] = 0
