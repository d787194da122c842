#include "survey.h"

#include <math.h>

void bs_survey_ranges(const double *restrict block, size_t samples, size_t channels,
                      double *restrict ranges) {
    double *lowest = ranges, *highest = ranges + channels;
    for (size_t channel = 0; channel < channels; channel++)
        lowest[channel] = highest[channel] = block[channel];
    for (const double *row = block; samples--; row += channels) {
        for (size_t channel = 0; channel < channels; channel++) {
            /* x - x is zero, or else NaN, which no comparison then replaces. */
            const double x = row[channel], taint = x - x;
            lowest[channel] = (x < lowest[channel] ? x : lowest[channel]) + taint;
            highest[channel] = (x > highest[channel] ? x : highest[channel]) + taint;
        }
    }
}

void bs_survey_rms(const double *restrict bands, size_t count, size_t samples, size_t channels,
                   double *restrict rms) {
    for (; count--; rms += channels) {
        for (size_t channel = 0; channel < channels; channel++) rms[channel] = 0;
        for (size_t row = 0; row < samples; row++, bands += channels)
            for (size_t channel = 0; channel < channels; channel++)
                rms[channel] += bands[channel] * bands[channel];
        for (size_t channel = 0; channel < channels; channel++)
            rms[channel] = sqrt(rms[channel] / (double)samples);
    }
}

size_t bs_survey_near_peak(const double *block, size_t samples, size_t channels, size_t channel,
                           double share) {
    double peak = 0;
    for (size_t at = channel; at < samples * channels; at += channels) {
        if (!isfinite(block[at])) return 0;
        peak = fabs(block[at]) > peak ? fabs(block[at]) : peak;
    }
    size_t count = 0;
    for (size_t at = channel; at < samples * channels; at += channels)
        count += fabs(block[at]) > share * peak;
    return count;
}
