/* What the quality checks need to know of each channel of a hop. The caller owns all memory. */
#ifndef BS_SURVEY_H
#define BS_SURVEY_H

#include <stddef.h>

/* block  [samples][channels], with one sample or more
 * ranges [2][channels]  the lowest value, then the highest; both NaN if any value is not finite */
void bs_survey_ranges(const double *block, size_t samples, size_t channels, double *ranges);

/* bands [count][samples][channels]
 * rms   [count][channels] */
void bs_survey_rms(const double *bands, size_t count, size_t samples, size_t channels, double *rms);

/* How many of a channel's samples are larger in size than `share` of its largest. None is, if the
 * channel holds a value that is not finite.
 *
 * block [samples][channels] */
size_t bs_survey_near_peak(const double *block, size_t samples, size_t channels, size_t channel,
                           double share);

#endif
