#include "internal/weighted_sums.h"

#if defined(__aarch64__)
#include <arm_neon.h>

enum { LANES = 2, VECTORS = BS_SUMS / LANES };

void bs_weighted_sums_neon(const double *weights, size_t count, const double *rows, size_t stride,
                           double *sums) {
    float64x2_t totals[VECTORS];
    for (size_t v = 0; v < VECTORS; v++) totals[v] = vdupq_n_f64(0);
    for (size_t j = 0; j < count; j++, rows += stride)
        for (size_t v = 0; v < VECTORS; v++)
            totals[v] = vfmaq_n_f64(totals[v], vld1q_f64(rows + v * LANES), weights[j]);
    for (size_t v = 0; v < VECTORS; v++) vst1q_f64(sums + v * LANES, totals[v]);
}
#endif
