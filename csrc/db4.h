/* The statistics of a five-level Daubechies-4 wavelet decomposition. */
#ifndef BS_DB4_H
#define BS_DB4_H

#include <stddef.h>

#define BS_DB4_BANDS 6
#define BS_DB4_STATISTICS 4
#define BS_DB4_MIN_SAMPLES 224

/* How many values of scratch a signal of this length needs. */
size_t bs_db4_scratch(size_t samples);

/* The signal is mirrored at both ends, as in PyWavelets' `symmetric` mode. The caller owns all
 * memory, and has checked that there are BS_DB4_MIN_SAMPLES or more.
 *
 * statistics [BS_DB4_BANDS][BS_DB4_STATISTICS]  A5, then D5 to D1; each band's mean, variance,
 *                                               skewness and excess kurtosis */
void bs_db4_statistics(const double *signal, size_t samples, double *scratch, double *statistics);

#endif
