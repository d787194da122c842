/* Features of a continuous wavelet transform. */
#include <math.h>
#include <string.h>

#include "internal/dispatch.h"
#include "internal/reductions.h"
#include "internal/series_steps.h"
#include "internal/weighted_sums.h"

enum { PARTS = 8 }; /* partial sums, so that each addition need not wait for the last */

static double mean_of_parts(const double *parts, size_t length) {
    double sum = 0;
    for (size_t i = 0; i < PARTS; i++) sum += parts[i];
    return sum / length;
}

/* A coefficient whose taps reached neither end of either window has only moved. */
static void transform(const bs_series *series, size_t moved, const double *taps, size_t count,
                      double *coefficients) {
    const size_t length = series->length, reach = count / 2;
    const size_t kept_end = moved + reach < length ? length - moved - reach : 0;
    if (kept_end) memmove(coefficients, coefficients + moved, kept_end * sizeof *coefficients);
    for (size_t first = 0; first < length; first += BS_SUMS) {
        if (first >= reach && first < kept_end) first = kept_end;
        bs_weighted_sums(taps, count, series->samples + first - reach, 1, coefficients + first);
    }
    memset(coefficients + length, 0, PARTS * sizeof *coefficients);
}

static void measure(const bs_series *series, size_t moved, bs_series_scale *scale) {
    const size_t length = series->length;
    double *coefficients = scale->coefficients, *features = scale->features;
    transform(series, moved, scale->taps, scale->count, coefficients);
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
    scale->mass = mean_of_parts(magnitudes, length);
}

#if defined(__x86_64__)
BS_WIDENED static void measure_avx2(const bs_series *series, size_t moved, bs_series_scale *scale) {
    measure(series, moved, scale);
}
#endif

void bs_series_wavelet(const bs_series *series, size_t moved, bs_series_scale *scale) {
    BS_DISPATCH(measure, measure_avx2, measure)(series, moved, scale);
}

/* Return the entropy, in nats, of how the coefficients' magnitude is shared among the scales. */
double bs_series_wavelet_entropy(const bs_series *series) {
    const bs_series_scale *scales = series->scales;
    double total = 0, entropy = 0;
    for (size_t i = 0; i < BS_SERIES_SCALES; i++) total += scales[i].mass;
    for (size_t i = 0; i < BS_SERIES_SCALES; i++)
        if (scales[i].mass > 0) entropy -= scales[i].mass / total * log(scales[i].mass / total);
    return entropy;
}
