/* The resampler's inner loop: one channel's outputs, each a dot product with one phase's taps. */
#ifndef BS_POLYPHASE_H
#define BS_POLYPHASE_H

#include <stddef.h>

typedef struct {
    double *taps; /* [up][width] */
    size_t width, up;
    size_t whole_step, phase_step; /* down / up and down % up */
} bs_polyphase;

/* Move on to the next output's phase, and return how many input samples that passes. */
static inline size_t bs_polyphase_step(const bs_polyphase *filter, size_t *phase) {
    *phase += filter->phase_step;
    const size_t carry = *phase >= filter->up;
    *phase -= carry * filter->up;
    return filter->whole_step + carry;
}

/* `input` is the oldest sample of the first output; outputs are written `stride` apart. */
void bs_polyphase_portable(bs_polyphase filter, size_t phase, const double *input, size_t rows,
                           double *output, size_t stride);
void bs_polyphase_avx2(bs_polyphase filter, size_t phase, const double *input, size_t rows,
                       double *output, size_t stride);
void bs_polyphase_neon(bs_polyphase filter, size_t phase, const double *input, size_t rows,
                       double *output, size_t stride);

#endif
