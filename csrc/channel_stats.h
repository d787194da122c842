/* These are simple statistics of each channel of a hop. The caller owns all memory. */
#ifndef BS_CHANNEL_STATS_H
#define BS_CHANNEL_STATS_H

#include <stddef.h>

/* Say whether every value lies between its `low` and its `high`. Each is [count]. */
int bs_channel_stats_within(const double *values, const double *low, const double *high,
                            size_t count);

/* Write the means [channels] of block [samples][channels], raised to at least `low`. The block
 * has one sample or more. */
void bs_channel_stats_means(const double *block, size_t samples, size_t channels, double low,
                            double *means);

/* Write the median magnitude of every `stride`th sample: the upper one, of an even number.
 *
 * block   [samples][channels], with one sample or more
 * scratch [samples]
 * sizes   [channels] */
void bs_channel_stats_median_sizes(const double *block, size_t samples, size_t channels,
                                   size_t stride, double *scratch, double *sizes);

/* Return the cosine of the angle between two channels, or NaN if one is silent.
 *
 * block [samples][channels] */
double bs_channel_stats_cosine(const double *block, size_t samples, size_t channels, size_t one,
                               size_t other);

#endif
