#include "montage.h"

#include <math.h>
#include <string.h>

#include "internal/product.h"
#include "internal/ranking.h"
#include "internal/reductions.h"

enum { QUICK, STEADY, PACES };
/* The tuned values in this file were chosen by judgement; no fit to recordings is on record.
 * Recent distances and correlations are running means over MEMORY_HOPS. */
enum { MEMORY_HOPS = 80 };

/* MIN_POWER, in square microvolts, keeps logarithms finite. FAR exceeds any real distance. */
static const double MIN_POWER = 1e-12, FAR = 100;

/* Bridges, in natural log units. Of a bridged pair's relative distance and its change from the
 * usual, one is under COLLAPSED and the other under CLOSE. A pair is also bridged if its
 * relative distance is FALLEN under both the usual one and that of the last seconds. */
static const double COLLAPSED = -1.15, CLOSE = -0.55, FALLEN = -0.8;
/* A relative distance also falls when the others grow louder, so the distance itself must have
 * changed by SHRUNK. */
static const double SHRUNK = -0.3;
/* Two channels that correlate more than this are bridged, unless they nearly did in training. */
static const double IDENTICAL = 0.995;

/* Noise. A channel gives noise if its maximum correlation is under the first limit, and the
 * whole cap does if their mean is under the second. Each is quick, then steady. */
static const double MIN_CORRELATION[PACES] = {0.3, 0.25}, MIN_CAP_CORRELATION[PACES] = {0.42, 0.33};
/* The whole cap is judged so only if that mean has been above this. */
static const double USUAL_CAP_CORRELATION = 0.55;
/* A channel is expected to stay correlated once it has shown the first of these in use, or the
 * second in training. */
static const double FIRM_CORRELATION = 0.6, SURE_CORRELATION = 0.8;
/* A tilt is the log of the fast level over the slow. White noise has 0.7, and EEG is under 0. */
static const double WHITE_TILT = 0.45;

/* The fingerprint. Likeness is 1 for the trained distances, and 0 for unrelated ones. A pair's
 * order is 1 as trained, and -1 if swapped. Each limit is quick, then steady. */
static const double MIN_LIKENESS[PACES] = {0.3, 0.25}, SWAPPED_UNDER[PACES] = {-0.45, -0.4};

static double lesser(double a, double b) { return a < b ? a : b; }
static double greater(double a, double b) { return a > b ? a : b; }
static int is_usable(const uint8_t *ignored, size_t channel) {
    return !ignored || !ignored[channel];
}

static double *distances_of(const bs_montage *montage, size_t pace) {
    return montage->means + 2 * pace * montage->channels * montage->channels;
}

static double *correlations_of(const bs_montage *montage, size_t pace) {
    return distances_of(montage, pace) + montage->channels * montage->channels;
}

