/* The inner loop of the covariance kernels: result = transpose(left) * right. */
#ifndef BS_PRODUCT_H
#define BS_PRODUCT_H

#include <stddef.h>

typedef struct {
    const double *left;  /* [depth][rows] */
    const double *right; /* [depth][columns] */
    double *result;      /* [rows][columns] */
    size_t depth, rows, columns;
} bs_product;

void bs_multiply(bs_product product);

/* Each fills columns from `first` on, as far as its vector width allows, and returns the first
 * column it left. */
size_t bs_product_portable(bs_product product, size_t first);
size_t bs_product_avx2(bs_product product, size_t first);
size_t bs_product_neon(bs_product product, size_t first);

#endif
