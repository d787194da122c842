#include "lead_swap.h"

enum { STRANDS = 8, LONGEST_UNSPLIT = 128 };

/* Pairwise summation, in NumPy's order, on which exact replays of older recordings rest. */
static double pairwise_sum(const double *values, size_t count) {
    if (count > LONGEST_UNSPLIT) {
        const size_t half = count / 2 - count / 2 % STRANDS;
        return pairwise_sum(values, half) + pairwise_sum(values + half, count - half);
    }
    double s[STRANDS] = {0};
    size_t at = 0;
    for (; at < count - count % STRANDS; at++) s[at % STRANDS] += values[at];
    double sum = ((s[0] + s[1]) + (s[2] + s[3])) + ((s[4] + s[5]) + (s[6] + s[7]));
    for (; at < count; at++) sum += values[at];
    return sum;
}

/* Find what each electrode adds to all its distances. */
static void find_own_parts(const double *distances, size_t n, double *own) {
    for (size_t lead = 0; lead < n; lead++) own[lead] = pairwise_sum(distances + lead * n, n);
    const double shared = pairwise_sum(own, n) / (double)(2 * (n - 1));
    for (size_t lead = 0; lead < n; lead++) own[lead] = (own[lead] - shared) / (double)(n - 2);
}

static void centre_row(const double *distances, size_t n, const double *own, size_t lead,
                       double *row) {
    for (size_t other = 0; other < n; other++)
        row[other] = other == lead ? 0 : distances[lead * n + other] - own[lead] - own[other];
}

void bs_lead_swap_centre(const double *distances, size_t n, double *scratch, double *centred) {
    find_own_parts(distances, n, scratch);
    for (size_t lead = 0; lead < n; lead++)
        centre_row(distances, n, scratch, lead, centred + lead * n);
}

/* scratch [3][n] */
static double squared_change(const double *change, size_t n, bs_lead_swap pair, double *scratch) {
    double *rows = scratch + n;
    find_own_parts(change, n, scratch);
    centre_row(change, n, scratch, pair.one, rows);
    centre_row(change, n, scratch, pair.other, rows + n);
    for (size_t at = 0; at < 2 * n; at++) rows[at] *= rows[at];
    return pairwise_sum(rows, 2 * n);
}

static size_t swapped(bs_lead_swap pair, size_t lead) {
    return lead == pair.one ? pair.other : lead == pair.other ? pair.one : lead;
}

bs_lead_swap bs_lead_swap_try(const double *usual, const double *contrast, const double *change,
                              const double *order, size_t n, double *scratch) {
    size_t least = 0;
    for (size_t at = 1; at < n * n; at++)
        if (order[at] * contrast[at] < order[least] * contrast[least]) least = at;
    bs_lead_swap pair = {.one = least / n, .other = least % n};
    double *mended = scratch + 3 * n;
    for (size_t a = 0; a < n; a++) {
        for (size_t b = 0; b < n; b++) {
            const size_t from = swapped(pair, a) * n + swapped(pair, b);
            mended[a * n + b] = change[from] + usual[from] - usual[a * n + b];
        }
    }
    pair.before = squared_change(change, n, pair, scratch);
    pair.after = squared_change(mended, n, pair, scratch);
    return pair;
}
