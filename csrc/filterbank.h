/* A streaming bank of IIR filters, each applied to every channel. */
#ifndef BS_FILTERBANK_H
#define BS_FILTERBANK_H

#include <stddef.h>

/* Filter `samples` rows. The caller owns all memory and has checked its sizes.
 *
 * sos    [bands][sections][6]            SciPy's order: b0 b1 b2 1 a1 a2
 * state  [bands][sections][2][channels]  transposed direct form II; updated
 * input  [samples][channels]
 * output [bands][samples][channels] */
void bs_filterbank_run(const double *sos, double *state, size_t bands, size_t sections,
                       size_t channels, const double *input, size_t samples, double *output);

#endif
