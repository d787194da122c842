"""This designs the EEG front end's filters.

They are designed on the device, because sensors are checked before there is a model.
"""

import numpy as np

from brainswitch.decoder.native.filterbank import stacked
from brainswitch.decoder.streams import Floats

SLOW, FAST, MAINS, TOP = range(4)
"""These index the bands whose levels are monitored: 2-8 Hz, 20-45 Hz, mains and 30-45 Hz.

An effort shows between the slow band and the top one, whereas a change of gain shows in both. The
edges were chosen by judgement.
"""
MAINS_HZ = (50, 60)


def front_end_filters(rate_hz: float) -> Floats:
    """Design (4, sections, 6) filters: the signal's, then the slow, fast and mains bands."""
    hums_hz, notches = _hums_hz(rate_hz), _notches(rate_hz)
    filters = [
        [_high_pass(1, rate_hz), *notches],
        _band(2, 2, 8, rate_hz),
        [*_band(2, 20, min(45, 0.45 * rate_hz), rate_hz), *notches],
        _band(3, hums_hz[0] - 2, hums_hz[-1] + 2, rate_hz) if hums_hz else [[0.0, 0, 0, 1, 0, 0]],
    ]
    return stacked(filters)


def with_top_band(sos: Floats, rate_hz: float) -> Floats:
    """Append the top band to a model's filters, which omit it as it has no usual level."""
    high_hz = min(45, 0.45 * rate_hz)
    return stacked([*sos, _band(2, 0.67 * high_hz, high_hz, rate_hz) + _notches(rate_hz)])


def _hums_hz(rate_hz: float) -> list[int]:
    return [each for each in MAINS_HZ if each + 2 < rate_hz / 2]


def _notches(rate_hz: float) -> list[list[float]]:
    """Design a band-stop filter for each mains frequency.

    They are wide, because an amplifier's clock may be half a percent off and a hum may be
    millivolts.
    """
    return [row for hz in _hums_hz(rate_hz) for row in _band(2, hz - 2, hz + 2, rate_hz, stop=True)]


def _high_pass(edge_hz: float, rate_hz: float) -> list[float]:
    edge = np.tan(np.pi * edge_hz / rate_hz)
    return _bilinear((1, 0, 0), (1, np.sqrt(2) * edge, edge**2))


def _band(
    order: int, low_hz: float, high_hz: float, rate_hz: float, *, stop: bool = False
) -> list[list[float]]:
    """Design a Butterworth band-pass or band-stop filter, as second-order sections.

    Each pole of the low-pass prototype becomes two, one on each side of the centre.
    """
    low, high = np.tan(np.pi * np.array([low_hz, high_hz]) / rate_hz)
    width, centre_squared = high - low, low * high
    numerator = (1, 0, centre_squared) if stop else (0, width, 0)
    denominators = [(1, width, centre_squared)] * (order % 2)
    for index in range(order // 2):
        half = width / 2 * np.exp(1j * np.pi * (2 * index + order + 1) / (2 * order))
        for pole in half + np.array([1, -1]) * np.sqrt(half**2 - centre_squared):
            denominators.append((1, -2 * pole.real, abs(pole) ** 2))
    return [_bilinear(numerator, each) for each in denominators]


def _bilinear(numerator: tuple[float, ...], denominator: tuple[float, ...]) -> list[float]:
    """Make a digital section from two quadratics in s, with s = (z - 1) / (z + 1)."""
    digital = np.array([numerator, denominator]) @ [[1, -2, 1], [1, 0, -1], [1, 2, 1]]
    section: list[float] = (digital.ravel() / digital[1, 0]).tolist()
    return section
