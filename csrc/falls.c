#include "falls.h"

#include <math.h>

/* Among fewer channels an effort is much of the volume. A hop holds too few samples to tell more
 * than GROUP of them apart at once. */
enum { BANDS = 2, MIN_CHANNELS = 7, GROUP = 8 };
/* Every band grows quieter as a person settles, so a young baseline judges nothing. */
enum { LEARNING_HOPS = 12, SETTLING_HOPS = 60, MEMORY_HOPS = 80 };
enum { MAX_FALLEN_HOPS = 24, MAX_OTHER_HOPS = 40 };

static const double BAND_WEIGHTS[BANDS] = {0.3, 0.7};
static const double MIN_POWER = 1e-12, MIN_OWN_SHARE = 1e-9;
static const double QUICK_RATE = 0.5, LEVEL_WITHIN = 0.1;

/* In the logarithm of a level. What a hop falls beyond `slack` is summed, and a sum over `limit` is
 * a fall. Muscles only ever raise a level, so the baseline follows a rise less than a fall. */
typedef struct {
    double slack, limit, most_rise;
} limits;
static const limits VOLUME = {0.14, 0.15, 0.2}, PAIR = {0.35, 0.3, 0.12};
static const double MAX_FALL = 0.4;
/* In limits. A small store lets go soon after the level has come back. */
static const double LARGEST_SUM = 1.5;

static double lesser(double a, double b) { return a < b ? a : b; }
static double greater(double a, double b) { return a > b ? a : b; }

/* By Cholesky's method, of the rows and columns that `group` lists. */
static double log_determinant(const double *band, size_t n, const size_t *group, size_t count) {
    double root[GROUP][GROUP], product = 1;
    for (size_t a = 0; a < count; a++) {
        for (size_t b = 0; b <= a; b++) {
            const double whole = band[group[a] * n + group[b]];
            double own = whole;
            for (size_t k = 0; k < b; k++) own -= root[a][k] * root[b][k];
            root[a][b] = b < a ? own / root[b][b]
                               : sqrt(greater(own, MIN_OWN_SHARE * whole + MIN_POWER));
        }
        product *= root[a][a];
    }
    return 2 * log(product);
}

static double find_volume(const bs_falls *falls, const double *covariance, size_t heeded) {
    const size_t n = falls->channels;
    double sum = 0;
    for (size_t channel = 0, left = heeded; left > 0;) {
        const size_t count = left / ((left + GROUP - 1) / GROUP);
        size_t group[GROUP];
        for (size_t found = 0; found < count; channel++)
            if (!falls->left_out[channel]) group[found++] = channel;
        for (size_t band = 0; band < BANDS; band++)
            sum += BAND_WEIGHTS[band] * log_determinant(covariance + band * n * n, n, group, count);
        left -= count;
    }
    return sum / (2 * (double)heeded);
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
static size_t compare(bs_falls *falls, const double *covariance, size_t heeded) {
    size_t pairs = 0;
    for (size_t a = 0; a < falls->channels; a++)
        for (size_t b = 0; b < a && !falls->left_out[a]; b++)
            if (!falls->left_out[b])
                falls->change[pairs++] = find_distance(covariance, falls->channels, a, b);
    falls->change[pairs] = find_volume(falls, covariance, heeded);
    for (size_t at = 0; at <= pairs; at++) falls->change[at] -= falls->baseline[at];
    return pairs;
}

/* How many channels to judge by. None while a passing fault leaves out others than the baseline. */
static size_t heed(bs_falls *falls, const uint8_t *ignored) {
    size_t heeded = 0;
    int same = 1;
    for (size_t a = 0; a < falls->channels; a++) {
        const int out = ignored && ignored[a];
        if (*falls->hops == 0) falls->left_out[a] = out;
        same &= falls->left_out[a] == out;
        heeded += !out;
    }
    *falls->other_hops = same ? 0 : *falls->other_hops + 1;
    if (*falls->other_hops >= MAX_OTHER_HOPS) *falls->hops = 0;
    return same ? heeded : 0;
}

/* Whether a series has fallen, once `excused` is taken off its change. */
static int follow(bs_falls *falls, size_t at, limits by, double excused) {
    const double change = falls->change[at], sum = falls->sums[at] - change + excused - by.slack;
    falls->sums[at] = lesser(greater(sum, 0), LARGEST_SUM * by.limit);
    falls->baseline[at] +=
        lesser(greater(change, -MAX_FALL), by.most_rise) / lesser(*falls->hops, MEMORY_HOPS);
    return falls->sums[at] > by.limit;
}

bs_falls_verdict bs_falls_step(bs_falls *falls, const double *covariance, const uint8_t *ignored) {
    const size_t heeded = heed(falls, ignored);
    if (heeded < MIN_CHANNELS) return BS_FALLS_UNJUDGED;
    const size_t pairs = compare(falls, covariance, heeded);
    if (++*falls->hops <= LEARNING_HOPS) {
        for (size_t at = 0; at <= pairs; at++) {
            falls->baseline[at] += falls->change[at] / *falls->hops;
            falls->sums[at] = 0;
        }
        *falls->lately = *falls->fallen_hops = 0;
        return BS_FALLS_UNJUDGED;
    }

    int fallen = follow(falls, pairs, VOLUME, 0);
    /* A pair must fall both outright and against the others. */
    double shared = 0;
    for (size_t at = 0; at < pairs; at++) shared += falls->change[at] / (double)pairs;
    for (size_t at = 0; at < pairs; at++) fallen |= follow(falls, at, PAIR, lesser(shared, 0));

    *falls->lately += QUICK_RATE * (falls->change[pairs] - *falls->lately);
    if (*falls->hops < SETTLING_HOPS) return BS_FALLS_UNJUDGED;
    *falls->fallen_hops = fallen ? *falls->fallen_hops + 1 : 0;
    if (*falls->fallen_hops >= MAX_FALLEN_HOPS) *falls->hops = 0;
    if (fallen) return BS_FALLS_FALLEN;
    return fabs(*falls->lately) > LEVEL_WITHIN ? BS_FALLS_MOVING : BS_FALLS_LEVEL;
}
