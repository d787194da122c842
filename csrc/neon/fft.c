#include "internal/fft.h"

#if defined(__aarch64__)
#include <arm_neon.h>

void bs_fft_stage_neon(const bs_fft_frame *in, const bs_fft_frame *twiddles, size_t half,
                       bs_fft_frame *out) {
    for (size_t j = 0; j < half; j += 4) {
        const float32x4_t a_re = vld1q_f32(in->re + j), b_re = vld1q_f32(in->re + half + j);
        const float32x4_t a_im = vld1q_f32(in->im + j), b_im = vld1q_f32(in->im + half + j);
        const float32x4_t w_re = vld1q_f32(twiddles->re + j), w_im = vld1q_f32(twiddles->im + j);
        const float32x4_t re = vsubq_f32(a_re, b_re), im = vsubq_f32(a_im, b_im);
        const float32x4x2_t out_re = {
            {vaddq_f32(a_re, b_re), vfmsq_f32(vmulq_f32(re, w_re), im, w_im)}};
        const float32x4x2_t out_im = {
            {vaddq_f32(a_im, b_im), vfmaq_f32(vmulq_f32(im, w_re), re, w_im)}};
        vst2q_f32(out->re + 2 * j, out_re);
        vst2q_f32(out->im + 2 * j, out_im);
    }
}
#endif
