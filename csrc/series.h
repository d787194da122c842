/* Features of one window of one channel, with the definitions and defaults of TSFEL 0.2.0
 * (Barandas et al., SoftwareX 11, 2020). Each is a function of its own, so that only those wanted
 * are computed. One that is undefined for the window is NaN. */
#ifndef BS_SERIES_H
#define BS_SERIES_H

#include <stddef.h>
#include <stdint.h>

#define BS_SERIES_SHORTEST 64
#define BS_SERIES_MARGIN 128 /* longer than half the widest wavelet plus one block of sums */
#define BS_SERIES_SCALES 9
#define BS_SERIES_SEGMENT 62
#define BS_SERIES_SEGMENT_BINS 32
#define BS_SERIES_MEL_FRAME 512
#define BS_SERIES_MEL_BANDS 40
#define BS_SERIES_CEPSTRUM 12

/* A window and what its features share. The caller owns all memory, and fills only the parts that
 * its features need. `samples` and `centred` have BS_SERIES_MARGIN zeros on either side. */
typedef struct {
    size_t length; /* BS_SERIES_SHORTEST or more */
    size_t bins;   /* length / 2 + 1 */
    double rate_hz, bin_hz;
    size_t moved;               /* how far the window has slid; `length` or more if all is new */
    const double *samples;      /* [length] */
    const double *sorted;       /* [length]     the samples, ascending */
    const double *sorted_steps; /* [length - 1] their first differences, ascending */
    const double *dft;          /* [bins][2]    of `centred`: real, imaginary */
    double *centred;            /* [length]     from bs_series_centre, as are the next two */
    double mean, variance;
    double *magnitude;  /* [bins] from bs_series_spectrum, as are the next three */
    double *cumulative; /* [bins] */
    double centroid_hz, spread_hz;
    double *density;                       /* [bins] from bs_series_periodogram */
    double wavelet_mass[BS_SERIES_SCALES]; /* from bs_series_wavelet */
} bs_series;

/* Run `count` of the single features below, which spares the caller a call for each.
 * Feature i is written to values[slots[i]]. */
typedef double (*bs_series_feature)(const bs_series *series);
void bs_series_apply(const bs_series *series, const bs_series_feature *features,
                     const int32_t *slots, size_t count, double *values);

/* Shared steps. */
void bs_series_centre(bs_series *series, double sum); /* `sum` is that of the samples */
void bs_series_spectrum(bs_series *series);           /* needs `dft` */
void bs_series_periodogram(bs_series *series);        /* needs `dft` */

/* From the samples alone. */
double bs_series_energy(const bs_series *series);
double bs_series_average_power(const bs_series *series);
double bs_series_rms(const bs_series *series);
double bs_series_area(const bs_series *series);
double bs_series_time_centroid(const bs_series *series);
double bs_series_mean_step(const bs_series *series);
double bs_series_mean_absolute_step(const bs_series *series);
double bs_series_total_absolute_step(const bs_series *series);
double bs_series_path_length(const bs_series *series);
double bs_series_troughs(const bs_series *series);
double bs_series_peaks(const bs_series *series);
double bs_series_neighbourhood_peaks(const bs_series *series);
double bs_series_zero_crossings(const bs_series *series);

/* After bs_series_centre. */
double bs_series_mean(const bs_series *series);
double bs_series_variance(const bs_series *series);
double bs_series_standard_deviation(const bs_series *series);
double bs_series_mean_deviation(const bs_series *series);
double bs_series_skewness(const bs_series *series);
double bs_series_kurtosis(const bs_series *series);
double bs_series_slope(const bs_series *series);
double bs_series_correlation_lag(const bs_series *series);

/* From `sorted`. */
double bs_series_min(const bs_series *series);
double bs_series_max(const bs_series *series);
double bs_series_range(const bs_series *series);
double bs_series_median(const bs_series *series);
double bs_series_median_deviation(const bs_series *series);
double bs_series_interquartile_range(const bs_series *series);
double bs_series_ecdf_20(const bs_series *series);
double bs_series_ecdf_80(const bs_series *series);
double bs_series_ecdf_slope(const bs_series *series);
double bs_series_histogram_mode(const bs_series *series);
double bs_series_entropy(const bs_series *series);

/* From `sorted_steps`. */
double bs_series_median_step(const bs_series *series);
double bs_series_median_absolute_step(const bs_series *series);

/* After bs_series_spectrum. */
double bs_series_fundamental(const bs_series *series);
double bs_series_human_range_energy(const bs_series *series);
double bs_series_max_frequency(const bs_series *series);
double bs_series_median_frequency(const bs_series *series);
double bs_series_roll_on(const bs_series *series);
double bs_series_roll_off(const bs_series *series);
double bs_series_spectral_centroid(const bs_series *series);
double bs_series_spectral_spread(const bs_series *series);
double bs_series_spectral_skewness(const bs_series *series);
double bs_series_spectral_kurtosis(const bs_series *series);
double bs_series_spectral_decrease(const bs_series *series);
double bs_series_spectral_distance(const bs_series *series);
double bs_series_spectral_entropy(const bs_series *series);
double bs_series_spectral_peaks(const bs_series *series);
double bs_series_spectral_slope(const bs_series *series);
double bs_series_spectral_variation(const bs_series *series);

/* After bs_series_periodogram. */
double bs_series_max_power(const bs_series *series);
double bs_series_power_bandwidth(const bs_series *series);

/* One scale of a continuous wavelet transform, with `count` taps centred on tap count / 2.
 * coefficients [length + MARGIN]  kept from the last window, so that only the ends are made again
 * features     [4]                their absolute mean, RMS, standard deviation and variance */
void bs_series_wavelet(bs_series *series, size_t scale_index, const double *taps, size_t count,
                       double *coefficients, double *features);

/* After bs_series_wavelet at every scale. */
double bs_series_wavelet_entropy(const bs_series *series);

/* The mean power of overlapping segments, after bs_series_centre.
 * basis    [SEGMENT][SEGMENT_BINS][2]  takes a segment to its scaled DFT: real, imaginary
 * features [SEGMENT_BINS] */
void bs_series_spectrogram(const bs_series *series, const double *basis, double *features);

/* Mel-frequency cepstral coefficients are made in two steps, with a DFT of `frame` between them.
 * frame    [MEL_FRAME]
 * dft      [MEL_FRAME / 2 + 1][2]
 * bands    [MEL_BANDS][MEL_FRAME / 2 + 1]    takes squared magnitudes to band powers
 * spans    [MEL_BANDS][2]                    each band's first bin that counts, and how many do
 * cosines  [CEPSTRUM][MEL_BANDS + 1]         takes band levels in dB, then a one, to features
 * features [CEPSTRUM] */
void bs_series_emphasise(const bs_series *series, double *frame);
void bs_series_mfcc(const double *dft, const double *bands, const int32_t *spans,
                    const double *cosines, double *features);

/* Linear prediction cepstral coefficients. features [CEPSTRUM] */
void bs_series_lpcc(const bs_series *series, double *features);

#endif
