"""This kernel filters one hop of EEG, and measures what the quality checks need of it."""

from typing import NamedTuple

import numpy as np

from brainswitch.decoder.native.binding import Holder, ffi, lib, pointer
from brainswitch.decoder.native.filterbank import FilterBank
from brainswitch.decoder.native.kernel import Kernel, State
from brainswitch.decoder.native.resampler import Resampler
from brainswitch.decoder.streams import Floats

GARBLED_UV = 1e9
"""A sample this large is garbled: no amplifier reads a kilovolt. Its square is still finite."""


class HopStats(NamedTuple):
    """This is one filtered hop with its statistics, which the next hop overwrites in place."""

    signal_uv: Floats
    """This is the filtered signal, (samples, channels). It alone is never overwritten."""
    lowest_uv: Floats
    highest_uv: Floats
    """These two are the input's extremes, (channels,) each."""
    levels_uv: Floats
    """These are the RMS levels, (monitored bands, channels)."""
    covariance: Floats
    """This is the covariance of the first two monitored bands, (2, channels, channels)."""
    any_still: bool
    """This says whether some channel's input never changed."""


class EegHop(Kernel):
    """This resamples EEG and filters it by `sos`.

    The first band is the signal. The others are only monitored, for its quality.
    """

    def __init__(self, sos: Floats, from_hz: float, to_hz: float, channels: int) -> None:
        self._resampler = Resampler(from_hz, to_hz, channels)
        self._bank = FilterBank(sos, channels)
        related, watched = lib.BS_EEG_RELATED_BANDS, self._bank.bands - 1
        if watched < related:
            raise ValueError(f"at least {related} bands must be watched")
        ranges, levels = np.zeros((2, channels)), np.zeros((watched, channels))
        covariance = np.zeros((related, channels, channels))
        self._stats = ranges[0], ranges[1], levels, covariance
        self._held = Holder()
        results = map(self._held, (ranges, levels, covariance))
        self._hop = ffi.new(
            "bs_eeg_hop *", [self._resampler.handle, self._bank.handle, GARBLED_UV, *results]
        )

    def run(self, raw_uv: Floats, gains: Floats | None = None) -> HopStats | None:
        """Filter (samples, channels). If any is garbled or missing, only return None."""
        samples, channels, bands = len(raw_uv), self._bank.channels, self._bank.bands
        if not samples:
            raise ValueError("a hop needs a sample or more")
        # The resampled signal goes after the bands.
        output = np.empty((bands + 1, rows := self._resampler.rows(samples), channels))
        filtered = pointer(output, bands + 1, rows, channels)
        whole = lib.bs_eeg_hop_run(
            self._hop,
            pointer(raw_uv, samples, channels),
            samples,
            ffi.NULL if gains is None else pointer(gains, channels),
            filtered + bands * rows * channels,
            filtered,
        )
        return HopStats(output[0], *self._stats, bool(self._hop.any_still)) if whole else None

    def reset(self) -> None:
        self._resampler.reset()
        self._bank.reset()

    def get_state(self) -> State:
        return self._bank.get_state() + self._resampler.get_state()

    def set_state(self, state: State) -> None:
        self._bank.set_state(state[:2])
        self._resampler.set_state(state[2:])
