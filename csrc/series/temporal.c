/* Features that depend on the order of the samples. */
#include <math.h>

#include "internal/reductions.h"
#include "internal/weighted_sums.h"
#include "series.h"

enum { NEIGHBOURHOOD = 10 };

double bs_series_area(const bs_series *series) {
    const double *x = series->samples;
    double sum = 0;
    for (size_t i = 1; i < series->length; i++) sum += fabs(x[i - 1] + x[i]);
    return sum / (2 * series->rate_hz);
}

/* Return the energy's centre in time, in seconds from the first sample. */
double bs_series_time_centroid(const bs_series *series) {
    double energy = 0, moment = 0;
    for (size_t i = 0; i < series->length; i++) {
        energy += bs_square(series->samples[i]);
        moment += bs_square(series->samples[i]) * i;
    }
    return energy > 0 ? moment / energy / series->rate_hz : 0;
}

double bs_series_mean_step(const bs_series *series) {
    const size_t steps = series->length - 1;
    return (series->samples[steps] - series->samples[0]) / steps;
}

double bs_series_total_absolute_step(const bs_series *series) {
    const double *x = series->samples;
    double sum = 0;
    for (size_t i = 1; i < series->length; i++) sum += fabs(x[i] - x[i - 1]);
    return sum;
}

double bs_series_mean_absolute_step(const bs_series *series) {
    return bs_series_total_absolute_step(series) / (series->length - 1);
}

/* The length of the graph, with samples one unit apart. */
double bs_series_path_length(const bs_series *series) {
    const double *x = series->samples;
    double sum = 0;
    for (size_t i = 1; i < series->length; i++) sum += sqrt(1 + bs_square(x[i] - x[i - 1]));
    return sum;
}

double bs_series_troughs(const bs_series *series) {
    const double *x = series->samples;
    size_t troughs = 0;
    for (size_t i = 1; i + 1 < series->length; i++)
        troughs += (x[i] < x[i - 1]) & (x[i] < x[i + 1]);
    return troughs;
}

double bs_series_peaks(const bs_series *series) {
    return bs_count_peaks(series->samples, series->length);
}

/* How many samples are higher than all others within NEIGHBOURHOOD of them. */
double bs_series_neighbourhood_peaks(const bs_series *series) {
    const double *x = series->samples;
    size_t peaks = 0;
    for (size_t i = NEIGHBOURHOOD; i + NEIGHBOURHOOD < series->length;) {
        size_t after = 1, before = 1;
        while (after <= NEIGHBOURHOOD && x[i] > x[i + after]) after++;
        if (after > NEIGHBOURHOOD)
            while (before <= NEIGHBOURHOOD && x[i] > x[i - before]) before++;
        peaks += before > NEIGHBOURHOOD;
        i += after; /* those passed over are lower than x[i], and within its reach */
    }
    return peaks;
}

/* Zero has a sign of its own, so a dropout counts as it starts and as it ends. */
double bs_series_zero_crossings(const bs_series *series) {
    const double *x = series->samples;
    size_t changes = 0;
    for (size_t i = 1; i < series->length; i++)
        changes += ((x[i] > 0) != (x[i - 1] > 0)) | ((x[i] < 0) != (x[i - 1] < 0));
    return changes;
}

/* Return the least-squares slope, per sample and not per second. */
double bs_series_slope(const bs_series *series) {
    return bs_trend(series->centred, series->length);
}

/* The first lag, up to a third of the window, at which the unbiased autocorrelation is below
 * 1/e. It comes early in a pulse, so lags are tried a block at a time. */
double bs_series_correlation_lag(const bs_series *series) {
    if (series->variance == 0) return 1;
    const size_t length = series->length, last = length / 3;
    const double threshold = series->variance * exp(-1);
    for (size_t first = 1; first <= last; first += BS_SUMS) {
        double products[BS_SUMS];
        bs_weighted_sums(series->centred, length - first, series->centred + first, 1, products);
        for (size_t lag = first; lag < first + BS_SUMS && lag <= last; lag++)
            if (products[lag - first] < threshold * (length - lag)) return lag;
    }
    return NAN;
}
