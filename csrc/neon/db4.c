#include "internal/db4_split.h"

#if defined(__aarch64__)
#include <arm_neon.h>

/* Two outputs. Each is the sum of a vector's two lanes: its even taps and its odd ones. */
static inline float64x2_t filtered(const double *x, float64x2x4_t tap_pairs) {
    float64x2_t early = vdupq_n_f64(0), late = early;
    for (size_t pair = 0; pair < BS_DB4_TAPS / 2; pair++) {
        early = vfmaq_f64(early, tap_pairs.val[pair], vld1q_f64(x + 2 * pair));
        late = vfmaq_f64(late, tap_pairs.val[pair], vld1q_f64(x + 2 * pair + 2));
    }
    return vpaddq_f64(early, late);
}

size_t bs_db4_split_neon(const double *x, size_t first, size_t count, double *low, double *high) {
    const float64x2x4_t low_pairs = vld1q_f64_x4(bs_db4_low);
    const float64x2x4_t high_pairs = vld1q_f64_x4(bs_db4_high);
    for (; first + 2 <= count; first += 2) {
        const float64x2_t smooth = filtered(x + 2 * first, low_pairs);
        const float64x2_t detail = filtered(x + 2 * first, high_pairs);
        vst1q_f64(low + first, smooth);
        vst1q_f64(high + first, detail);
    }
    return first;
}
#endif
