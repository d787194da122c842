/* Features of a continuous wavelet transform. Its coefficients are summed as they are made. */
#include <math.h>

#include "internal/reductions.h"
#include "internal/weighted_sums.h"
#include "series.h"

static double mean_of_parts(const double *parts, size_t length) {
    double sum = 0;
    for (size_t i = 0; i < BS_SUMS; i++) sum += parts[i];
    return sum / length;
}

void bs_series_wavelet(bs_series *series, size_t scale_index, const double *taps, size_t count,
                       double *features) {
    const size_t length = series->length;
    double sums[BS_SUMS] = {0}, magnitudes[BS_SUMS] = {0}, squares[BS_SUMS] = {0};
    for (size_t first = 0; first < length; first += BS_SUMS) {
        double coefficients[BS_SUMS];
        bs_weighted_sums(taps, count, series->samples + first - count / 2, 1, coefficients);
        for (size_t i = length - first; i < BS_SUMS; i++) coefficients[i] = 0;
        for (size_t i = 0; i < BS_SUMS; i++) {
            sums[i] += coefficients[i];
            magnitudes[i] += fabs(coefficients[i]);
            squares[i] += bs_square(coefficients[i]);
        }
    }
    /* A wavelet passes almost no mean, so taking the variance in one pass loses nothing. */
    const double mean = mean_of_parts(sums, length), power = mean_of_parts(squares, length);
    const double variance = power - bs_square(mean);
    features[0] = fabs(mean);
    features[1] = sqrt(power);
    features[2] = sqrt(variance);
    features[3] = variance;
    series->wavelet_mass[scale_index] = mean_of_parts(magnitudes, length);
}

/* Of the way in which the coefficients' magnitude is shared among the scales, in nats. */
double bs_series_wavelet_entropy(const bs_series *series) {
    const double *mass = series->wavelet_mass;
    double total = 0, entropy = 0;
    for (size_t scale = 0; scale < BS_SERIES_SCALES; scale++) total += mass[scale];
    for (size_t scale = 0; scale < BS_SERIES_SCALES; scale++)
        if (mass[scale] > 0) entropy -= mass[scale] / total * log(mass[scale] / total);
    return entropy;
}
