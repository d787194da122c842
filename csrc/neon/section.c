#include "internal/section.h"

#if defined(__aarch64__)
#include <arm_neon.h>

enum { LANES = 2, VECTORS = 4 };

/* The recursion waits on its last output, so several vectors are kept in flight at once. */
size_t bs_section_neon(const double *sos, double *state, size_t first, size_t channels,
                       const double *input, size_t samples, double *output) {
    const double b0 = sos[0], b1 = sos[1], b2 = sos[2], a1 = sos[4], a2 = sos[5];
    for (; first + VECTORS * LANES <= channels; first += VECTORS * LANES) {
        float64x2_t z1[VECTORS], z2[VECTORS];
        for (size_t v = 0; v < VECTORS; v++) {
            z1[v] = vld1q_f64(state + first + v * LANES);
            z2[v] = vld1q_f64(state + channels + first + v * LANES);
        }
        for (size_t at = first; at < samples * channels; at += channels) {
            for (size_t v = 0; v < VECTORS; v++) {
                const float64x2_t x = vld1q_f64(input + at + v * LANES);
                const float64x2_t y = vfmaq_n_f64(z1[v], x, b0);
                z1[v] = vfmsq_n_f64(vfmaq_n_f64(z2[v], x, b1), y, a1);
                z2[v] = vfmsq_n_f64(vmulq_n_f64(x, b2), y, a2);
                vst1q_f64(output + at + v * LANES, y);
            }
        }
        for (size_t v = 0; v < VECTORS; v++) {
            vst1q_f64(state + first + v * LANES, z1[v]);
            vst1q_f64(state + channels + first + v * LANES, z2[v]);
        }
    }
    return first;
}
#endif