void bs_montage_relations(const double *covariance, size_t bands, size_t n, double *distances,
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

static void learn(bs_montage *montage, const double *covariance, const uint8_t *ignored) {
    const size_t n = montage->channels, area = n * n;
    double *latest = montage->scratch;
    bs_montage_relations(covariance, 2, n, latest, latest + area);
    *montage->hops += 1;
    for (size_t a = 0; a < n; a++) {
        for (size_t b = 0, at = a * n; b < n && is_usable(ignored, a); b++, at++) {
            if (!is_usable(ignored, b)) continue;
            const double share = 1 / ++montage->pair_hops[at];
            for (size_t layer = 0; layer < 2 * PACES; layer++) {
                double *mean = montage->means + layer * area + at;
                const double rate = greater(montage->rates[layer / 2], share);
                *mean += rate * (latest[layer % 2 * area + at] - *mean);
            }
        }
        const double slow = covariance[a * n + a], fast = covariance[area + a * n + a];
        const double tilt = log((fast + MIN_POWER) / (slow + MIN_POWER)) / 2;
        const double rate = greater(montage->rates[STEADY], 1 / *montage->hops);
        montage->tilts[a] += rate * (tilt - montage->tilts[a]);
    }
}

/* Subtract the typical distance of nearest neighbours from every distance. `nearest` [n] is
 * scratch. One channel or more must be usable. */
static void find_relative_distances(const double *distances, size_t n, const uint8_t *ignored,
                                    double *nearest, double *relative) {
    size_t count = 0;
    for (size_t a = 0; a < n; a++) {
        double least = FAR;
        for (size_t b = 0; b < n; b++)
            if (b != a && is_usable(ignored, b)) least = lesser(least, distances[a * n + b]);
        if (is_usable(ignored, a)) nearest[count++] = least;
    }
    const double typical = bs_ranked(nearest, count, count > 1 ? (count + 1) / 2 : 0);
    for (size_t at = 0; at < n * n; at++) relative[at] = distances[at] - typical;
    for (size_t a = 0; a < n; a++) relative[a * n + a] += FAR;
}

static double find_max_correlation(const double *correlations, size_t n, const uint8_t *ignored) {
    double max_correlation = 0;
    for (size_t b = 0; b < n; b++)
        if (is_usable(ignored, b))
            max_correlation = greater(max_correlation, fabs(correlations[b]));
    return max_correlation;
}

void bs_montage_expect(bs_montage *montage, const double *usual) {
    const size_t n = montage->channels;
    const double *correlations = usual + n * n;
    for (size_t pace = 0; pace < PACES; pace++)
        memcpy(distances_of(montage, pace), usual, 2 * n * n * sizeof *usual);
    memcpy(montage->usual_distances, usual, n * n * sizeof *usual);
    find_relative_distances(usual, n, NULL, montage->scratch, montage->usual_relative);
    montage->usual_is_known = 1;
    for (size_t at = 0; at < n * n; at++)
        montage->may_be_identical[at] = correlations[at] > 1 - 4 * (1 - IDENTICAL);
    double sum = 0;
    for (size_t a = 0; a < n; a++) {
        const double max_correlation = find_max_correlation(correlations + a * n, n, NULL);
        montage->shown_correlation[a] = max_correlation > SURE_CORRELATION ? max_correlation : 0;
        sum += max_correlation;
    }
    montage->cap_is_correlated = sum / (double)n > USUAL_CAP_CORRELATION;
}

static int is_bridged(const bs_montage *montage, size_t pace, size_t at, double relative) {
    if (correlations_of(montage, pace)[at] > IDENTICAL && !montage->may_be_identical[at]) return 1;
    const int known = montage->usual_is_known;
    const double distance = distances_of(montage, pace)[at];
    const int shrunk = distance - montage->recent_distances[at] < SHRUNK;
    if (known && !shrunk && distance - montage->usual_distances[at] >= SHRUNK) return 0;
    const double change = relative - (known ? montage->usual_relative[at] : -CLOSE);
    const double fall = relative - montage->recent_relative[at];
    const int settled = *montage->hops > 2 * BS_MONTAGE_SETTLING_HOPS;
    return (greater(relative, change) < CLOSE &&
            (known ? lesser(relative, change) : relative) < COLLAPSED) ||
           (greater(fall, change) < FALLEN && settled && shrunk && relative < 0);
}

static void find_bridges(bs_montage *montage, const uint8_t *ignored) {
    const size_t n = montage->channels, area = n * n;
    double *relative = montage->scratch, *steady = relative + STEADY * area;
    for (size_t pace = 0; pace < PACES; pace++)
        find_relative_distances(distances_of(montage, pace), n, ignored, relative + PACES * area,
                                relative + pace * area);
    double *recent = montage->recent_relative, *recent_distances = montage->recent_distances;
    const double *distances = distances_of(montage, STEADY);
    if (*montage->hops == BS_MONTAGE_SETTLING_HOPS) {
        memcpy(recent, steady, area * sizeof *recent);
        /* A pair that is bridged from the start has shrunk from the typical distance. */
        for (size_t at = 0; at < area; at++)
            recent_distances[at] = distances[at] - lesser(steady[at], 0);
    }
    const double rate = 1 / lesser(MEMORY_HOPS, *montage->hops);
    for (size_t a = 0; a < n; a++) {
        for (size_t b = 0, at = a * n; b < n; b++, at++) {
            const int usable = is_usable(ignored, a) && is_usable(ignored, b);
            int following = usable;
            for (size_t pace = 0; pace < PACES; pace++) {
                const int bridged =
                    usable && is_bridged(montage, pace, at, relative[pace * area + at]);
                montage->bridged[pace * area + at] = (uint8_t)bridged;
                if (bridged) montage->found[pace * n + a] = 1, following = 0;
            }
            if (!following) continue;
            recent[at] += rate * (steady[at] - recent[at]);
            recent_distances[at] += rate * (distances[at] - recent_distances[at]);
        }
    }
}

static void find_noise(bs_montage *montage, size_t pace, const uint8_t *ignored) {
    const size_t n = montage->channels;
    const double *max_correlation = montage->scratch + pace * n,
                 *shown = montage->shown_correlation;
    double usable = 0, sum = 0;
    /* Correlations with a failed channel keep their last values. That spares its neighbour from
     * being blamed, but must not vouch for the whole cap. */
    for (size_t a = 0; a < n; a++) {
        if (!is_usable(ignored, a)) continue;
        usable += 1;
        sum += find_max_correlation(correlations_of(montage, pace) + a * n, n, ignored);
    }
    const double all = (double)n;
    const int enough = usable >= lesser(greater(BS_MONTAGE_MIN_CHANNELS, 0.75 * all), all);
    const int has_shown =
        montage->cap_is_correlated || bs_sum(shown, n) / all > USUAL_CAP_CORRELATION;
    /* Up to half of the channels may fail before the sensor counts as lost. */
    const int judges_cap = usable >= lesser(greater(BS_MONTAGE_MIN_CHANNELS, 0.5 * all), all);
    const int all_noise = judges_cap && has_shown && sum < MIN_CAP_CORRELATION[pace] * usable;
    for (size_t a = 0; a < n; a++) {
        const int expected = (montage->all_are_correlated && enough) ||
                             shown[a] > FIRM_CORRELATION ||
                             (montage->coloured[a] && montage->tilts[a] > WHITE_TILT);
        montage->found[pace * n + a] =
            all_noise || (expected && max_correlation[a] < MIN_CORRELATION[pace]);
    }
}

static void follow_correlations(bs_montage *montage, const uint8_t *ignored) {
    const size_t n = montage->channels;
    double *max_correlation = montage->scratch, *steady = max_correlation + STEADY * n;
    double *shown = montage->shown_correlation;
    for (size_t pace = 0; pace < PACES; pace++)
        for (size_t a = 0; a < n; a++)
            max_correlation[pace * n + a] =
                find_max_correlation(correlations_of(montage, pace) + a * n, n, NULL);
    for (size_t a = 0; a < n && *montage->hops == BS_MONTAGE_SETTLING_HOPS; a++)
        shown[a] = greater(shown[a], steady[a]);
    for (size_t pace = 0; pace < PACES; pace++) find_noise(montage, pace, ignored);
    for (size_t a = 0; a < n; a++)
        if (!montage->found[STEADY * n + a]) shown[a] += (steady[a] - shown[a]) / MEMORY_HOPS;
}

void bs_montage_products(const double *change, const double *centred, size_t n, double *products) {
    bs_multiply((bs_product){change, centred, products, n, n, n});
    for (size_t a = 0; a < n; a++) {
        for (size_t b = 0; b < a; b++) {
            const double own = products[a * n + a] + products[b * n + b];
            const double crossed = products[a * n + b] + products[b * n + a];
            products[a * n + b] = products[b * n + a] =
                own - crossed - 2 * change[a * n + b] * centred[a * n + b];
        }
    }
    for (size_t a = 0; a < n; a++) products[a * n + a] = 0;
}

/* Leave out the pairs with a failed channel, and what the change of the others has in common. */
static void leave_out_failed(double *change, size_t n, const uint8_t *failed) {
    double sum = 0, count = 0;
    for (size_t a = 0; a < n; a++)
        for (size_t b = 0; b < n; b++)
            if (a != b && !failed[a] && !failed[b]) sum += change[a * n + b], count += 1;
    const double shift = sum / greater(count, 1);
    for (size_t a = 0; a < n; a++)
        for (size_t b = 0; b < n; b++)
            change[a * n + b] = a != b && !failed[a] && !failed[b] ? change[a * n + b] - shift : 0;
}

static int compare_fingerprint(bs_montage *montage, size_t pace, const uint8_t *failed) {
    const size_t n = montage->channels, area = n * n;
    const bs_montage_fingerprint fingerprint = montage->fingerprint;
    double *change = montage->change + pace * area, *order = montage->order + pace * area;
    const double *distances = distances_of(montage, pace);
    for (size_t at = 0; at < area; at++) change[at] = distances[at] - fingerprint.distances[at];
    if (failed) leave_out_failed(change, n, failed);
    const double energy = bs_dot(fingerprint.centred, fingerprint.centred, area);
    montage->unlike[pace] =
        1 + bs_dot(change, fingerprint.centred, area) / energy < MIN_LIKENESS[pace];
    bs_montage_products(change, fingerprint.centred, n, order);
    int swapped = 0;
    for (size_t at = 0; at < area; at++) {
        order[at] = 1 + order[at] * fingerprint.per_contrast[at];
        swapped |= order[at] < SWAPPED_UNDER[pace];
    }
    montage->swapped[pace] = (uint8_t)swapped;
    return montage->unlike[pace] || swapped;
}

bs_montage_verdict bs_montage_step(bs_montage *montage, const double *covariance,
                                   const uint8_t *ignored) {
    const size_t n = montage->channels;
    learn(montage, covariance, ignored);
    if (*montage->hops < BS_MONTAGE_SETTLING_HOPS || (ignored && !memchr(ignored, 0, n)))
        return BS_MONTAGE_UNJUDGED;
    follow_correlations(montage, ignored);
    find_bridges(montage, ignored);

    uint8_t *found = montage->found, *failed = (uint8_t *)montage->scratch;
    int odd = 0;
    for (size_t a = 0; a < n; a++) {
        if (!is_usable(ignored, a)) found[a] = found[STEADY * n + a] = 0;
        failed[a] = !is_usable(ignored, a) || found[STEADY * n + a];
        odd |= found[a] | found[STEADY * n + a];
    }
    const uint8_t *left_out = odd || ignored ? failed : NULL;
    for (size_t pace = 0; pace < PACES; pace++) {
        montage->unlike[pace] = montage->swapped[pace] = 0;
        if (montage->fingerprint.distances && memchr(failed, 0, n))
            odd |= compare_fingerprint(montage, pace, left_out);
    }
    return odd ? BS_MONTAGE_ODD : BS_MONTAGE_CLEAN;
}
