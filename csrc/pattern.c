#include "pattern.h"

#include <math.h>
#include <string.h>

#include "internal/product.h"
#include "internal/ranking.h"
#include "internal/reductions.h"

enum { QUICK, STEADY, PACES };
enum { MEMORY_HOPS = 80 };

static const double MIN_POWER = 1e-12, FAR = 100;

/* A bridged pair's closeness, and its change from the usual: one is under the first limit, and the
 * other under the second. Or it is FALLEN under the usual, and has come so in the last seconds. */
static const double COLLAPSED = -1.15, CLOSE = -0.55, FALLEN = -0.8;
/* Closeness also falls when the others grow louder, so the distance itself must have shrunk. */
static const double SHRUNK = -0.3;
static const double IDENTICAL = 0.995;

static const double MIN_KINSHIP[PACES] = {0.3, 0.25}, MIN_CAP_KINSHIP[PACES] = {0.42, 0.33};
static const double USUAL_CAP_KINSHIP = 0.55;
/* A channel is expected to keep the first once it has shown it, and the second from day to day. */
static const double FIRM_KINSHIP = 0.6, SURE_KINSHIP = 0.8;
/* The logarithm of the fast level over the slow. White noise has 0.7, and EEG is under 0. */
static const double WHITE_TILT = 0.45;

/* Likeness is 1 for the usual pattern, and 0 for one that has nothing to do with it. */
static const double MIN_LIKENESS[PACES] = {0.3, 0.25}, SWAPPED_UNDER[PACES] = {-0.45, -0.4};

static double lesser(double a, double b) { return a < b ? a : b; }
static double greater(double a, double b) { return a > b ? a : b; }
static int heeds(const uint8_t *ignored, size_t channel) { return !ignored || !ignored[channel]; }

static double *distances_of(const bs_pattern *pattern, size_t pace) {
    return pattern->means + 2 * pace * pattern->channels * pattern->channels;
}

static double *correlations_of(const bs_pattern *pattern, size_t pace) {
    return distances_of(pattern, pace) + pattern->channels * pattern->channels;
}

void bs_pattern_relations(const double *covariance, size_t bands, size_t n, double *distances,
                          double *correlations) {
    for (size_t a = 0; a < n; a++) {
        distances[a * n + a] = correlations[a * n + a] = 0;
        for (size_t b = 0; b < a; b++) {
            double logs = 0, cosines = 0;
            for (size_t index = 0; index < bands; index++) {
                const double *band = covariance + index * n * n;
                const double one = band[a * n + a] + MIN_POWER, both = band[a * n + b];
                const double other = band[b * n + b] + MIN_POWER;
                logs += log(greater(one + other - 2 * both, 1e-4 * lesser(one, other)));
                cosines += lesser(greater(both / sqrt(one * other), -1), 1);
            }
            distances[a * n + b] = distances[b * n + a] = logs / (2 * (double)bands);
            correlations[a * n + b] = correlations[b * n + a] = cosines / (double)bands;
        }
    }
}

static void learn(bs_pattern *pattern, const double *covariance, const uint8_t *ignored) {
    const size_t n = pattern->channels, area = n * n;
    double *latest = pattern->scratch;
    bs_pattern_relations(covariance, 2, n, latest, latest + area);
    *pattern->hops += 1;
    for (size_t a = 0; a < n; a++) {
        for (size_t b = 0, at = a * n; b < n && heeds(ignored, a); b++, at++) {
            if (!heeds(ignored, b)) continue;
            const double share = 1 / ++pattern->pair_hops[at];
            for (size_t layer = 0; layer < 2 * PACES; layer++) {
                double *mean = pattern->means + layer * area + at;
                const double rate = greater(pattern->rates[layer / 2], share);
                *mean += rate * (latest[layer % 2 * area + at] - *mean);
            }
        }
        const double slow = covariance[a * n + a], fast = covariance[area + a * n + a];
        const double tilt = log((fast + MIN_POWER) / (slow + MIN_POWER)) / 2;
        const double rate = greater(pattern->rates[STEADY], 1 / *pattern->hops);
        pattern->tilts[a] += rate * (tilt - pattern->tilts[a]);
    }
}

/* `nearest` [n] is scratch. One channel or more must be heeded. */
static void find_closeness(const double *distances, size_t n, const uint8_t *ignored,
                           double *nearest, double *closeness) {
    size_t count = 0;
    for (size_t a = 0; a < n; a++) {
        double least = FAR;
        for (size_t b = 0; b < n; b++)
            if (b != a && heeds(ignored, b)) least = lesser(least, distances[a * n + b]);
        if (heeds(ignored, a)) nearest[count++] = least;
    }
    const double typical = bs_ranked(nearest, count, count > 1 ? (count + 1) / 2 : 0);
    for (size_t at = 0; at < n * n; at++) closeness[at] = distances[at] - typical;
    for (size_t a = 0; a < n; a++) closeness[a * n + a] += FAR;
}

