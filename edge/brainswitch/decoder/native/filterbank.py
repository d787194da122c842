"""This kernel is a streaming bank of IIR filters."""

from collections.abc import Sequence

import numpy as np

from brainswitch.decoder.native.binding import Holder, ffi, lib, pointer
from brainswitch.decoder.native.kernel import Kernel, State
from brainswitch.decoder.streams import Block, Floats


class FilterBank(Kernel):
    """A bank filters every channel through every band, and carries state from block to block.

    `sos` is (bands, sections, 6), in SciPy's order. The first sample is taken to have lasted for
    ever, so an electrode's offset of tens of millivolts does not ring through the filters.
    """

    def __init__(self, sos: Floats, channels: int) -> None:
        if sos.ndim != 3 or sos.shape[2] != 6 or not sos.size or (sos[..., 3] != 1).any():
            raise ValueError("filters must be normalised sections of shape (bands, sections, 6)")
        a1, a2 = sos[..., 4], sos[..., 5]
        if not ((abs(a2) < 1) & (abs(a1) < 1 + a2)).all():
            raise ValueError("a filter is unstable")
        self.bands, sections, _ = sos.shape
        self.channels = channels
        self._state = np.zeros((self.bands, sections, 2, channels))
        self._held = Holder()
        arrays = np.array(sos, dtype=np.float64, order="C"), _state_after_endless_ones(sos)
        self.handle = ffi.new(
            "bs_filterbank *",
            [self.bands, sections, channels, *map(self._held, (*arrays, self._state))],
        )

    def reset(self) -> None:
        self.handle.started = False

    def run(self, block: Block) -> Floats:
        """Filter (samples, channels), and return (bands, samples, channels)."""
        samples, channels = len(block), self.channels
        source = pointer(np.ascontiguousarray(block, dtype=np.float64), samples, channels)
        output = np.empty((self.bands, samples, channels))
        lib.bs_filterbank_run(self.handle, source, samples, pointer(output, *output.shape))
        return output

    def get_state(self) -> State:
        return [self._state.copy(), np.array(bool(self.handle.started))]

    def set_state(self, state: State) -> None:
        self._state[:], self.handle.started = state[0], bool(state[1])


def _state_after_endless_ones(sos: Floats) -> Floats:
    """Return each section's two delays once a unit step has settled, as (bands, sections, 2)."""
    b0, _, b2, _, _, a2 = np.moveaxis(sos, -1, 0)
    outputs = np.cumprod(sos[..., :3].sum(-1) / sos[..., 3:].sum(-1), axis=1)
    inputs = np.concatenate([np.ones((len(sos), 1)), outputs[:, :-1]], axis=1)
    delays = np.stack([outputs - b0 * inputs, b2 * inputs - a2 * outputs], axis=-1)
    return np.ascontiguousarray(delays, dtype=np.float64)


def stacked(filters: Sequence[Floats | list[list[float]]]) -> Floats:
    """Stack filters of different orders into one bank, padded with sections that do nothing."""
    bank = np.tile([1.0, 0, 0, 1, 0, 0], (len(filters), max(map(len, filters)), 1))
    for band, sos in zip(bank, filters, strict=True):
        band[: len(sos)] = sos
    return bank
