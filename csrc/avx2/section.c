#include "internal/section.h"

#if defined(__x86_64__)
#include <immintrin.h>

#include "internal/dispatch.h"

enum { LANES = 4, MAX_VECTORS = 4 };

/* The recursion waits on its last output, so several vectors are kept in flight at once. */
BS_TARGET_AVX2 static inline void run_vectors(size_t vectors, const double *sos, double *state,
                                              size_t channels, const double *input, size_t samples,
                                              double *output) {
    const __m256d b0 = _mm256_set1_pd(sos[0]), b1 = _mm256_set1_pd(sos[1]),
                  b2 = _mm256_set1_pd(sos[2]), a1 = _mm256_set1_pd(sos[4]),
                  a2 = _mm256_set1_pd(sos[5]);
    __m256d z1[MAX_VECTORS], z2[MAX_VECTORS];
    for (size_t v = 0; v < vectors; v++) {
        z1[v] = _mm256_loadu_pd(state + v * LANES);
        z2[v] = _mm256_loadu_pd(state + channels + v * LANES);
    }
    for (size_t row = 0; row < samples * channels; row += channels) {
        for (size_t v = 0; v < vectors; v++) {
            const __m256d x = _mm256_loadu_pd(input + row + v * LANES);
            const __m256d y = _mm256_fmadd_pd(b0, x, z1[v]);
            z1[v] = _mm256_fnmadd_pd(a1, y, _mm256_fmadd_pd(b1, x, z2[v]));
            z2[v] = _mm256_fnmadd_pd(a2, y, _mm256_mul_pd(b2, x));
            _mm256_storeu_pd(output + row + v * LANES, y);
        }
    }
    for (size_t v = 0; v < vectors; v++) {
        _mm256_storeu_pd(state + v * LANES, z1[v]);
        _mm256_storeu_pd(state + channels + v * LANES, z2[v]);
    }
}

BS_TARGET_AVX2 size_t bs_section_avx2(const double *sos, double *state, size_t first,
                                      size_t channels, const double *input, size_t samples,
                                      double *output) {
    for (; first + MAX_VECTORS * LANES <= channels; first += MAX_VECTORS * LANES)
        run_vectors(MAX_VECTORS, sos, state + first, channels, input + first, samples,
                    output + first);
    for (; first + 2 * LANES <= channels; first += 2 * LANES)
        run_vectors(2, sos, state + first, channels, input + first, samples, output + first);
    for (; first + LANES <= channels; first += LANES)
        run_vectors(1, sos, state + first, channels, input + first, samples, output + first);
    return first;
}
#endif