static double find_kinship(const double *correlations, size_t n) {
    double kinship = 0;
    for (size_t b = 0; b < n; b++) kinship = greater(kinship, fabs(correlations[b]));
    return kinship;
}

void bs_pattern_expect(bs_pattern *pattern, const double *usual) {
    const size_t n = pattern->channels;
    const double *correlations = usual + n * n;
    for (size_t pace = 0; pace < PACES; pace++)
        memcpy(distances_of(pattern, pace), usual, 2 * n * n * sizeof *usual);
    memcpy(pattern->usual_distances, usual, n * n * sizeof *usual);
    find_closeness(usual, n, NULL, pattern->scratch, pattern->usual_closeness);
    pattern->closeness_is_known = 1;
    for (size_t at = 0; at < n * n; at++)
        pattern->may_be_identical[at] = correlations[at] > 1 - 4 * (1 - IDENTICAL);
    double sum = 0;
    for (size_t a = 0; a < n; a++) {
        const double kinship = find_kinship(correlations + a * n, n);
        pattern->shown_kinship[a] = kinship > SURE_KINSHIP ? kinship : 0;
        sum += kinship;
    }
    pattern->cap_has_kinship = sum / (double)n > USUAL_CAP_KINSHIP;
}

static int is_bridged(const bs_pattern *pattern, size_t pace, size_t at, double closeness) {
    if (correlations_of(pattern, pace)[at] > IDENTICAL && !pattern->may_be_identical[at]) return 1;
    const int known = pattern->closeness_is_known;
    const double distance = distances_of(pattern, pace)[at];
    const int shrunk = distance - pattern->recent_distances[at] < SHRUNK;
    if (known && !shrunk && distance - pattern->usual_distances[at] >= SHRUNK) return 0;
    const double change = closeness - (known ? pattern->usual_closeness[at] : -CLOSE);
    const double fall = closeness - pattern->recent_closeness[at];
    const int settled = *pattern->hops > 2 * BS_PATTERN_SETTLING_HOPS;
    return (greater(closeness, change) < CLOSE &&
            (known ? lesser(closeness, change) : closeness) < COLLAPSED) ||
           (greater(fall, change) < FALLEN && settled && shrunk && closeness < 0);
}

static void find_bridges(bs_pattern *pattern, const uint8_t *ignored) {
    const size_t n = pattern->channels, area = n * n;
    double *closeness = pattern->scratch, *steady = closeness + STEADY * area;
    for (size_t pace = 0; pace < PACES; pace++)
        find_closeness(distances_of(pattern, pace), n, ignored, closeness + PACES * area,
                       closeness + pace * area);
    double *recent = pattern->recent_closeness, *recent_distances = pattern->recent_distances;
    const double *distances = distances_of(pattern, STEADY);
    if (*pattern->hops == BS_PATTERN_SETTLING_HOPS) {
        memcpy(recent, steady, area * sizeof *recent);
        /* A pair that is bridged from the start has shrunk from the typical distance. */
        for (size_t at = 0; at < area; at++)
            recent_distances[at] = distances[at] - lesser(steady[at], 0);
    }
    const double rate = 1 / lesser(MEMORY_HOPS, *pattern->hops);
    for (size_t a = 0; a < n; a++) {
        for (size_t b = 0, at = a * n; b < n; b++, at++) {
            const int heeded = heeds(ignored, a) && heeds(ignored, b);
            int following = heeded;
            for (size_t pace = 0; pace < PACES; pace++) {
                const int bridged =
                    heeded && is_bridged(pattern, pace, at, closeness[pace * area + at]);
                pattern->bridged[pace * area + at] = (uint8_t)bridged;
                if (bridged) pattern->found[pace * n + a] = 1, following = 0;
            }
            if (!following) continue;
            recent[at] += rate * (steady[at] - recent[at]);
            recent_distances[at] += rate * (distances[at] - recent_distances[at]);
        }
    }
}

static void find_noise(bs_pattern *pattern, size_t pace, const uint8_t *ignored) {
    const size_t n = pattern->channels;
    const double *kinship = pattern->scratch + pace * n, *shown = pattern->shown_kinship;
    double heeded = 0, sum = 0;
    for (size_t a = 0; a < n; a++)
        if (heeds(ignored, a)) heeded += 1, sum += kinship[a];
    const double all = (double)n;
    const int enough = heeded >= lesser(greater(BS_PATTERN_LEAST_CHANNELS, 0.75 * all), all);
    const int has_shown = pattern->cap_has_kinship || bs_sum(shown, n) / all > USUAL_CAP_KINSHIP;
    const int all_noise = enough && has_shown && sum < MIN_CAP_KINSHIP[pace] * heeded;
    for (size_t a = 0; a < n; a++) {
        const int expected = (pattern->all_have_kinship && enough) || shown[a] > FIRM_KINSHIP ||
                             (pattern->coloured[a] && pattern->tilts[a] > WHITE_TILT);
        pattern->found[pace * n + a] = all_noise || (expected && kinship[a] < MIN_KINSHIP[pace]);
    }
}

