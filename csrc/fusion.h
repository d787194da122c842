/* Fusion turns the branches' scores into one log-likelihood ratio, as a weighted sum of tables that
 * are interpolated linearly. The caller owns all memory. */
#ifndef BS_FUSION_H
#define BS_FUSION_H

#include <stddef.h>

/* An axis runs evenly from `low` to `high`, in at least two points, over one branch's score. */
typedef struct {
    size_t branch, points;
    double low, high;
} bs_fusion_axis;

typedef struct {
    size_t axis_count;
    const bs_fusion_axis *axes;
    const double *table; /* [points of the first axis]...[points of the last] */
    double weight;
} bs_fusion_term;

typedef struct {
    size_t term_count;
    const bs_fusion_term *terms;
} bs_fusion;

/* Fuse scores [hops][branches] into evidence [hops]. A score that is NaN gives NaN. So does one off
 * the top of its table, since it is unlike any in training. */
void bs_fusion_run(const bs_fusion *fusion, size_t hops, size_t branches, const double *scores,
                   double *evidence);

#endif
