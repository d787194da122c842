#include "internal/polyphase.h"

#if defined(__aarch64__)
#include <arm_neon.h>

void bs_polyphase_neon(bs_polyphase filter, size_t phase, const double *input, size_t rows,
                       double *output, size_t stride) {
    for (size_t row = 0; row < rows; row++) {
        const double *taps = filter.taps + phase * filter.width;
        float64x2_t sums[4];
        for (size_t v = 0; v < 4; v++) sums[v] = vdupq_n_f64(0);
        for (size_t at = 0; at < filter.width; at += 8)
            for (size_t v = 0; v < 4; v++)
                sums[v] =
                    vfmaq_f64(sums[v], vld1q_f64(taps + at + 2 * v), vld1q_f64(input + at + 2 * v));
        output[row * stride] =
            vaddvq_f64(vaddq_f64(vaddq_f64(sums[0], sums[1]), vaddq_f64(sums[2], sums[3])));
        input += bs_polyphase_step(&filter, &phase);
    }
}
#endif
