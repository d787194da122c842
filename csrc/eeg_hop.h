/* This filters one hop of EEG, and measures what the quality checks need of it. */
#ifndef BS_EEG_HOP_H
#define BS_EEG_HOP_H

#include <stddef.h>

#include "filterbank.h"
#include "resampler.h"

#define BS_EEG_RELATED_BANDS 2

/* The bank's first band is the signal. The others are monitored, and there are at least
 * BS_EEG_RELATED_BANDS of them. The caller owns all memory. */
typedef struct {
    bs_resampler *resampler; /* or NULL */
    bs_filterbank *bank;
    double garbled;     /* the least size that no true sample has */
    double *ranges;     /* [2][channels]  the lowest input, then the highest */
    double *levels;     /* [bands - 1][channels]  the RMS of each monitored band */
    double *covariance; /* [RELATED_BANDS][channels][channels]  of the first monitored bands */
    int any_still;      /* whether some channel's input never changed */
} bs_eeg_hop;

/* Returns 0, and moves nothing on, if a sample is garbled or missing.
 *
 * input     [samples][channels], with one sample or more
 * gains     [channels], which multiply every band; or NULL
 * resampled [rows][channels]  scratch; `rows` is as many as the resampler will give
 * bands     [bands][rows][channels] */
int bs_eeg_hop_run(bs_eeg_hop *hop, const double *input, size_t samples, const double *gains,
                   double *resampled, double *bands);

#endif