static void follow_kinship(bs_pattern *pattern, const uint8_t *ignored) {
    const size_t n = pattern->channels;
    double *kinship = pattern->scratch, *steady = kinship + STEADY * n;
    double *shown = pattern->shown_kinship;
    for (size_t pace = 0; pace < PACES; pace++)
        for (size_t a = 0; a < n; a++)
            kinship[pace * n + a] = find_kinship(correlations_of(pattern, pace) + a * n, n);
    for (size_t a = 0; a < n && *pattern->hops == BS_PATTERN_SETTLING_HOPS; a++)
        shown[a] = greater(shown[a], steady[a]);
    for (size_t pace = 0; pace < PACES; pace++) find_noise(pattern, pace, ignored);
    for (size_t a = 0; a < n; a++)
        if (!pattern->found[STEADY * n + a]) shown[a] += (steady[a] - shown[a]) / MEMORY_HOPS;
}

void bs_pattern_products(const double *change, const double *relief, size_t n, double *products) {
    bs_multiply((bs_product){change, relief, products, n, n, n});
    for (size_t a = 0; a < n; a++) {
        for (size_t b = 0; b < a; b++) {
            const double own = products[a * n + a] + products[b * n + b];
            const double crossed = products[a * n + b] + products[b * n + a];
            products[a * n + b] = products[b * n + a] =
                own - crossed - 2 * change[a * n + b] * relief[a * n + b];
        }
    }
    for (size_t a = 0; a < n; a++) products[a * n + a] = 0;
}

/* Leave out the pairs with a failed channel, and what the change of the others has in common. */
static void spare(double *change, size_t n, const uint8_t *failed) {
    double sum = 0, count = 0;
    for (size_t a = 0; a < n; a++)
        for (size_t b = 0; b < n; b++)
            if (a != b && !failed[a] && !failed[b]) sum += change[a * n + b], count += 1;
    const double shift = sum / greater(count, 1);
    for (size_t a = 0; a < n; a++)
        for (size_t b = 0; b < n; b++)
            change[a * n + b] = a != b && !failed[a] && !failed[b] ? change[a * n + b] - shift : 0;
}

static int compare_layout(bs_pattern *pattern, size_t pace, const uint8_t *failed) {
    const size_t n = pattern->channels, area = n * n;
    const bs_pattern_layout layout = pattern->layout;
    double *change = pattern->change + pace * area, *order = pattern->order + pace * area;
    const double *distances = distances_of(pattern, pace);
    for (size_t at = 0; at < area; at++) change[at] = distances[at] - layout.distances[at];
    if (failed) spare(change, n, failed);
    const double energy = bs_dot(layout.relief, layout.relief, area);
    pattern->unlike[pace] = 1 + bs_dot(change, layout.relief, area) / energy < MIN_LIKENESS[pace];
    bs_pattern_products(change, layout.relief, n, order);
    int swapped = 0;
    for (size_t at = 0; at < area; at++) {
        order[at] = 1 + order[at] * layout.per_contrast[at];
        swapped |= order[at] < SWAPPED_UNDER[pace];
    }
    pattern->swapped[pace] = (uint8_t)swapped;
    return pattern->unlike[pace] || swapped;
}

bs_pattern_verdict bs_pattern_step(bs_pattern *pattern, const double *covariance,
                                   const uint8_t *ignored) {
    const size_t n = pattern->channels;
    learn(pattern, covariance, ignored);
    if (*pattern->hops < BS_PATTERN_SETTLING_HOPS || (ignored && !memchr(ignored, 0, n)))
        return BS_PATTERN_UNJUDGED;
    follow_kinship(pattern, ignored);
    find_bridges(pattern, ignored);

    uint8_t *found = pattern->found, *failed = (uint8_t *)pattern->scratch;
    int odd = 0;
    for (size_t a = 0; a < n; a++) {
        if (!heeds(ignored, a)) found[a] = found[STEADY * n + a] = 0;
        failed[a] = !heeds(ignored, a) || found[STEADY * n + a];
        odd |= found[a] | found[STEADY * n + a];
    }
    const uint8_t *left_out = odd || ignored ? failed : NULL;
    for (size_t pace = 0; pace < PACES; pace++) {
        pattern->unlike[pace] = pattern->swapped[pace] = 0;
        if (pattern->layout.distances && memchr(failed, 0, n))
            odd |= compare_layout(pattern, pace, left_out);
    }
    return odd ? BS_PATTERN_ODD : BS_PATTERN_SOUND;
}
