#include "internal/polyphase.h"

#if defined(__x86_64__)
#include <immintrin.h>

#include "internal/dispatch.h"

enum { LANES = 4, ROWS = 8 };

/* The sum of each one's lanes, side by side. */
BS_TARGET_AVX2 static inline __m128d add_lanes(__m256d first, __m256d second) {
    const __m256d halves = _mm256_hadd_pd(first, second);
    return _mm_add_pd(_mm256_castpd256_pd128(halves), _mm256_extractf128_pd(halves, 1));
}

/* With a single phase, ROWS outputs share each load of the taps and the sums across lanes. */
BS_TARGET_AVX2 static inline void decimate_rows(bs_polyphase filter, const double *input,
                                                double *output, size_t stride) {
    __m256d sums[ROWS];
    for (size_t row = 0; row < ROWS; row++) sums[row] = _mm256_setzero_pd();
    for (size_t at = 0; at < filter.width; at += LANES) {
        const __m256d taps = _mm256_loadu_pd(filter.taps + at);
        for (size_t row = 0; row < ROWS; row++) {
            const __m256d x = _mm256_loadu_pd(input + row * filter.whole_step + at);
            sums[row] = _mm256_fmadd_pd(taps, x, sums[row]);
        }
    }
    for (size_t row = 0; row < ROWS; row += 2) {
        const __m128d pair = add_lanes(sums[row], sums[row + 1]);
        _mm_storel_pd(output + row * stride, pair);
        _mm_storeh_pd(output + (row + 1) * stride, pair);
    }
}

BS_TARGET_AVX2 void bs_polyphase_avx2(bs_polyphase filter, size_t phase, const double *input,
                                      size_t rows, double *output, size_t stride) {
    for (; filter.up == 1 && rows >= ROWS; rows -= ROWS, output += ROWS * stride) {
        decimate_rows(filter, input, output, stride);
        input += ROWS * filter.whole_step;
    }
    /* The same order of sums as above, so that the size of a block cannot change a bit. */
    for (; rows--; output += stride) {
        const double *taps = filter.taps + phase * filter.width;
        __m256d sum = _mm256_setzero_pd();
        for (size_t at = 0; at < filter.width; at += LANES)
            sum = _mm256_fmadd_pd(_mm256_loadu_pd(taps + at), _mm256_loadu_pd(input + at), sum);
        *output = _mm_cvtsd_f64(add_lanes(sum, sum));
        input += bs_polyphase_step(&filter, &phase);
    }
}
#endif
