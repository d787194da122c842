#include "filterbank.h"

#include "internal/dispatch.h"
#include "internal/section.h"

size_t bs_section_portable(const double *sos, double *state, size_t first, size_t channels,
                           const double *input, size_t samples, double *output) {
    const double b0 = sos[0], b1 = sos[1], b2 = sos[2], a1 = sos[4], a2 = sos[5];
    double *z1 = state, *z2 = state + channels;
    for (size_t row = 0; row < samples * channels; row += channels) {
        for (size_t channel = first; channel < channels; channel++) {
            const double x = input[row + channel];
            const double y = b0 * x + z1[channel];
            z1[channel] = b1 * x + z2[channel] - a1 * y;
            z2[channel] = b2 * x - a2 * y;
            output[row + channel] = y;
        }
    }
    return channels;
}

void bs_filterbank_run(const double *sos, double *state, size_t bands, size_t sections,
                       size_t channels, const double *input, size_t samples, double *output) {
    for (size_t band = 0; band < bands; band++, output += samples * channels) {
        const double *from = input;
        for (size_t section = 0; section < sections; section++) {
            const size_t done = BS_DISPATCH(bs_section_portable, bs_section_avx2, bs_section_neon)(
                sos, state, 0, channels, from, samples, output);
            if (done < channels)
                bs_section_portable(sos, state, done, channels, from, samples, output);
            from = output;
            sos += 6;
            state += 2 * channels;
        }
    }
}
