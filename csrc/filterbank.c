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

/* Say whether a section is only padding, as in the bands that have fewer than the others. */
static int changes_nothing(const double *sos) {
    return sos[0] == 1 && sos[1] == 0 && sos[2] == 0 && sos[4] == 0 && sos[5] == 0;
}

static void start(bs_filterbank *bank, const double *row) {
    for (size_t delay = 0; delay < bank->bands * bank->sections * 2; delay++)
        for (size_t channel = 0; channel < bank->channels; channel++)
            bank->state[delay * bank->channels + channel] = bank->settled[delay] * row[channel];
    bank->started = 1;
}

void bs_filterbank_run(bs_filterbank *bank, const double *input, size_t samples, double *output) {
    const size_t channels = bank->channels;
    const double *sos = bank->sos;
    double *state = bank->state;
    if (samples && !bank->started) start(bank, input);
    for (size_t band = 0; band < bank->bands; band++, output += samples * channels) {
        for (size_t section = 0; section < bank->sections;
             section++, sos += 6, state += 2 * channels) {
            if (section && changes_nothing(sos)) continue;
            const double *from = section ? output : input;
            const size_t done = BS_DISPATCH(bs_section_portable, bs_section_avx2, bs_section_neon)(
                sos, state, 0, channels, from, samples, output);
            if (done < channels)
                bs_section_portable(sos, state, done, channels, from, samples, output);
        }
    }
}
