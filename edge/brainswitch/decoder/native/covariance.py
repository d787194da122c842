"""These kernels compute band covariances, and apply spatial filters to them."""

from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from brainswitch.decoder.native.binding import ffi, lib, pointer, scratch
from brainswitch.decoder.native.filterbank import FilterBank
from brainswitch.decoder.native.kernel import Kernel, State
from brainswitch.decoder.streams import Floats


def sums_of_products(signal: Floats, out: Floats) -> None:
    """Sum each two channels' products in (bands, samples, channels), into `out`.

    `out` is (bands, channels, channels).
    """
    bands, samples, channels = signal.shape
    lib.bs_covariance_sums(
        pointer(signal, bands, samples, channels),
        bands,
        samples,
        channels,
        pointer(out, bands, channels, channels),
    )


class SlidingCovariance(Kernel):
    """This is the covariance in each band of the filters `sos`, over a window of `hops`.

    Its cost does not grow with the window. The state of its `bank` of filters is saved apart.
    """

    def __init__(self, hops: int, sos: Floats, channels: int) -> None:
        if hops < 1:
            raise ValueError("a window needs a hop or more")
        self.bank = FilterBank(sos, channels)
        bands = self.bank.bands
        self._shape = bands, channels, channels
        self._ring, self._lap = np.zeros((hops + 1, *self._shape)), np.zeros(self._shape)
        sums = pointer(self._ring, hops + 1, *self._shape), pointer(self._lap, *self._shape)
        self._window = ffi.new("bs_covariance_window *", [hops, bands, channels, 0, *sums])
        self._samples: deque[int] = deque(maxlen=hops)
        """This counts the samples of each hop in the window."""

    def slide(self, hops: Sequence[Floats], left_out: Sequence[bool]) -> tuple[Floats, list[int]]:
        """Filter each hop (samples, channels), and add it to the window unless it is `left_out`.

        For the window that ends with each, return the covariance (hops, bands, channels, channels)
        and how many of its hops are empty.
        """
        bands, channels, _ = self._shape
        window, count = self._samples, len(hops)
        signal = hops[0] if count == 1 else np.concatenate(hops)
        total, longest, steps, empty_hops = 0, 0, [], []
        for samples, is_left_out in zip(map(len, hops), left_out, strict=True):
            window.append(kept := 0 if is_left_out else samples)
            steps.append((samples, kept, 1 / (sum(window) or 1)))
            empty_hops.append(window.count(0))
            total, longest = total + samples, max(longest, samples)
        covariance = np.empty((count, *self._shape))
        lib.bs_covariance_slide(
            self._window,
            self.bank.handle,
            pointer(np.ascontiguousarray(signal, dtype=np.float64), total, channels),
            steps,
            count,
            scratch(bands * longest * channels),
            pointer(covariance, count, bands, channels, channels),
        )
        return covariance, empty_hops

    def get_state(self) -> State:
        samples = np.array([*self._samples, *[-1] * (self._window.hops - len(self._samples))])
        return [self._ring.copy(), self._lap.copy(), np.array(self._window.slot), samples]

    def set_state(self, state: State) -> None:
        ring, lap, slot, samples = state
        if not 0 <= slot < self._window.hops:
            raise ValueError("the window has no such slot")
        self._ring[:], self._lap[:], self._window.slot = ring, lap, int(slot)
        self._samples.clear()
        self._samples.extend(samples[samples >= 0].tolist())


def log_variance(covariance: Floats, filters: Floats) -> Floats:
    """Return the log-variance of each spatially filtered signal, as (windows, bands, sources).

    `covariance` is (windows, bands, channels, channels) and `filters` (bands, channels, sources).
    """
    return _apply_filters(lib.bs_covariance_log_variance, covariance, filters, source_axes=1)


def project(covariance: Floats, filters: Floats) -> Floats:
    """Return the filtered signals' covariance, as (windows, bands, sources, sources).

    The arguments are those of `log_variance`.
    """
    return _apply_filters(lib.bs_covariance_project, covariance, filters, source_axes=2)


def _apply_filters(
    kernel: Callable[..., None], covariance: Floats, filters: Floats, source_axes: int
) -> Floats:
    windows = len(covariance)
    bands, channels, sources = filters.shape
    result = np.empty((windows, bands) + (sources,) * source_axes)
    kernel(
        pointer(covariance, windows, bands, channels, channels),
        windows,
        bands,
        channels,
        pointer(filters, bands, channels, sources),
        sources,
        scratch(channels * sources),
        pointer(result, *result.shape),
    )
    return result
