/* The filter bank's inner loop: one second-order section over neighbouring channels. */
#ifndef BS_SECTION_H
#define BS_SECTION_H

#include <stddef.h>

/* Each filters channels from `first` on, as far as its vector width allows, and returns the first
 * channel it left. `input` may be `output`; both are [samples][channels]. */
size_t bs_section_portable(const double *sos, double *state, size_t first, size_t channels,
                           const double *input, size_t samples, double *output);
size_t bs_section_avx2(const double *sos, double *state, size_t first, size_t channels,
                       const double *input, size_t samples, double *output);
size_t bs_section_neon(const double *sos, double *state, size_t first, size_t channels,
                       const double *input, size_t samples, double *output);

#endif
