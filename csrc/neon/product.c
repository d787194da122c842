#include "internal/product.h"

#if defined(__aarch64__)
#include <arm_neon.h>

enum { LANES = 2, VECTORS = 4 };

size_t bs_product_neon(bs_product p, size_t first) {
    for (; first + VECTORS * LANES <= p.columns; first += VECTORS * LANES) {
        for (size_t row = 0; row < p.rows; row++) {
            float64x2_t sums[VECTORS] = {0};
            for (size_t k = 0; k < p.depth; k++) {
                const double *right = p.right + k * p.columns + first;
                for (size_t v = 0; v < VECTORS; v++)
                    sums[v] = vfmaq_n_f64(sums[v], vld1q_f64(right + v * LANES),
                                          p.left[k * p.rows + row]);
            }
            for (size_t v = 0; v < VECTORS; v++)
                vst1q_f64(p.result + row * p.columns + first + v * LANES, sums[v]);
        }
    }
    return first;
}
#endif
