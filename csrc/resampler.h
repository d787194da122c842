/* A streaming polyphase FIR resampler: `up` rows out for every `down` rows in. */
#ifndef BS_RESAMPLER_H
#define BS_RESAMPLER_H

#include <stddef.h>

#define BS_RESAMPLER_WIDTH_STEP 8

typedef struct bs_resampler bs_resampler;

/* `taps` is [up][width], oldest sample's weight first, and is copied. `width` is a multiple of
 * BS_RESAMPLER_WIDTH_STEP. Returns NULL for bad settings or no memory. */
bs_resampler *bs_resampler_create(const double *taps, size_t up, size_t down, size_t width,
                                  size_t channels);
void bs_resampler_destroy(bs_resampler *resampler);

/* Start again. The next row is taken to have lasted for ever. */
void bs_resampler_reset(bs_resampler *resampler);

/* How many rows the next `samples` rows of input will give. */
size_t bs_resampler_rows(const bs_resampler *resampler, size_t samples);

/* input [samples][channels], output [bs_resampler_rows(samples)][channels] */
void bs_resampler_run(bs_resampler *resampler, const double *input, size_t samples, double *output);

/* The same for a sound card's samples, whose copy in double precision would flush the cache. */
void bs_resampler_run_floats(bs_resampler *resampler, const float *input, size_t samples,
                             double *output);

/* These save and restore the state, as saved [bs_resampler_state_size()]. Restoring returns 0,
 * or -1 and changes nothing if no such resampler could have had that state. */
size_t bs_resampler_state_size(const bs_resampler *resampler);
void bs_resampler_get_state(const bs_resampler *resampler, double *saved);
int bs_resampler_set_state(bs_resampler *resampler, const double *saved);

#endif
