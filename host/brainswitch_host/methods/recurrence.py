"""The plan for recurrence measures of EEG."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np

from brainswitch.lab.features import (
    MAX_BANDS,
    MAX_DIMENSIONS,
    MAX_RADII,
    MAX_SAMPLES,
    MAX_WINDOWS,
    Embedding,
    FilterBank,
    Stage,
    common_average,
)
from brainswitch.lab.sensors import Signal
from brainswitch.lab.signals import Floats, Indices
from brainswitch.support.errors import InputError
from brainswitch_host.methods.bands import BandPlan
from brainswitch_host.methods.embedding import (
    delay_by_mutual_information,
    dimension_by_false_neighbours,
)
from brainswitch_host.methods.filters import band_sections, usable_bands
from brainswitch_host.methods.plan import Excerpt

FASTEST_RATE_HZ = 256  # Faster EEG is decimated towards this rate.
MIN_SAMPLES_PER_CYCLE = 3
CHANNELS_FOR_ESTIMATES = 8  # The most channels that an embedding is estimated from.
SHORTEST_EXCERPT_S = 10
LONGEST_SPAN_SHARE = 1 / 3
"""The longest embedding, as a share of a window. The Theiler window takes as much again."""


@dataclass(frozen=True, kw_only=True)
class RecurrencePlan(BandPlan):
    bands_hz: tuple[tuple[float, float], ...] = ((8, 12), (13, 25))
    radii: tuple[float, ...] = (0.03, 0.05, 0.07, 0.1)
    """The shares of the phase-space diameter to try."""
    shorter_windows_s: tuple[float, ...] = ()
    """Lengths to try beside `window_s`."""
    most_points: int = 1024
    """Longer windows are decimated, as far as the bands allow: cost grows with the square."""
    delays_s: tuple[float, ...] = ()
    dimensions: tuple[int, ...] = ()
    """These two hold one value for each band, and are estimated if left out."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.bands_hz) > MAX_BANDS:
            raise ValueError(f"bands_hz may list up to {MAX_BANDS} bands")
        if not 1 <= len(self.radii) <= MAX_RADII or not all(0 < r <= 1 for r in self.radii):
            raise ValueError(f"radii must list 1 to {MAX_RADII} shares, above 0 and up to 1")
        shorter = self.shorter_windows_s
        if len(shorter) >= MAX_WINDOWS or not all(1 <= each < self.window_s for each in shorter):
            raise ValueError(
                f"shorter_windows_s may list {MAX_WINDOWS - 1} lengths, from 1 to under window_s"
            )
        if not 64 <= self.most_points <= MAX_SAMPLES:
            raise ValueError(f"most_points must be from 64 to {MAX_SAMPLES}")
        if {len(self.delays_s), len(self.dimensions)} - {0, len(self.bands_hz)}:
            raise ValueError("delays_s and dimensions must each list one value for each band")
        if not all(0 < each < 1 for each in self.delays_s):
            raise ValueError("delays_s must list times above 0 and under 1")
        if not all(1 <= each <= MAX_DIMENSIONS for each in self.dimensions):
            raise ValueError(f"dimensions must list numbers from 1 to {MAX_DIMENSIONS}")

    def adapted(self, signals: Mapping[str, Signal], excerpt: Excerpt) -> Self:
        """The plan with each usable band's delay and dimension filled in."""
        rate_hz, channels = signals["eeg"].rate_hz, len(signals["eeg"].channels)
        usable = usable_bands(self.bands_hz, rate_hz)
        if len(usable) < len(self.bands_hz) and (self.delays_s or self.dimensions):
            raise InputError(
                f"a band of the recipe does not fit EEG at {rate_hz:g} Hz. Remove it, with its "
                "delay and dimension."
            )
        plan = replace(self, bands_hz=tuple(usable))
        if self.delays_s and self.dimensions:
            return plan
        eeg = excerpt("eeg", 90)
        if len(eeg) < SHORTEST_EXCERPT_S * rate_hz:
            raise InputError(
                "there is too little clean EEG to estimate an embedding. "
                "Record again, or set delays_s and dimensions in the recipe."
            )
        bands = FilterBank(band_sections(usable, rate_hz), channels).run(eeg)
        stride, spread = plan._stride(rate_hz), math.ceil(channels / CHANNELS_FOR_ESTIMATES)
        bands = common_average(bands, np.ones(channels, bool))[:, ::stride, ::spread]
        found = [
            plan._estimate(index, band.T, rate_hz / stride) for index, band in enumerate(bands)
        ]
        return replace(
            plan,
            delays_s=tuple(each.delay * stride / rate_hz for each in found),
            dimensions=tuple(each.dimension for each in found),
        )

    def stage(self, signals: Mapping[str, Signal]) -> Stage:
        rate_hz = signals["eeg"].rate_hz
        stride = self._stride(rate_hz)
        if self.window_s * rate_hz / stride > MAX_SAMPLES:
            raise InputError(
                f"a recurrence window may hold {MAX_SAMPLES} samples. Shorten window_s, or lower "
                "the top band."
            )
        embeddings = [
            Embedding(dimension, _samples(delay_s, rate_hz / stride))
            for dimension, delay_s in zip(self.dimensions, self.delays_s, strict=True)
        ]
        if max(each.span for each in embeddings) > self._longest_span(rate_hz / stride):
            raise InputError(
                "an embedding spans more than a third of the shortest recurrence window. Lower "
                "delays_s or dimensions, or lengthen the window."
            )
        arrays = {
            "sos": band_sections(self.bands_hz, rate_hz),
            "embeddings": np.array(embeddings, dtype=float),
            "radii": np.array(self.radii),
            "windows_s": np.array(self._windows_s, dtype=float),
        }
        return Stage("recurrence", {"window_s": self.window_s, "stride": stride}, arrays)

    def variants(self, stage: Stage, features: int) -> dict[str, Indices]:
        names = [
            f"{window_s:g} s, radius {100 * radius:g} %"
            for window_s, radius in product(self._windows_s, self.radii)
        ]
        return dict(zip(names, np.arange(features).reshape(len(names), -1), strict=True))

    @property
    def _windows_s(self) -> tuple[float, ...]:
        return self.window_s, *self.shorter_windows_s

    def _stride(self, rate_hz: float) -> int:
        wanted = max(rate_hz / FASTEST_RATE_HZ, self.window_s * rate_hz / self.most_points)
        allowed = int(rate_hz / (MIN_SAMPLES_PER_CYCLE * self.top_hz))
        return max(1, min(math.ceil(wanted), allowed))

    def _longest_span(self, rate_hz: float) -> int:
        return int(LONGEST_SPAN_SHARE * min(self._windows_s) * rate_hz)

    def _estimate(self, band: int, series: Floats, rate_hz: float) -> Embedding:
        span = self._longest_span(rate_hz)
        dimension = self.dimensions[band] if self.dimensions else None
        if self.delays_s:
            delay = _samples(self.delays_s[band], rate_hz)
        else:
            delay = delay_by_mutual_information(series, max(1, span // (dimension or 2)))
        max_dimension = min(MAX_DIMENSIONS, span // delay + 1)
        return Embedding(
            dimension or dimension_by_false_neighbours(series, delay, max_dimension), delay
        )


def _samples(delay_s: float, rate_hz: float) -> int:
    return max(1, round(delay_s * rate_hz))
