"""These are the series kernels' constant weights. Each is made once and shared by all channels."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from brainswitch.decoder.native.binding import lib
from brainswitch.decoder.streams import Floats

# None of these is tuned: they reproduce the defaults of TSFEL and the libraries that it calls.
HAT_REACH = 8
HAT_POINTS = 4096
"""The wavelet is sampled at this many points, out to `HAT_REACH` standard deviations each way."""
TAPERED_SHARE = 0.25
"""The spectrogram's Tukey window tapers this share of a segment."""
LIFTER = 22
"""This is the length of the MFCCs' sinusoidal lifter, in coefficients."""


@cache
def mexican_hat(scale: int) -> Floats:
    """Return (taps,): the wavelet's area over each sample, on the grid of PyWavelets 1.9."""
    time = np.linspace(-HAT_REACH, HAT_REACH, HAT_POINTS)
    spacing = time[1] - time[0]
    hat = 2 / np.sqrt(3 * np.sqrt(np.pi)) * (1 - time**2) * np.exp(-(time**2) / 2)
    edges = (np.arange(2 * HAT_REACH * scale + 1) / (scale * spacing)).astype(int)
    return np.sqrt(scale) * spacing * np.diff(np.cumsum(hat)[edges], prepend=0, append=0)


@cache
def segment_basis(rate_hz: float) -> Floats:
    """Return the DFT basis of a centred, Tukey-tapered segment, as (samples, bins, re and im).

    It is scaled so that a squared magnitude is a one-sided power spectral density.
    """
    length, bins = lib.BS_SERIES_SEGMENT, lib.BS_SERIES_SEGMENT_BINS
    phase = np.arange(length) / length
    ramp = np.minimum(2 * np.minimum(phase, 1 - phase) / TAPERED_SHARE, 1)
    taper = np.sin(np.pi / 2 * ramp) ** 2
    basis = taper[:, None] * np.exp(-2j * np.pi * np.outer(phase, np.arange(bins)))
    basis -= basis.mean(axis=0)
    basis[:, 1:-1] *= np.sqrt(2)
    return np.stack([basis.real, basis.imag], axis=-1) / np.sqrt(rate_hz * np.sum(taper**2))


@cache
def mel_bands(rate_hz: float) -> Floats:
    """Return (bands, bins) triangular filters of equal area, evenly spaced on the mel scale."""
    frame, count = lib.BS_SERIES_MEL_FRAME, lib.BS_SERIES_MEL_BANDS
    corners_hz = np.geomspace(700, 700 + rate_hz / 2, count + 2) - 700
    corners = np.floor(corners_hz / rate_hz * (frame + 1))
    bins = np.arange(frame // 2 + 1)
    bands = np.zeros((count, len(bins)))
    for band in range(count):
        height = 2 / (corners_hz[band + 2] - corners_hz[band]) / frame
        bands[band] = np.interp(bins, corners[band : band + 3], [0, height, 0])
    return bands


def spans(rows: Floats) -> NDArray[np.int32]:
    """Return (rows, 2): each row's first non-zero column, and how many reach to its last."""
    used = rows != 0
    first, from_the_end = used.argmax(axis=1), used[:, ::-1].argmax(axis=1)
    return np.column_stack([first, rows.shape[1] - from_the_end - first]).astype(np.int32)


@cache
def mel_cosines() -> Floats:
    """Return a DCT-II without its first row, centred and liftered, as (coefficients, bands + 1).

    The last column is a constant offset.
    """
    count, orders = lib.BS_SERIES_MEL_BANDS, np.arange(lib.BS_SERIES_CEPSTRUM)[:, None]
    cosines = np.sqrt(2 / count) * np.cos(np.pi * (orders + 1) * (np.arange(count) + 0.5) / count)
    tsfel_offset = np.full(orders.shape, -1e-8)
    lifter = 1 + LIFTER / 2 * np.sin(np.pi * orders / LIFTER)
    return lifter * np.hstack([cosines - cosines.mean(axis=0), tsfel_offset])
