#include "internal/weighted_sums.h"

#if defined(__x86_64__)
#include <immintrin.h>

#include "internal/dispatch.h"

enum { LANES = 4, VECTORS = BS_SUMS / LANES, SHARING = 4, SPAN = SHARING * LANES };

/* In a convolution, taps a whole vector apart read the same vectors. Loads are the limit, so each
 * is used for SHARING taps. */
BS_TARGET_AVX2 static inline void add_shared_taps(const double *taps, const double *samples,
                                                  __m256d *totals) {
    __m256d weights[SHARING];
    for (size_t tap = 0; tap < SHARING; tap++) weights[tap] = _mm256_set1_pd(taps[tap * LANES]);
#pragma GCC unroll 16
    for (size_t v = 0; v < VECTORS + SHARING - 1; v++) {
        const __m256d x = _mm256_loadu_pd(samples + v * LANES);
        for (size_t tap = 0; tap < SHARING; tap++)
            if (tap <= v && v - tap < VECTORS)
                totals[v - tap] = _mm256_fmadd_pd(weights[tap], x, totals[v - tap]);
    }
}

BS_TARGET_AVX2 void bs_weighted_sums_avx2(const double *weights, size_t count, const double *rows,
                                          size_t stride, double *sums) {
    __m256d totals[VECTORS];
    for (size_t v = 0; v < VECTORS; v++) totals[v] = _mm256_setzero_pd();
    size_t j = 0;
    for (; stride == 1 && j + SPAN <= count; j += SPAN, rows += SPAN) {
#pragma GCC unroll 1
        for (size_t lane = 0; lane < LANES; lane++)
            add_shared_taps(weights + j + lane, rows + lane, totals);
    }
    for (; j < count; j++, rows += stride) {
        const __m256d weight = _mm256_set1_pd(weights[j]);
        for (size_t v = 0; v < VECTORS; v++)
            totals[v] = _mm256_fmadd_pd(weight, _mm256_loadu_pd(rows + v * LANES), totals[v]);
    }
    for (size_t v = 0; v < VECTORS; v++) _mm256_storeu_pd(sums + v * LANES, totals[v]);
}
#endif
