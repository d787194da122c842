"""This kernel follows how EEG electrodes relate to one another. `csrc/montage.h` has the terms."""

from typing import Literal, NamedTuple

import numpy as np

from brainswitch.decoder.native.binding import Holder, ffi, lib, pointer
from brainswitch.decoder.native.kernel import ArrayKernel
from brainswitch.decoder.streams import Flags, Floats

MIN_CHANNELS: int = lib.BS_MONTAGE_MIN_CHANNELS

MontageVerdict = Literal["unjudged", "clean", "odd"]
_VERDICTS: tuple[MontageVerdict, ...] = ("unjudged", "clean", "odd")


class Relations(NamedTuple):
    """These are each two electrodes' electrical distance and correlation, averaged over bands.

    Each is (channels, channels), with a diagonal of zero.
    """

    distances: Floats
    correlations: Floats


def relations(covariance: Floats) -> Relations:
    """Compute the relations from a covariance (..., bands, channels, channels) in uV^2."""
    *windows, bands, count, _ = covariance.shape
    covariance = np.ascontiguousarray(covariance, dtype=np.float64)
    result = Relations(*np.empty((2, *windows, count, count)))
    for index in np.ndindex(*windows):
        outputs = (pointer(each[index], count, count) for each in result)
        source = pointer(covariance[index], bands, count, count)
        lib.bs_montage_relations(source, bands, count, *outputs)
    return result


def lead_products(change: Floats, centred: Floats) -> Floats:
    """Measure, for each two leads, how far `change` goes along their difference in `centred`.

    For leads a and b, it is the sum over all others of a - b in `change` times that in `centred`.
    """
    count = len(change)
    products = np.empty((count, count))
    given = pointer(change, count, count), pointer(centred, count, count)
    lib.bs_montage_products(*given, count, pointer(products, count, count))
    return products


class MontageTracker(ArrayKernel):
    """This follows the electrodes' relations, and flags bridges, noise and swapped leads.

    Without `coloured` it has no model, and expects of every electrode what a good one shows.
    `fingerprint` is training's distances, centred distances and `per_contrast`. After a hop that is
    "odd", the public arrays say why, each for the quick running mean and then the steady one.
    """

    def __init__(
        self,
        channels: int,
        rates: tuple[float, float],
        *,
        coloured: Flags | None = None,
        usual: Floats | None = None,
        fingerprint: tuple[Floats, Floats, Floats] | None = None,
    ) -> None:
        if channels < 1:
            raise ValueError("a pattern needs a channel")
        self._channels, square = channels, (channels, channels)
        state = {
            "hops": np.zeros(1),
            "pair_hops": np.zeros(square),
            "means": np.zeros((2, 2, *square)),
            "tilts": np.zeros(channels),
            "recent_distances": np.zeros(square),
            "recent_relative": np.zeros(square),
            "shown_correlation": np.zeros(channels),
        }
        self._arrays = list(state.values())
        self.distances = state["means"][:, 0]
        self.bridged: Flags = np.zeros((2, *square), dtype=bool)
        self.found: Flags = np.zeros((2, channels), dtype=bool)
        self.change, self.order = np.zeros((2, 2, *square))
        self.unlike, self.swapped = np.zeros((2, 2), dtype=bool)
        shown = ("bridged", "found", "change", "order", "unlike", "swapped")
        all_related = coloured is None and channels >= MIN_CHANNELS
        self._held = hold = Holder()
        self._handle = ffi.new(
            "bs_montage *",
            {
                "channels": channels,
                "rates": rates,
                "coloured": hold(np.full(channels, True if coloured is None else coloured)),
                "cap_is_correlated": all_related,
                "all_are_correlated": all_related,
                "fingerprint": [
                    hold(np.array(each, order="C"), *square) for each in fingerprint or ()
                ],
                "usual_distances": hold(np.zeros(square)),
                "usual_relative": hold(np.zeros(square)),
                "may_be_identical": hold(np.zeros(square, dtype=bool)),
                **{name: hold(array) for name, array in state.items()},
                **{name: hold(getattr(self, name)) for name in shown},
                "scratch": hold(np.zeros((2, channels, channels + 1))),
            },
        )
        if usual is not None:
            lib.bs_montage_expect(self._handle, pointer(np.ascontiguousarray(usual), 2, *square))

    def step(self, covariance: Floats, ignored: Flags | None = None) -> MontageVerdict:
        """Take a hop's covariance (2, channels, channels), of the slow and fast bands."""
        count = self._channels
        flags = ffi.NULL if ignored is None else pointer(ignored, count)
        source = pointer(covariance, 2, count, count)
        return _VERDICTS[lib.bs_montage_step(self._handle, source, flags)]
