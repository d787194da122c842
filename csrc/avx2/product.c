#include "internal/product.h"

#if defined(__x86_64__)
#include <immintrin.h>

#include "internal/dispatch.h"

enum { LANES = 4, TILE_ROWS = 4, TILE_VECTORS = 2 };

/* A tile of the result stays in registers while the whole depth goes by. Unless it is `fused`, each
 * product is rounded before it is added, as in the portable loop. */
BS_TARGET_AVX2 static inline void fill_tile(bs_product p, size_t row, size_t rows, size_t column,
                                            size_t vectors, int fused) {
    __m256d sums[TILE_ROWS][TILE_VECTORS] = {0};
    for (size_t k = 0; k < p.depth; k++) {
        for (size_t r = 0; r < rows; r++) {
            const __m256d left = _mm256_set1_pd(p.left[k * p.rows + row + r]);
            for (size_t v = 0; v < vectors; v++) {
                const __m256d right = _mm256_loadu_pd(p.right + k * p.columns + column + v * LANES);
                sums[r][v] = fused ? _mm256_fmadd_pd(left, right, sums[r][v])
                                   : _mm256_add_pd(sums[r][v], _mm256_mul_pd(left, right));
            }
        }
    }
    for (size_t r = 0; r < rows; r++)
        for (size_t v = 0; v < vectors; v++)
            _mm256_storeu_pd(p.result + (row + r) * p.columns + column + v * LANES, sums[r][v]);
}

BS_TARGET_AVX2 static inline void fill_columns(bs_product p, size_t column, size_t vectors,
                                               int fused) {
    if (p.rows < TILE_ROWS) {
        for (size_t row = 0; row < p.rows; row++) fill_tile(p, row, 1, column, vectors, fused);
        return;
    }
    /* The last tile may overlap the one before it, which is quicker than rows taken singly. */
    const size_t last = p.rows - TILE_ROWS;
    for (size_t row = 0; row < p.rows; row += TILE_ROWS)
        fill_tile(p, row < last ? row : last, TILE_ROWS, column, vectors, fused);
}

BS_WIDENED size_t bs_product_avx2(bs_product product, size_t first) {
    if (first + LANES > product.columns) return first;
    /* The columns after the last whole vector keep the portable loop's rounding, on which exact
     * replays of older recordings rest. They go first, as their vector overlaps its neighbour. */
    if ((product.columns - first) % LANES) fill_columns(product, product.columns - LANES, 1, 0);
    for (; first + TILE_VECTORS * LANES <= product.columns; first += TILE_VECTORS * LANES)
        fill_columns(product, first, TILE_VECTORS, 1);
    for (; first + LANES <= product.columns; first += LANES) fill_columns(product, first, 1, 1);
    return product.columns;
}
#endif
