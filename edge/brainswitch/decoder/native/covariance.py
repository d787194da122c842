"""These kernels compute band covariances, and apply spatial filters to them."""

from collections import deque
from collections.abc import Callable

import numpy as np

from brainswitch.decoder.native.binding import ffi, lib, pointer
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
    """This is the covariance over a window of `hops`, at a cost that does not grow with it."""

    def __init__(self, hops: int, bands: int, channels: int) -> None:
        if hops < 1:
            raise ValueError("a window needs a hop or more")
        self._shape = bands, channels, channels
        self._ring, self._lap = np.zeros((hops + 1, *self._shape)), np.zeros(self._shape)
        sums = pointer(self._ring, hops + 1, *self._shape), pointer(self._lap, *self._shape)
        self._window = ffi.new("bs_covariance_window *", [hops, bands, channels, 0, *sums])
        self.samples: deque[int] = deque(maxlen=hops)
        """This counts the samples of each hop in the window."""

    def slide(self, hop: Floats) -> Floats:
        """Add a hop (bands, samples, channels), which may be empty, and return the covariance.

        The result is (bands, channels, channels).
        """
        bands, channels, _ = self._shape
        samples = hop.shape[1]
        source = pointer(hop, bands, samples, channels)
        self.samples.append(samples)
        covariance = np.empty(self._shape)
        scale = 1 / max(sum(self.samples), 1)
        lib.bs_covariance_slide(
            self._window, source, samples, scale, pointer(covariance, *self._shape)
        )
        return covariance

    def get_state(self) -> State:
        samples = np.array([*self.samples, *[-1] * (self._window.hops - len(self.samples))])
        return [self._ring.copy(), self._lap.copy(), np.array(self._window.slot), samples]

    def set_state(self, state: State) -> None:
        ring, lap, slot, samples = state
        if not 0 <= slot < self._window.hops:
            raise ValueError("the window has no such slot")
        self._ring[:], self._lap[:], self._window.slot = ring, lap, int(slot)
        self.samples.clear()
        self.samples.extend(samples[samples >= 0].tolist())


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
        pointer(np.empty((channels, sources)), channels, sources),
        pointer(result, *result.shape),
    )
    return result
