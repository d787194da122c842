"""Filter design. The device only runs filters; the model carries their coefficients."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from brainswitch.lab.signals import Floats
from brainswitch.support.errors import InputError

BAND_ORDER = 3  # Of the Butterworth prototype; a band-pass filter has twice as many poles.
# The highest band edge, as a share of the sample rate: just under Nyquist.
TOP_SHARE_OF_RATE = 0.48


def usable_bands(
    bands_hz: Sequence[tuple[float, float]], rate_hz: float
) -> list[tuple[float, float]]:
    """The bands cut to fit under the Nyquist frequency, less any that loses most of its width."""
    top_hz = TOP_SHARE_OF_RATE * rate_hz
    usable = [(low, min(high, top_hz)) for low, high in bands_hz if (low + high) / 2 < top_hz]
    if not usable:
        raise InputError(f"no band lies under {top_hz:g} Hz. Choose lower bands in the recipe.")
    return usable


def band_sections(bands_hz: Sequence[tuple[float, float]], rate_hz: float) -> Floats:
    """(bands, sections, 6): a Butterworth band-pass filter for each usable band."""
    return np.array(
        [
            signal.butter(BAND_ORDER, band, "bandpass", fs=rate_hz, output="sos")
            for band in usable_bands(bands_hz, rate_hz)
        ]
    )
