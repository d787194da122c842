#include "doppler_hop.h"

#include <math.h>

#include "internal/reductions.h"

/* A sample above this share of the hop's peak counts towards clipping. Chosen by judgement. */
static const double NEARNESS = 0.99;

static double sample(const double *doubles, const float *floats, size_t at) {
    return floats ? floats[at] : doubles[at];
}

/* Return the share of every `stride`th value from `first` that lies near the peak. It is 0 if
 * one of them is not finite. */
static double share_near_peak(const double *doubles, const float *floats, size_t first,
                              size_t stride, size_t end) {
    double peak = 0;
    for (size_t at = first; at < end; at += stride) {
        const double size = fabs(sample(doubles, floats, at));
        if (!isfinite(size)) return 0;
        peak = size > peak ? size : peak;
    }
    size_t near = 0, count = 0;
    for (size_t at = first; at < end; at += stride, count++)
        near += fabs(sample(doubles, floats, at)) > NEARNESS * peak;
    return count ? (double)near / (double)count : 0;
}

int bs_doppler_hop_run(bs_doppler_hop *hop, const double *doubles, const float *floats,
                       size_t samples, double *decimated, double *cm_s) {
    const size_t columns = hop->columns, arteries = hop->arteries;
    const size_t rows = hop->decimator ? bs_resampler_rows(hop->decimator, samples) : samples;
    if (!hop->decimator)
        for (size_t at = 0; at < rows * columns; at++) decimated[at] = sample(doubles, floats, at);
    else if (floats)
        bs_resampler_run_floats(hop->decimator, floats, samples, decimated);
    else
        bs_resampler_run(hop->decimator, doubles, samples, decimated);

    const size_t frames = bs_envelope_rows(hop->envelope, rows);
    bs_envelope_run(hop->envelope, decimated, rows, cm_s);
    for (size_t at = 0; at < frames * arteries; at++) cm_s[at] *= hop->cm_s_per_hz;
    for (size_t artery = 0; artery < arteries; artery++) {
        hop->near_peak[artery] = share_near_peak(doubles, floats, artery * columns / arteries,
                                                 hop->thinning * columns, samples * columns);
        hop->pulseless[artery] = (uint8_t)bs_envelope_pulseless(hop->envelope, artery);
    }
    return bs_all_finite(decimated, rows * columns);
}
