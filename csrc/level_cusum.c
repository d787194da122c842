#include "level_cusum.h"

#include <math.h>

/* The tuned values in this file were chosen by judgement; no fit to recordings is on record.
 *
 * Channel counts. Among fewer than MIN_CHANNELS, an effort moves the log determinant too much. A
 * hop holds too few samples to estimate the covariance of more than GROUP at once. */
enum { BANDS = 2, MIN_CHANNELS = 7, GROUP = 8 };
/* Times, in hops. The baseline is first a plain mean, and then a running one over MEMORY_HOPS.
 * It judges nothing before SETTLING_HOPS, since every band grows quieter as a person settles. */
enum { LEARNING_HOPS = 12, SETTLING_HOPS = 60, MEMORY_HOPS = 80 };
/* The baseline is learnt afresh after so long a drop, or so long with other channels left out. */
enum { MAX_FALLEN_HOPS = 24, MAX_OTHER_HOPS = 40 };

/* These weigh the slow and the fast band. */
static const double BAND_WEIGHTS[BANDS] = {0.3, 0.7};
/* These floors keep logarithms finite: in square microvolts, and as a share of a variance. */
static const double MIN_POWER = 1e-12, MIN_OWN_SHARE = 1e-9;
/* The level is unchanged while a running mean of its change, with this weight for the newest
 * hop, stays within LEVEL_WITHIN natural log units. */
static const double QUICK_RATE = 0.5, LEVEL_WITHIN = 0.1;

/* These are a CUSUM's limits, in the natural log of a level. What a hop falls beyond `slack` is
 * summed, and a sum over `limit` is a drop. Muscles only ever raise a level, so one hop's rise
 * counts for at most `max_rise` in the baseline, and its fall for MAX_FALL. */
typedef struct {
    double slack, limit, max_rise;
} limits;
static const limits LOG_DET = {0.14, 0.15, 0.2}, PAIR = {0.35, 0.3, 0.12};
static const double MAX_FALL = 0.4;
/* A sum is capped at this many limits, so that it clears soon after the level has come back. */
static const double LARGEST_SUM = 1.5;

static double lesser(double a, double b) { return a < b ? a : b; }
static double greater(double a, double b) { return a > b ? a : b; }

/* Return the log determinant of the rows and columns that `group` lists, by Cholesky's method. */
static double log_determinant(const double *band, size_t n, const size_t *group, size_t count) {
    double root[GROUP][GROUP], product = 1;
    for (size_t a = 0; a < count; a++) {
        for (size_t b = 0; b <= a; b++) {
            const double whole = band[group[a] * n + group[b]];
            double own = whole;
            for (size_t k = 0; k < b; k++) own -= root[a][k] * root[b][k];
            root[a][b] =
                b < a ? own / root[b][b] : sqrt(greater(own, MIN_OWN_SHARE * whole + MIN_POWER));
        }
        product *= root[a][a];
    }
    return 2 * log(product);
}

static double mean_log_det(const bs_level_cusum *cusum, const double *covariance, size_t usable) {
    const size_t n = cusum->channels;
    double sum = 0;
    for (size_t channel = 0, left = usable; left > 0;) {
        const size_t count = left / ((left + GROUP - 1) / GROUP);
        size_t group[GROUP];
        for (size_t found = 0; found < count; channel++)
            if (!cusum->left_out[channel]) group[found++] = channel;
        for (size_t band = 0; band < BANDS; band++)
            sum += BAND_WEIGHTS[band] * log_determinant(covariance + band * n * n, n, group, count);
        left -= count;
    }
    return sum / (2 * (double)usable);
}

static double find_distance(const double *covariance, size_t n, size_t a, size_t b) {
    double sum = 0;
    for (size_t index = 0; index < BANDS; index++) {
        const double *band = covariance + index * n * n;
        const double power = band[a * n + a] + band[b * n + b] - 2 * band[a * n + b];
        sum += BAND_WEIGHTS[index] * log(greater(power, MIN_POWER));
    }
    return sum / 2;
}

/* Fill `change`, and return the number of pairs. */
static size_t compare(bs_level_cusum *cusum, const double *covariance, size_t usable) {
    size_t pairs = 0;
    for (size_t a = 0; a < cusum->channels; a++)
        for (size_t b = 0; b < a && !cusum->left_out[a]; b++)
            if (!cusum->left_out[b])
                cusum->change[pairs++] = find_distance(covariance, cusum->channels, a, b);
    cusum->change[pairs] = mean_log_det(cusum, covariance, usable);
    for (size_t at = 0; at <= pairs; at++) cusum->change[at] -= cusum->baseline[at];
    return pairs;
}

/* Count the channels to judge by. It is 0 while others are left out than in the baseline. */
static size_t count_usable(bs_level_cusum *cusum, const uint8_t *ignored) {
    size_t usable = 0;
    int same = 1;
    for (size_t a = 0; a < cusum->channels; a++) {
        const int out = ignored && ignored[a];
        if (*cusum->hops == 0) cusum->left_out[a] = out;
        same &= cusum->left_out[a] == out;
        usable += !out;
    }
    *cusum->other_hops = same ? 0 : *cusum->other_hops + 1;
    if (*cusum->other_hops >= MAX_OTHER_HOPS) *cusum->hops = 0;
    return same ? usable : 0;
}

/* Update one series' sum and baseline, and say whether it has dropped by more than `excused`. */
static int follow(bs_level_cusum *cusum, size_t at, limits by, double excused) {
    const double change = cusum->change[at], sum = cusum->sums[at] - change + excused - by.slack;
    cusum->sums[at] = lesser(greater(sum, 0), LARGEST_SUM * by.limit);
    cusum->baseline[at] +=
        lesser(greater(change, -MAX_FALL), by.max_rise) / lesser(*cusum->hops, MEMORY_HOPS);
    return cusum->sums[at] > by.limit;
}

bs_level_cusum_verdict bs_level_cusum_step(bs_level_cusum *cusum, const double *covariance,
                                           const uint8_t *ignored) {
    const size_t usable = count_usable(cusum, ignored);
    if (usable < MIN_CHANNELS) return BS_LEVEL_CUSUM_UNJUDGED;
    const size_t pairs = compare(cusum, covariance, usable);
    if (++*cusum->hops <= LEARNING_HOPS) {
        for (size_t at = 0; at <= pairs; at++) {
            cusum->baseline[at] += cusum->change[at] / *cusum->hops;
            cusum->sums[at] = 0;
        }
        *cusum->lately = *cusum->fallen_hops = 0;
        return BS_LEVEL_CUSUM_UNJUDGED;
    }

    int fallen = follow(cusum, pairs, LOG_DET, 0);
    /* A pair must fall both outright and against the others. */
    double shared = 0;
    for (size_t at = 0; at < pairs; at++) shared += cusum->change[at] / (double)pairs;
    for (size_t at = 0; at < pairs; at++) fallen |= follow(cusum, at, PAIR, lesser(shared, 0));

    *cusum->lately += QUICK_RATE * (cusum->change[pairs] - *cusum->lately);
    if (*cusum->hops < SETTLING_HOPS) return BS_LEVEL_CUSUM_UNJUDGED;
    *cusum->fallen_hops = fallen ? *cusum->fallen_hops + 1 : 0;
    if (*cusum->fallen_hops >= MAX_FALLEN_HOPS) *cusum->hops = 0;
    if (fallen) return BS_LEVEL_CUSUM_FALLEN;
    return fabs(*cusum->lately) > LEVEL_WITHIN ? BS_LEVEL_CUSUM_MOVING : BS_LEVEL_CUSUM_LEVEL;
}
