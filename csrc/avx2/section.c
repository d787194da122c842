#include "internal/section.h"

#if defined(__x86_64__)
#include <immintrin.h>

#include "internal/dispatch.h"

enum { LANES = 4, MAX_VECTORS = 4 };

/* The recursion waits on its last output, so several vectors are kept in flight at once.
 *
 * `spare` channels, fewer than a vector's, may follow them. Those keep the portable loop's
 * rounding, on which exact replays of older recordings rest. Their vector overlaps its neighbour,
 * so it is loaded before that is stored, and stored before that is too. */
BS_TARGET_AVX2 static inline void run_vectors(size_t vectors, size_t spare, const double *sos,
                                              double *state, size_t channels, const double *input,
                                              size_t samples, double *output) {
    const __m256d b0 = _mm256_set1_pd(sos[0]), b1 = _mm256_set1_pd(sos[1]),
                  b2 = _mm256_set1_pd(sos[2]), a1 = _mm256_set1_pd(sos[4]),
                  a2 = _mm256_set1_pd(sos[5]);
    const size_t last = (vectors - 1) * LANES + spare;
    __m256d z1[MAX_VECTORS], z2[MAX_VECTORS];
    __m256d last_z1 = _mm256_loadu_pd(state + last),
            last_z2 = _mm256_loadu_pd(state + channels + last);
    for (size_t v = 0; v < vectors; v++) {
        z1[v] = _mm256_loadu_pd(state + v * LANES);
        z2[v] = _mm256_loadu_pd(state + channels + v * LANES);
    }
    for (size_t row = 0; row < samples * channels; row += channels) {
        __m256d x[MAX_VECTORS];
        for (size_t v = 0; v < vectors; v++) x[v] = _mm256_loadu_pd(input + row + v * LANES);
        if (spare) {
            const __m256d last_x = _mm256_loadu_pd(input + row + last);
            const __m256d y = b0 * last_x + last_z1;
            last_z1 = b1 * last_x + last_z2 - a1 * y;
            last_z2 = b2 * last_x - a2 * y;
            _mm256_storeu_pd(output + row + last, y);
        }
        for (size_t v = 0; v < vectors; v++) {
            const __m256d y = _mm256_fmadd_pd(b0, x[v], z1[v]);
            z1[v] = _mm256_fnmadd_pd(a1, y, _mm256_fmadd_pd(b1, x[v], z2[v]));
            z2[v] = _mm256_fnmadd_pd(a2, y, _mm256_mul_pd(b2, x[v]));
            _mm256_storeu_pd(output + row + v * LANES, y);
        }
    }
    if (spare) {
        _mm256_storeu_pd(state + last, last_z1);
        _mm256_storeu_pd(state + channels + last, last_z2);
    }
    for (size_t v = 0; v < vectors; v++) {
        _mm256_storeu_pd(state + v * LANES, z1[v]);
        _mm256_storeu_pd(state + channels + v * LANES, z2[v]);
    }
}

BS_WIDENED size_t bs_section_avx2(const double *sos, double *state, size_t first, size_t channels,
                                  const double *input, size_t samples, double *output) {
    while (first + LANES <= channels) {
        const size_t whole = (channels - first) / LANES;
        const size_t vectors = whole >= MAX_VECTORS ? MAX_VECTORS : whole >= 2 ? 2 : 1;
        const size_t spare = vectors == whole ? (channels - first) % LANES : 0;
        double *own = state + first, *to = output + first;
        const double *from = input + first;
        /* With a constant count, each call is unrolled into registers. */
        if (vectors == MAX_VECTORS)
            run_vectors(MAX_VECTORS, spare, sos, own, channels, from, samples, to);
        else if (vectors == 2)
            run_vectors(2, spare, sos, own, channels, from, samples, to);
        else
            run_vectors(1, spare, sos, own, channels, from, samples, to);
        first += vectors * LANES + spare;
    }
    return first;
}
#endif
