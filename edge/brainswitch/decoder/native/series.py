"""These kernels give the statistical, temporal and spectral features that TSFEL defines."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from brainswitch.decoder.native import series_tables
from brainswitch.decoder.native.binding import Holder, ffi, lib, pointer
from brainswitch.decoder.native.dft import dft_layout
from brainswitch.decoder.native.kernel import Kernel
from brainswitch.decoder.streams import Floats

SCALES = range(1, lib.BS_SERIES_SCALES + 1)
HAT_CYCLES_PER_SAMPLE = 0.25
"""This is the Mexican hat wavelet's centre frequency at scale 1, as PyWavelets gives it."""
WAVELET_STATISTICS = ("absolute mean", "energy", "standard deviation", "variance")

# These flags name the shared steps that a feature needs.
NONE = 0
CENTRED = lib.BS_SERIES_CENTRE
SORTED = lib.BS_SERIES_SORT
SORTED_STEPS = lib.BS_SERIES_SORT_STEPS
SPECTRUM = CENTRED | lib.BS_SERIES_DFT | lib.BS_SERIES_SPECTRUM
PERIODOGRAM = CENTRED | lib.BS_SERIES_DFT | lib.BS_SERIES_PERIODOGRAM
SPECTROGRAM = CENTRED | lib.BS_SERIES_SPECTROGRAM
WAVELETS = tuple(lib.BS_SERIES_WAVELET << index for index in range(len(SCALES)))


class Feature(NamedTuple):
    """This is one feature: its TSFEL name, the shared steps that it needs, and its C function."""

    name: str
    needs: int
    kernel: Callable[[Any], float] | None = None
    """This is None for one of a family, such as a cepstrum, which is computed as a whole."""


# Model files pick features by position, so a change of order here needs a new model version.
SINGLE_FEATURES = (
    Feature("Absolute energy", NONE, lib.bs_series_energy),
    Feature("Average power", NONE, lib.bs_series_average_power),
    Feature("ECDF Percentile_0", SORTED, lib.bs_series_ecdf_20),
    Feature("ECDF Percentile_1", SORTED, lib.bs_series_ecdf_80),
    Feature("ECDF Slope", SORTED, lib.bs_series_ecdf_slope),
    Feature("Entropy", SORTED, lib.bs_series_entropy),
    Feature("Histogram mode", SORTED, lib.bs_series_histogram_mode),
    Feature("Interquartile range", SORTED, lib.bs_series_interquartile_range),
    Feature("Kurtosis", CENTRED, lib.bs_series_kurtosis),
    Feature("Max", SORTED, lib.bs_series_max),
    Feature("Mean", CENTRED, lib.bs_series_mean),
    Feature("Mean absolute deviation", CENTRED, lib.bs_series_mean_deviation),
    Feature("Median", SORTED, lib.bs_series_median),
    Feature("Median absolute deviation", SORTED, lib.bs_series_median_deviation),
    Feature("Min", SORTED, lib.bs_series_min),
    Feature("Peak to peak distance", SORTED, lib.bs_series_range),
    Feature("Root mean square", NONE, lib.bs_series_rms),
    Feature("Skewness", CENTRED, lib.bs_series_skewness),
    Feature("Standard deviation", CENTRED, lib.bs_series_standard_deviation),
    Feature("Variance", CENTRED, lib.bs_series_variance),
    Feature("Area under the curve", NONE, lib.bs_series_area),
    Feature("Autocorrelation", CENTRED, lib.bs_series_correlation_lag),
    Feature("Centroid", NONE, lib.bs_series_time_centroid),
    Feature("Mean absolute diff", NONE, lib.bs_series_mean_absolute_step),
    Feature("Mean diff", NONE, lib.bs_series_mean_step),
    Feature("Median absolute diff", SORTED_STEPS, lib.bs_series_median_absolute_step),
    Feature("Median diff", SORTED_STEPS, lib.bs_series_median_step),
    Feature("Negative turning points", NONE, lib.bs_series_troughs),
    Feature("Neighbourhood peaks", NONE, lib.bs_series_neighbourhood_peaks),
    Feature("Positive turning points", NONE, lib.bs_series_peaks),
    Feature("Signal distance", NONE, lib.bs_series_path_length),
    Feature("Slope", CENTRED, lib.bs_series_slope),
    Feature("Sum absolute diff", NONE, lib.bs_series_total_absolute_step),
    Feature("Zero crossing rate", NONE, lib.bs_series_zero_crossings),
    Feature("Fundamental frequency", SPECTRUM, lib.bs_series_fundamental),
    Feature("Human range energy", SPECTRUM, lib.bs_series_human_range_energy),
    Feature("Max power spectrum", PERIODOGRAM, lib.bs_series_max_power),
    Feature("Maximum frequency", SPECTRUM, lib.bs_series_max_frequency),
    Feature("Median frequency", SPECTRUM, lib.bs_series_median_frequency),
    Feature("Power bandwidth", PERIODOGRAM, lib.bs_series_power_bandwidth),
    Feature("Spectral centroid", SPECTRUM, lib.bs_series_spectral_centroid),
    Feature("Spectral decrease", SPECTRUM, lib.bs_series_spectral_decrease),
    Feature("Spectral distance", SPECTRUM, lib.bs_series_spectral_distance),
    Feature("Spectral entropy", SPECTRUM, lib.bs_series_spectral_entropy),
    Feature("Spectral kurtosis", SPECTRUM, lib.bs_series_spectral_kurtosis),
    Feature("Spectral positive turning points", SPECTRUM, lib.bs_series_spectral_peaks),
    Feature("Spectral roll-off", SPECTRUM, lib.bs_series_roll_off),
    Feature("Spectral roll-on", SPECTRUM, lib.bs_series_roll_on),
    Feature("Spectral skewness", SPECTRUM, lib.bs_series_spectral_skewness),
    Feature("Spectral slope", SPECTRUM, lib.bs_series_spectral_slope),
    Feature("Spectral spread", SPECTRUM, lib.bs_series_spectral_spread),
    Feature("Spectral variation", SPECTRUM, lib.bs_series_spectral_variation),
    Feature("Wavelet entropy", sum(WAVELETS), lib.bs_series_wavelet_entropy),
)


