/* What the checks need to know of a hop's channels. The caller owns all memory. */
#ifndef BS_CHANNEL_STATS_H
#define BS_CHANNEL_STATS_H

#include <stddef.h>

/* Whether no value is below its `low` or above its `high`. Each is [count]. */
int bs_channel_stats_within(const double *values, const double *low, const double *high, size_t count);

/* block [samples][channels], with one sample or more; means [channels], raised to `low` */
void bs_channel_stats_means(const double *block, size_t samples, size_t channels, double low,
                     double *means);

/* The median size of every `stride`th sample: the upper one, if they are even in number.
 *
 * block   [samples][channels], with one sample or more
 * scratch [samples]
 * sizes   [channels] */
void bs_channel_stats_median_sizes(const double *block, size_t samples, size_t channels, size_t stride,
                            double *scratch, double *sizes);

/* The cosine of the angle between two channels, or NaN if one is silent.
 *
 * block [samples][channels] */
double bs_channel_stats_cosine(const double *block, size_t samples, size_t channels, size_t one,
                        size_t other);

#endif
