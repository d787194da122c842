#include "internal/weighted_sums.h"

#if defined(__x86_64__)
#include <immintrin.h>

#include "internal/dispatch.h"

enum { LANES = 4, VECTORS = BS_SUMS / LANES };

BS_TARGET_AVX2 void bs_weighted_sums_avx2(const double *weights, size_t count, const double *rows,
                                          size_t stride, double *sums) {
    __m256d totals[VECTORS];
    for (size_t v = 0; v < VECTORS; v++) totals[v] = _mm256_setzero_pd();
    for (size_t j = 0; j < count; j++, rows += stride) {
        const __m256d weight = _mm256_set1_pd(weights[j]);
        for (size_t v = 0; v < VECTORS; v++)
            totals[v] = _mm256_fmadd_pd(weight, _mm256_loadu_pd(rows + v * LANES), totals[v]);
    }
    for (size_t v = 0; v < VECTORS; v++) _mm256_storeu_pd(sums + v * LANES, totals[v]);
}
#endif
