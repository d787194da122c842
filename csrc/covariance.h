/* Band covariances and what spatial filters make of them. The caller owns all memory. */
#ifndef BS_COVARIANCE_H
#define BS_COVARIANCE_H

#include <stddef.h>

/* Sums of products between channels, for each of `count` stretches of signal.
 *
 * signal [count][samples][channels]
 * sums   [count][channels][channels] */
void bs_covariance_sums(const double *signal, size_t count, size_t samples, size_t channels,
                        double *sums);

/* The covariance of each band's spatially filtered signals.
 *
 * covariance [windows][bands][channels][channels]
 * filters    [bands][channels][sources]
 * scratch    [channels][sources]
 * projected  [windows][bands][sources][sources] */
void bs_covariance_project(const double *covariance, size_t windows, size_t bands, size_t channels,
                           const double *filters, size_t sources, double *scratch,
                           double *projected);

/* As above, but only the logarithm of each source's variance: [windows][bands][sources]. */
void bs_covariance_log_variance(const double *covariance, size_t windows, size_t bands,
                                size_t channels, const double *filters, size_t sources,
                                double *scratch, double *log_variance);

#endif
