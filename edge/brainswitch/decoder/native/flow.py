"""This kernel fills the gaps in a Doppler envelope, and finds lost or frozen flow."""

import numpy as np

from brainswitch.decoder.native.binding import Holder, ffi, lib, pointer
from brainswitch.decoder.native.kernel import ArrayKernel
from brainswitch.decoder.streams import Floats


class FlowTracker(ArrayKernel):
    """This fills an envelope's gaps with its last value, and sets three flags for each artery.

    An artery is `unseen` if the latest hop had no value, `lost` if no more than `min_seen_share` of
    the `recent` samples had one, and `frozen` after `stillness` equal samples.
    """

    def __init__(
        self, arteries: int, *, recent: int, stillness: int, min_seen_share: float
    ) -> None:
        if min(arteries, recent) < 1:
            raise ValueError("flow is judged on an artery and a sample, or more")
        self._arteries = arteries
        seen = np.zeros((arteries, recent), np.uint8)
        self._arrays = [np.zeros(1), seen, *np.zeros((3, arteries))]
        self.unseen, self.lost, self.frozen = flags = np.zeros((3, arteries), dtype=bool)
        self._held = Holder()
        arrays = map(self._held, [*self._arrays, *flags])
        self._flow = ffi.new("bs_flow *", [arteries, recent, stillness, min_seen_share, *arrays])

    def step(self, cm_s: Floats) -> bool:
        """Fill the gaps of (samples, arteries) in place, and say whether anything is amiss."""
        samples = len(cm_s)
        return bool(lib.bs_flow_step(self._flow, pointer(cm_s, samples, self._arteries), samples))
