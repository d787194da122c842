#include "internal/weighted_sums.h"

#include "internal/dispatch.h"

static void portable(const double *weights, size_t count, const double *rows, size_t stride,
                     double *restrict sums) {
    for (size_t i = 0; i < BS_SUMS; i++) sums[i] = 0;
    for (size_t j = 0; j < count; j++, rows += stride)
        for (size_t i = 0; i < BS_SUMS; i++) sums[i] += weights[j] * rows[i];
}

void bs_weighted_sums(const double *weights, size_t count, const double *rows, size_t stride,
                      double *sums) {
    BS_DISPATCH(portable, bs_weighted_sums_avx2, bs_weighted_sums_neon)
    (weights, count, rows, stride, sums);
}
