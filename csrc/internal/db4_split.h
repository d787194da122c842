/* The wavelet kernel's inner loop: one level's two filters, at every other sample. */
#ifndef BS_DB4_SPLIT_H
#define BS_DB4_SPLIT_H

#include <stddef.h>

#define BS_DB4_TAPS 8

/* The oldest sample's weight comes first. */
extern const double bs_db4_low[BS_DB4_TAPS], bs_db4_high[BS_DB4_TAPS];

/* Output k is made from x[2 * k] on. Each fills outputs from `first` up to `count`, as far as its
 * vector width allows, and returns the first that it left. */
typedef size_t bs_db4_split(const double *x, size_t first, size_t count, double *low, double *high);
bs_db4_split bs_db4_split_portable, bs_db4_split_avx2, bs_db4_split_neon;

#endif
