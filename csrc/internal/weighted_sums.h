/* The inner loop of the series features: a block of a convolution (stride 1), or of a product of
 * a vector and a matrix (stride = the matrix's columns). */
#ifndef BS_WEIGHTED_SUMS_H
#define BS_WEIGHTED_SUMS_H

#include <stddef.h>

enum { BS_SUMS = 32 };

/* sums[i] = the sum over j < count of weights[j] * rows[j * stride + i], for i < BS_SUMS. */
void bs_weighted_sums(const double *weights, size_t count, const double *rows, size_t stride,
                      double *sums);
void bs_weighted_sums_avx2(const double *weights, size_t count, const double *rows, size_t stride,
                           double *sums);
void bs_weighted_sums_neon(const double *weights, size_t count, const double *rows, size_t stride,
                           double *sums);

#endif
