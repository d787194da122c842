#include "db4.h"

#include <math.h>
#include <string.h>

#include "internal/db4_split.h"
#include "internal/dispatch.h"

#define LEAD (BS_DB4_TAPS - 2)
#define TRAIL (BS_DB4_TAPS - 1)
#define LANES 4

const double bs_db4_low[BS_DB4_TAPS] = {
    0.2303778133088965,   0.7148465705529157,   0.6308807679298589, -0.027983769416859854,
    -0.18703481171909309, 0.030841381835560764, 0.0328830116668852, -0.010597401785069032};
const double bs_db4_high[BS_DB4_TAPS] = {
    -0.010597401785069032, -0.0328830116668852, 0.030841381835560764, 0.18703481171909309,
    -0.027983769416859854, -0.6308807679298589, 0.7148465705529157,   -0.2303778133088965};

static size_t halved(size_t samples) { return (samples + TRAIL) / 2; }
static size_t padded(size_t samples) { return LEAD + samples + TRAIL; }

size_t bs_db4_scratch(size_t samples) { return padded(samples) + 2 * padded(halved(samples)); }

size_t bs_db4_split_portable(const double *x, size_t first, size_t count, double *low,
                             double *high) {
    for (size_t k = first; k < count; k++) {
        double smooth = 0, detail = 0;
        for (size_t tap = 0; tap < BS_DB4_TAPS; tap++) {
            smooth += bs_db4_low[tap] * x[2 * k + tap];
            detail += bs_db4_high[tap] * x[2 * k + tap];
        }
        low[k] = smooth;
        high[k] = detail;
    }
    return count;
}

static double total(const double *lanes) { return (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]); }

/* Sums run in lanes so that they need not wait for each other. The values past the end of `x`,
 * which has room for them, are set so that they add nothing. */
static void describe(double *x, size_t count, double *statistics) {
    double sums[LANES] = {0}, squares[LANES] = {0}, cubes[LANES] = {0}, fourths[LANES] = {0};
    for (size_t lane = 0; lane < LANES; lane++) x[count + lane] = 0;
    for (size_t i = 0; i < count; i += LANES)
        for (size_t lane = 0; lane < LANES; lane++) sums[lane] += x[i + lane];
    const double mean = total(sums) / count;
    for (size_t lane = 0; lane < LANES; lane++) x[count + lane] = mean;
    for (size_t i = 0; i < count; i += LANES)
        for (size_t lane = 0; lane < LANES; lane++) {
            const double gap = x[i + lane] - mean, square = gap * gap;
            squares[lane] += square;
            cubes[lane] += square * gap;
            fourths[lane] += square * square;
        }
    const double variance = total(squares) / count;
    statistics[0] = mean;
    statistics[1] = variance;
    statistics[2] = total(cubes) / count / (variance * sqrt(variance));
    statistics[3] = total(fourths) / count / (variance * variance) - 3;
}

void bs_db4_statistics(const double *signal, size_t samples, double *scratch, double *statistics) {
    double *x = scratch + LEAD, *low = x + padded(samples), *high = low + padded(halved(samples));
    memcpy(x, signal, samples * sizeof *x);
    for (size_t band = BS_DB4_BANDS - 1; band > 0; band--) {
        for (size_t i = 0; i < LEAD; i++) *(x - 1 - i) = x[i];
        for (size_t i = 0; i < TRAIL; i++) x[samples + i] = x[samples - 1 - i];
        samples = halved(samples);
        const size_t done = BS_DISPATCH(bs_db4_split_portable, bs_db4_split_avx2,
                                        bs_db4_split_neon)(x - LEAD, 0, samples, low, high);
        bs_db4_split_portable(x - LEAD, done, samples, low, high);
        describe(high, samples, statistics + band * BS_DB4_STATISTICS);
        double *spent = x;
        x = low;
        low = spent;
    }
    describe(x, samples, statistics);
}
