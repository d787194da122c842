#include "internal/polyphase.h"

#if defined(__x86_64__)
#include <immintrin.h>

#include "internal/dispatch.h"

BS_TARGET_AVX2 void bs_polyphase_avx2(bs_polyphase filter, size_t phase, const double *input,
                                      size_t rows, double *output, size_t stride) {
    for (size_t row = 0; row < rows; row++) {
        const double *taps = filter.taps + phase * filter.width;
        __m256d low = _mm256_setzero_pd(), high = low;
        for (size_t at = 0; at < filter.width; at += 8) {
            low = _mm256_fmadd_pd(_mm256_loadu_pd(taps + at), _mm256_loadu_pd(input + at), low);
            high = _mm256_fmadd_pd(_mm256_loadu_pd(taps + at + 4), _mm256_loadu_pd(input + at + 4),
                                   high);
        }
        const __m256d four = _mm256_add_pd(low, high);
        const __m128d two =
            _mm_add_pd(_mm256_castpd256_pd128(four), _mm256_extractf128_pd(four, 1));
        output[row * stride] = _mm_cvtsd_f64(_mm_add_sd(two, _mm_unpackhi_pd(two, two)));
        input += bs_polyphase_step(&filter, &phase);
    }
}
#endif
