/* Statistical features that are sums over the samples. */
#include <math.h>

#include "internal/reductions.h"
#include "internal/series_steps.h"

void bs_series_centre(bs_series *series) {
    const double *x = series->samples;
    const size_t length = series->length;
    size_t equal = 1;
    while (equal < length && x[equal] == x[0]) equal++;
    /* A rounded mean would give a flat window a spectrum and a shape made of rounding error. */
    const double mean = equal == length ? x[0] : bs_sum(x, length) / length;
    for (size_t i = 0; i < length; i++) series->centred[i] = x[i] - mean;
    series->mean = mean;
    series->variance = bs_dot(series->centred, series->centred, length) / length;
}

double bs_series_energy(const bs_series *series) {
    return bs_dot(series->samples, series->samples, series->length);
}

double bs_series_average_power(const bs_series *series) {
    return bs_series_energy(series) * series->rate_hz / (series->length - 1);
}

double bs_series_rms(const bs_series *series) {
    return sqrt(bs_series_energy(series) / series->length);
}

double bs_series_mean(const bs_series *series) { return series->mean; }

double bs_series_variance(const bs_series *series) { return series->variance; }

double bs_series_standard_deviation(const bs_series *series) { return sqrt(series->variance); }

double bs_series_mean_deviation(const bs_series *series) {
    double sum = 0;
    for (size_t i = 0; i < series->length; i++) sum += fabs(series->centred[i]);
    return sum / series->length;
}

double bs_series_skewness(const bs_series *series) {
    const double *x = series->centred;
    double sum = 0;
    for (size_t i = 0; i < series->length; i++) sum += bs_square(x[i]) * x[i];
    return sum / series->length / (series->variance * sqrt(series->variance));
}

/* Return the excess kurtosis, over a normal distribution's. */
double bs_series_kurtosis(const bs_series *series) {
    double sum = 0;
    for (size_t i = 0; i < series->length; i++) sum += bs_square(bs_square(series->centred[i]));
    return sum / series->length / bs_square(series->variance) - 3;
}
