#include "internal/fft.h"

#if defined(__x86_64__)
#include <immintrin.h>

#include "internal/dispatch.h"

BS_TARGET_AVX2 static inline void store_interleaved(float *out, __m256 even, __m256 odd) {
    const __m256 low = _mm256_unpacklo_ps(even, odd), high = _mm256_unpackhi_ps(even, odd);
    _mm256_storeu_ps(out, _mm256_permute2f128_ps(low, high, 0x20));
    _mm256_storeu_ps(out + 8, _mm256_permute2f128_ps(low, high, 0x31));
}

BS_TARGET_AVX2 void bs_fft_stage_avx2(const bs_fft_frame *in, const bs_fft_frame *twiddles,
                                      size_t half, bs_fft_frame *out) {
    for (size_t j = 0; j < half; j += 8) {
        const __m256 a_re = _mm256_loadu_ps(in->re + j), b_re = _mm256_loadu_ps(in->re + half + j);
        const __m256 a_im = _mm256_loadu_ps(in->im + j), b_im = _mm256_loadu_ps(in->im + half + j);
        const __m256 w_re = _mm256_loadu_ps(twiddles->re + j);
        const __m256 w_im = _mm256_loadu_ps(twiddles->im + j);
        const __m256 re = _mm256_sub_ps(a_re, b_re), im = _mm256_sub_ps(a_im, b_im);
        store_interleaved(out->re + 2 * j, _mm256_add_ps(a_re, b_re),
                          _mm256_fmsub_ps(re, w_re, _mm256_mul_ps(im, w_im)));
        store_interleaved(out->im + 2 * j, _mm256_add_ps(a_im, b_im),
                          _mm256_fmadd_ps(re, w_im, _mm256_mul_ps(im, w_re)));
    }
}
#endif
