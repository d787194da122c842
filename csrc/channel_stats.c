#include "channel_stats.h"

#include <math.h>

#include "internal/ranking.h"

int bs_channel_stats_within(const double *values, const double *low, const double *high,
                            size_t count) {
    int outside = 0;
    for (size_t i = 0; i < count; i++) outside |= (values[i] < low[i]) | (values[i] > high[i]);
    return !outside;
}

void bs_channel_stats_means(const double *block, size_t samples, size_t channels, double low,
                            double *means) {
    for (size_t channel = 0; channel < channels; channel++) {
        double sum = 0;
        for (size_t row = 0; row < samples; row++) sum += block[row * channels + channel];
        means[channel] = sum / (double)samples < low ? low : sum / (double)samples;
    }
}

void bs_channel_stats_median_sizes(const double *block, size_t samples, size_t channels,
                                   size_t stride, double *scratch, double *sizes) {
    for (size_t channel = 0; channel < channels; channel++) {
        size_t count = 0;
        for (size_t row = 0; row < samples; row += stride)
            scratch[count++] = fabs(block[row * channels + channel]);
        sizes[channel] = bs_ranked(scratch, count, count / 2);
    }
}

double bs_channel_stats_cosine(const double *block, size_t samples, size_t channels, size_t one,
                               size_t other) {
    /* Even and odd rows have sums of their own, so that each addition need not wait. */
    double ones[2] = {0}, others[2] = {0}, both[2] = {0};
    for (size_t row = 0; row < samples; row += 2) {
        for (size_t lane = 0; lane < 2; lane++) {
            const double a = row + lane < samples ? block[(row + lane) * channels + one] : 0;
            const double b = row + lane < samples ? block[(row + lane) * channels + other] : 0;
            ones[lane] += a * a, others[lane] += b * b, both[lane] += a * b;
        }
    }
    return (both[0] + both[1]) / (sqrt(ones[0] + ones[1]) * sqrt(others[0] + others[1]));
}
