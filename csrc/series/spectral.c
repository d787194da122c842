/* Features of the magnitude spectrum of the whole window, untapered and with its mean. */
#include <math.h>

#include "internal/reductions.h"
#include "internal/series_steps.h"

/* These are TSFEL's values: its band of human movement, and a peak's least share of the highest. */
static const double HUMAN_LOW_HZ = 0.6, HUMAN_HIGH_HZ = 2.5;
static const double FUNDAMENTAL_HEIGHT = 0.3;

static double total(const bs_series *series) { return series->cumulative[series->bins - 1]; }

static double centred_power(const bs_series *series, size_t bin) {
    return bs_square(series->dft[2 * bin]) + bs_square(series->dft[2 * bin + 1]);
}

/* A moment of frequency about `origin_hz`, weighted by magnitude. */
static inline double moment(const bs_series *series, double origin_hz, int order) {
    double sum = 0;
    for (size_t bin = 0; bin < series->bins; bin++) {
        double term = series->magnitude[bin];
        for (int i = 0; i < order; i++) term *= bin * series->bin_hz - origin_hz;
        sum += term;
    }
    return total(series) > 0 ? sum / total(series) : 0;
}

/* Where the cumulative magnitude first reaches `level`. */
static double frequency_reaching(const bs_series *series, double level) {
    size_t bin = 0;
    while (bin < series->bins && series->cumulative[bin] < level) bin++;
    return bin < series->bins ? bin * series->bin_hz : 0;
}

static size_t nearest_bin(const bs_series *series, double hz) {
    size_t bin = 0;
    while (bin + 1 < series->bins &&
           fabs((bin + 1) * series->bin_hz - hz) < fabs(bin * series->bin_hz - hz))
        bin++;
    return bin;
}

void bs_series_spectrum(bs_series *series) {
    /* Centring changed only the first bin. */
    series->magnitude[0] = fabs(series->mean) * series->length;
    for (size_t bin = 1; bin < series->bins; bin++)
        series->magnitude[bin] = sqrt(centred_power(series, bin));
    double sum = 0;
    for (size_t bin = 0; bin < series->bins; bin++)
        series->cumulative[bin] = sum += series->magnitude[bin];
    series->centroid_hz = moment(series, 0, 1);
    series->spread_hz = sqrt(moment(series, series->centroid_hz, 2));
}

/* The lowest tall peak of the spectrum without its mean. */
double bs_series_fundamental(const bs_series *series) {
    const double *magnitude = series->magnitude;
    const double tall = FUNDAMENTAL_HEIGHT * bs_largest(magnitude + 1, series->bins - 1);
    for (size_t bin = 1; bin + 1 < series->bins; bin++)
        if (magnitude[bin] >= tall && magnitude[bin] > magnitude[bin + 1] &&
            (bin == 1 || magnitude[bin] > magnitude[bin - 1]))
            return bin * series->bin_hz;
    return 0;
}

double bs_series_human_range_energy(const bs_series *series) {
    const double *magnitude = series->magnitude;
    const size_t low = nearest_bin(series, HUMAN_LOW_HZ), high = nearest_bin(series, HUMAN_HIGH_HZ);
    const double energy = bs_dot(magnitude, magnitude, series->bins);
    return energy > 0 ? bs_dot(magnitude + low, magnitude + low, high - low) / energy : 0;
}

/* The next two must pass their share of the total; the roll-on and roll-off need only reach it. */
double bs_series_max_frequency(const bs_series *series) {
    return frequency_reaching(series, nextafter(0.95 * total(series), INFINITY));
}

double bs_series_median_frequency(const bs_series *series) {
    return frequency_reaching(series, nextafter(0.5 * total(series), INFINITY));
}

double bs_series_roll_on(const bs_series *series) {
    return frequency_reaching(series, 0.05 * total(series));
}

double bs_series_roll_off(const bs_series *series) {
    return frequency_reaching(series, 0.95 * total(series));
}

double bs_series_spectral_centroid(const bs_series *series) { return series->centroid_hz; }

double bs_series_spectral_spread(const bs_series *series) { return series->spread_hz; }

double bs_series_spectral_skewness(const bs_series *series) {
    const double spread = series->spread_hz;
    return spread > 0 ? moment(series, series->centroid_hz, 3) / pow(spread, 3) : 0;
}

double bs_series_spectral_kurtosis(const bs_series *series) {
    const double spread = series->spread_hz;
    return spread > 0 ? moment(series, series->centroid_hz, 4) / pow(spread, 4) : 0;
}

double bs_series_spectral_decrease(const bs_series *series) {
    const double *magnitude = series->magnitude;
    double slopes = 0, sum = 0;
    for (size_t bin = 1; bin < series->bins; bin++) {
        slopes += (magnitude[bin] - magnitude[0]) / bin;
        sum += magnitude[bin];
    }
    return sum > 0 ? slopes / sum : 0;
}

/* The area between a straight rise to the total and the cumulative magnitude. */
double bs_series_spectral_distance(const bs_series *series) {
    double area = total(series) * series->bins / 2;
    for (size_t bin = 0; bin < series->bins; bin++) area -= series->cumulative[bin];
    return area;
}

/* Return the entropy of the power without the mean, as a share of the most that its occupied
 * bins could have. */
double bs_series_spectral_entropy(const bs_series *series) {
    double sum = 0, weighted_logs = 0;
    size_t occupied = 0;
    for (size_t bin = 0; bin < series->bins; bin++) {
        const double power = centred_power(series, bin);
        if (power == 0) continue;
        sum += power;
        weighted_logs += power * log(power);
        occupied++;
    }
    return occupied > 1 ? (log(sum) - weighted_logs / sum) / log(occupied) : 0;
}

double bs_series_spectral_peaks(const bs_series *series) {
    return bs_count_peaks(series->magnitude, series->bins);
}

double bs_series_spectral_slope(const bs_series *series) {
    if (total(series) == 0) return 0;
    return bs_trend(series->magnitude, series->bins) / (series->bin_hz * total(series));
}

/* The cosine distance between the spectrum and itself one bin on. */
double bs_series_spectral_variation(const bs_series *series) {
    const double *lower = series->magnitude, *upper = lower + 1;
    const size_t pairs = series->bins - 1;
    const double norms = sqrt(bs_dot(lower, lower, pairs)) * sqrt(bs_dot(upper, upper, pairs));
    return norms > 0 ? 1 - bs_dot(lower, upper, pairs) / norms : 1;
}
