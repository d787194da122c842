/* Features of a continuous wavelet transform. */
#include <math.h>
#include <string.h>

#include "internal/reductions.h"
#include "internal/weighted_sums.h"
#include "series.h"

enum { PARTS = 8 }; /* partial sums, so that each addition need not wait for the last */

static double mean_of_parts(const double *parts, size_t length) {
    double sum = 0;
    for (size_t i = 0; i < PARTS; i++) sum += parts[i];
    return sum / length;
}

/* A coefficient whose taps reached neither end of either window has only moved. */
static void transform(const bs_series *series, const double *taps, size_t count,
                      double *coefficients) {
    const size_t length = series->length, moved = series->moved, reach = count / 2;
    const size_t kept_end = moved < length && moved + reach < length ? length - moved - reach : 0;
    if (kept_end) memmove(coefficients, coefficients + moved, kept_end * sizeof *coefficients);
    for (size_t first = 0; first < length; first += BS_SUMS) {
        if (first >= reach && first < kept_end) first = kept_end;
        bs_weighted_sums(taps, count, series->samples + first - reach, 1, coefficients + first);
    }
    memset(coefficients + length, 0, PARTS * sizeof *coefficients);
}

void bs_series_wavelet(bs_series *series, size_t scale_index, const double *taps, size_t count,
                       double *coefficients, double *features) {
    const size_t length = series->length;
    transform(series, taps, count, coefficients);
    double sums[PARTS] = {0}, magnitudes[PARTS] = {0}, squares[PARTS] = {0};
    for (const double *x = coefficients; x < coefficients + length; x += PARTS) {
        for (size_t i = 0; i < PARTS; i++) {
            sums[i] += x[i];
            magnitudes[i] += fabs(x[i]);
            squares[i] += bs_square(x[i]);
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
