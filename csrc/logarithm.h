/* Logarithms of small covariance matrices, for which LAPACK spends most of its time on calls. */
#ifndef BS_LOGARITHM_H
#define BS_LOGARITHM_H

#include <stddef.h>

/* Replace each symmetric matrix M by log((1 - shrinkage) M + shrinkage I). An eigenvalue of M
 * below zero counts as zero.
 *
 * matrices [count][size][size]
 * scratch  [2 * size + 2][size] */
void bs_logarithm(double *matrices, size_t count, size_t size, double shrinkage, double *scratch);

#endif
