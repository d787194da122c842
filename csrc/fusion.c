#include "fusion.h"

#include <math.h>

/* Interpolate along the first `count` axes. The last of them has `stride` between its points. */
static double interpolate(const bs_fusion_axis *axes, size_t count, const double *table,
                          size_t stride, const double *scores) {
    if (!count) return *table;
    const bs_fusion_axis *axis = &axes[count - 1];
    const double score = scores[axis->branch], steps = (double)(axis->points - 1);
    if (!(score <= axis->high)) return NAN;
    const double position =
        score > axis->low ? (score - axis->low) / (axis->high - axis->low) * steps : 0;
    const size_t below = position < steps ? (size_t)position : axis->points - 2;
    const size_t wider = stride * axis->points;
    const double lower = interpolate(axes, count - 1, table + below * stride, wider, scores);
    const double upper = interpolate(axes, count - 1, table + (below + 1) * stride, wider, scores);
    return lower + (position - (double)below) * (upper - lower);
}

void bs_fusion_run(const bs_fusion *fusion, size_t hops, size_t branches, const double *scores,
                   double *evidence) {
    for (size_t hop = 0; hop < hops; hop++, scores += branches) {
        double sum = 0;
        for (size_t at = 0; at < fusion->term_count; at++) {
            const bs_fusion_term *term = &fusion->terms[at];
            sum += term->weight * interpolate(term->axes, term->axis_count, term->table, 1, scores);
        }
        evidence[hop] = sum;
    }
}
