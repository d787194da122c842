"""Band covariances and spatial filters."""

from collections.abc import Callable

import numpy as np

from brainswitch.native.binding import lib, pointer
from brainswitch.streams import Floats


def sums_of_products(signal: Floats, out: Floats) -> None:
    """(bands, samples, channels) in, (bands, channels, channels) into `out`."""
    bands, samples, channels = signal.shape
    lib.bs_covariance_sums(
        pointer(signal, bands, samples, channels),
        bands,
        samples,
        channels,
        pointer(out, bands, channels, channels),
    )


def log_variance(covariance: Floats, filters: Floats) -> Floats:
    """(windows, bands, sources): the log-variance of each spatially filtered signal.

    `covariance` is (windows, bands, channels, channels) and `filters` (bands, channels, sources).
    """
    return _apply_filters(lib.bs_covariance_log_variance, covariance, filters, source_axes=1)


def project(covariance: Floats, filters: Floats) -> Floats:
    """As `log_variance`, but the sources' whole covariance: (windows, bands, sources, sources)."""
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
