#include "internal/db4_split.h"

#if defined(__x86_64__)
#include <immintrin.h>

#include "internal/dispatch.h"

/* Four outputs. Each is the sum of two neighbouring lanes: its even taps and its odd ones. */
BS_TARGET_AVX2 static inline __m256d filtered(const double *x, const __m256d *tap_pairs) {
    __m256d early = _mm256_setzero_pd(), late = early;
    for (size_t pair = 0; pair < BS_DB4_TAPS / 2; pair++) {
        early = _mm256_fmadd_pd(tap_pairs[pair], _mm256_loadu_pd(x + 2 * pair), early);
        late = _mm256_fmadd_pd(tap_pairs[pair], _mm256_loadu_pd(x + 2 * pair + 4), late);
    }
    return _mm256_permute4x64_pd(_mm256_hadd_pd(early, late), _MM_SHUFFLE(3, 1, 2, 0));
}

BS_TARGET_AVX2 size_t bs_db4_split_avx2(const double *x, size_t first, size_t count, double *low,
                                        double *high) {
    __m256d low_pairs[BS_DB4_TAPS / 2], high_pairs[BS_DB4_TAPS / 2];
    for (size_t pair = 0; pair < BS_DB4_TAPS / 2; pair++) {
        low_pairs[pair] = _mm256_loadu2_m128d(bs_db4_low + 2 * pair, bs_db4_low + 2 * pair);
        high_pairs[pair] = _mm256_loadu2_m128d(bs_db4_high + 2 * pair, bs_db4_high + 2 * pair);
    }
    for (; first + 4 <= count; first += 4) {
        const __m256d smooth = filtered(x + 2 * first, low_pairs);
        const __m256d detail = filtered(x + 2 * first, high_pairs);
        _mm256_storeu_pd(low + first, smooth);
        _mm256_storeu_pd(high + first, detail);
    }
    return first;
}
#endif