def all_features(rate_hz: float) -> list[Feature]:
    """List every feature of one channel, in the order that model files index."""
    cepstrum = range(lib.BS_SERIES_CEPSTRUM)
    return [
        *SINGLE_FEATURES,
        *(
            Feature(f"Spectrogram mean coefficient_{round(hz, 2)}Hz", SPECTROGRAM)
            for hz in np.fft.rfftfreq(lib.BS_SERIES_SEGMENT, 1 / rate_hz)
        ),
        *(Feature(f"MFCC_{order}", lib.BS_SERIES_MFCC) for order in cepstrum),
        *(Feature(f"LPCC_{order}", lib.BS_SERIES_LPCC) for order in cepstrum),
        *(
            Feature(f"Wavelet {name}_{round(HAT_CYCLES_PER_SAMPLE * rate_hz / scale, 2)}Hz", step)
            for scale, step in zip(SCALES, WAVELETS, strict=True)
            for name in WAVELET_STATISTICS
        ),
    ]


class SeriesFeatures(Kernel):
    """This measures the `selected` entries of `all_features` on windows of `length` samples.

    The list goes on with each further channel. Only the selected kernels run, after the steps that
    they share. What is kept between windows only saves work, so a snapshot leaves it out.
    """

    def __init__(
        self, length: int, rate_hz: float, selected: Sequence[int], channels: int = 1
    ) -> None:
        if length < lib.BS_SERIES_SHORTEST:
            raise ValueError(f"a window needs {lib.BS_SERIES_SHORTEST} samples, not {length}")
        features = all_features(rate_hz)
        self._channels, self._length, self._count = channels, length, len(selected)
        self._has_measured = False
        self._held = Holder()
        shared = self._tables(length, rate_hz)
        self._series = ffi.new(
            "bs_series[]", [shared | self._room(length) for _ in range(channels)]
        )
        members = [[None] * len(SINGLE_FEATURES) + _family_members(each) for each in self._series]
        self._features = ffi.new("bs_series_feature[]", self._count)
        for entry, position in zip(self._features, selected, strict=True):
            channel, index = divmod(position, len(features))
            self._series[channel].steps |= features[index].needs
            entry.series = self._series + channel
            if kernel := features[index].kernel:
                entry.function = ffi.addressof(lib, kernel.__name__)
            else:
                entry.member = members[channel][index]

    def measure(self, windows: Floats, moved: int | None = None) -> Floats:
        """Measure (channels, length) into (selected,), with NaN where a feature is undefined.

        If these are the last windows slid on by `moved` samples, saying so saves work.
        """
        channels, count = self._channels, self._count
        source = pointer(windows, channels, self._length)
        if moved is None or not self._has_measured:
            moved, self._has_measured = self._length, True
        values = np.empty(count)
        lib.bs_series_measure(
            self._series, channels, source, moved, self._features, count, pointer(values, count)
        )
        return values

    def _tables(self, length: int, rate_hz: float) -> dict[str, Any]:
        hold, triangles = self._held, series_tables.mel_bands(rate_hz)
        return {
            "length": length,
            "bins": length // 2 + 1,
            "rate_hz": rate_hz,
            "bin_hz": np.fft.rfftfreq(length, 1 / rate_hz)[1],
            "transform": dft_layout(length, hold),
            "segment_basis": hold(series_tables.segment_basis(rate_hz)),
            "mel": {
                "transform": dft_layout(lib.BS_SERIES_MEL_FRAME, hold),
                "bands": hold(triangles),
                "spans": hold(series_tables.spans(triangles)),
                "cosines": hold(series_tables.mel_cosines()),
            },
        }

    def _room(self, length: int) -> dict[str, Any]:
        hold, bins, margin = self._held, length // 2 + 1, lib.BS_SERIES_MARGIN
        samples, centred = np.zeros((2, length + 2 * margin))[:, margin:-margin]
        return {
            "samples": hold(samples),
            "sorted": hold(np.zeros(length)),
            "sorted_steps": hold(np.zeros(length - 1)),
            "centred": hold(centred),
            "dft": hold(np.zeros((bins, 2))),
            **{name: hold(np.zeros(bins)) for name in ("magnitude", "cumulative", "density")},
            "scales": [
                [hold(taps), len(taps), hold(np.zeros(length + margin))]
                for taps in map(series_tables.mexican_hat, SCALES)
            ],
        }


def _family_members(series: Any) -> list[Any]:
    """Return the address of each family's members, in the order of `all_features`."""
    families = [series.spectrogram, series.mfcc, series.lpcc]
    families += [scale.features for scale in series.scales]
    return [family + index for family in families for index in range(len(family))]
