"""This kernel corrects a branch's scores for drift. `csrc/drift.h` gives the method."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from brainswitch.decoder.native.binding import Holder, ffi, lib, pointer
from brainswitch.decoder.native.kernel import ArrayKernel
from brainswitch.decoder.streams import Floats

FIRST_MEMORY_WINDOWS: float = lib.bs_drift_first_memory_windows
LARGEST_OFFSET_SD: float = lib.bs_drift_largest_offset_sd


class DriftKernel(ArrayKernel):
    """This follows one branch's resting level and noise. `settings` fill a `bs_drift_settings`."""

    def __init__(self, settings: Mapping[str, float]) -> None:
        if (window_hops := round(settings["window_hops"])) < 4:
            raise ValueError("drift cannot be followed with so short a window")
        self._settings = dict(settings)
        self.earlier = np.zeros(2)
        self.history, self.shares = np.zeros((2, 2 * window_hops))
        self._held = hold = Holder()
        self.handle = ffi.new(
            "bs_drift *",
            {
                "settings": self._settings,
                "window_hops": window_hops,
                "earlier": hold(self.earlier),
                "history": hold(self.history),
                "shares": hold(self.shares),
            },
        )
        lib.bs_drift_reset(self.handle)
        self.state = self.handle.state
        numbers = np.frombuffer(ffi.buffer(ffi.addressof(self.state)))
        self._arrays = [numbers, self.earlier, self.history, self.shares]

    def __reduce__(self) -> tuple[Any, ...]:
        """Let it be pickled, as the ARM check does with the arguments of other kernels."""
        return DriftKernel, (self._settings,), self.get_state(), None, None, DriftKernel.set_state

    def run(self, scores: Floats, pace: float = 1.0) -> Floats:
        """Correct scores (hops,), in which NaN is no score."""
        hops, corrected = len(scores), np.empty(len(scores))
        source = pointer(np.ascontiguousarray(scores, float), hops)
        lib.bs_drift_run(self.handle, hops, source, pace, pointer(corrected, hops))
        return corrected
