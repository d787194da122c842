/* This traces the envelope of one hop of Doppler audio, and measures what the checks need of it. */
#ifndef BS_DOPPLER_HOP_H
#define BS_DOPPLER_HOP_H

#include <stddef.h>
#include <stdint.h>

#include "envelope.h"
#include "resampler.h"

/* The caller owns all memory. */
typedef struct {
    bs_resampler *decimator; /* or NULL */
    bs_envelope *envelope;
    size_t arteries, columns;
    size_t thinning; /* one row in so many is looked at for clipping */
    double cm_s_per_hz;
    double *near_peak;  /* [arteries]  the share of samples within 1 % of the hop's largest */
    uint8_t *pulseless; /* [arteries]  see bs_envelope_pulseless */
} bs_doppler_hop;

/* Returns whether all of `decimated` is finite. The audio is in just one of `doubles` and `floats`.
 *
 * doubles, floats [samples][columns]
 * decimated       [rows][columns], with as many rows as the decimator will give
 * cm_s            [bs_envelope_rows(rows)][arteries] */
int bs_doppler_hop_run(bs_doppler_hop *hop, const double *doubles, const float *floats,
                       size_t samples, double *decimated, double *cm_s);

#endif
