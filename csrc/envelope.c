#include "envelope.h"

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "internal/dispatch.h"
#include "internal/envelope_edge.h"
#include "internal/fft.h"

enum { FIRST_BIN = 3 }; /* below lie the offset, mains hum and the wall filter's notch */

typedef struct {
    bs_fft_frame recent; /* oldest first */
    float direction;     /* above 0 while positive frequencies are the stronger */
    bs_edge edge;
} artery_state;

struct bs_envelope {
    double rate_hz;
    size_t arteries, columns_each;
    uint64_t samples, frames;
    bs_fft fft;
    float window[BS_FFT_MAX];
    artery_state states[];
};

bs_envelope *bs_envelope_create(double rate_hz, size_t frame_size, size_t arteries, int iq) {
    if (!(rate_hz >= 1e3 && rate_hz <= 1e6) || (frame_size != 128 && frame_size != 256) ||
        !arteries || arteries > 1024)
        return NULL;
    bs_envelope *envelope = calloc(1, sizeof *envelope + arteries * sizeof(artery_state));
    if (!envelope) return NULL;
    envelope->rate_hz = rate_hz;
    envelope->arteries = arteries;
    envelope->columns_each = iq ? 2 : 1;
    bs_fft_init(&envelope->fft, frame_size);
    for (size_t at = 0; at < frame_size; at++) {
        envelope->window[at] = (float)pow(sin(acos(-1) * (double)at / (double)frame_size), 2);
        for (size_t artery = 0; artery < arteries; artery++)
            envelope->states[artery].recent.re[at] = NAN;
    }
    return envelope;
}

void bs_envelope_destroy(bs_envelope *envelope) { free(envelope); }

static uint64_t frame_end(const bs_envelope *envelope, uint64_t frame) {
    return (uint64_t)(((double)frame + 0.5) * envelope->rate_hz / BS_ENVELOPE_RATE_HZ);
}

size_t bs_envelope_rows(const bs_envelope *envelope, size_t samples) {
    size_t rows = 0;
    while (frame_end(envelope, envelope->frames + rows) <= envelope->samples + samples) rows++;
    return rows;
}

static void slide(float *recent, size_t size, const double *audio, size_t samples, size_t stride) {
    memmove(recent, recent + samples, (size - samples) * sizeof *recent);
    for (size_t at = 0; at < samples; at++) recent[size - samples + at] = (float)audio[at * stride];
}

/* Units differ in which way forward flow turns, so bring the stronger direction to the front. */
static void face_the_flow(artery_state *state, float *power, size_t size) {
    float excess = 0;
    for (size_t bin = FIRST_BIN; bin < size / 2; bin++) excess += power[bin] - power[size - bin];
    state->direction += 0.01f * ((float)((excess > 0) - (excess < 0)) - state->direction);
    if (state->direction < 0)
        for (size_t bin = FIRST_BIN; bin < size / 2; bin++) power[bin] = power[size - bin];
}

static size_t band_count(const bs_envelope *envelope) {
    return (envelope->fft.size / 2 - FIRST_BIN) / BS_BAND_BINS;
}

static double next_shift_hz(const bs_envelope *envelope, artery_state *state) {
    const size_t size = envelope->fft.size;
    bs_fft_frame frame;
    float power[BS_FFT_MAX];
    for (size_t at = 0; at < size; at++) {
        frame.re[at] = state->recent.re[at] * envelope->window[at];
        frame.im[at] = state->recent.im[at] * envelope->window[at];
    }
    bs_fft_power(&envelope->fft, &frame, size / 2 * envelope->columns_each, power);
    if (envelope->columns_each == 2) face_the_flow(state, power, size);
    const size_t bands = band_count(envelope);
    const double bins = FIRST_BIN - 0.5 + bs_edge_step(&state->edge, power + FIRST_BIN, bands);
    return bins * envelope->rate_hz / (double)size;
}

static void run(bs_envelope *envelope, const double *audio, size_t samples, double *shift_hz) {
    const size_t size = envelope->fft.size, each = envelope->columns_each;
    const size_t columns = envelope->arteries * each;
    while (samples) {
        const size_t wanted = frame_end(envelope, envelope->frames) - envelope->samples;
        size_t taken = wanted < samples ? wanted : samples;
        if (taken > size) taken = size;
        for (size_t artery = 0; artery < envelope->arteries; artery++) {
            artery_state *state = &envelope->states[artery];
            slide(state->recent.re, size, audio + artery * each, taken, columns);
            if (each == 2) slide(state->recent.im, size, audio + artery * each + 1, taken, columns);
            if (taken == wanted) *shift_hz++ = next_shift_hz(envelope, state);
        }
        envelope->frames += taken == wanted;
        envelope->samples += taken;
        audio += taken * columns;
        samples -= taken;
    }
}

#if defined(__x86_64__)
BS_WIDENED static void run_avx2(bs_envelope *envelope, const double *audio, size_t samples,
                                double *shift_hz) {
    run(envelope, audio, samples, shift_hz);
}
#endif

void bs_envelope_run(bs_envelope *envelope, const double *audio, size_t samples, double *shift_hz) {
    BS_DISPATCH(run, run_avx2, run)(envelope, audio, samples, shift_hz);
}

int bs_envelope_pulseless(const bs_envelope *envelope, size_t artery) {
    return artery >= envelope->arteries || envelope->states[artery].edge.floor.pulseless;
}

size_t bs_envelope_state_size(const bs_envelope *envelope) {
    return sizeof(uint64_t[2]) + envelope->arteries * sizeof(artery_state);
}

void bs_envelope_get_state(const bs_envelope *envelope, uint8_t *saved) {
    const uint64_t counts[2] = {envelope->samples, envelope->frames};
    memcpy(saved, counts, sizeof counts);
    memcpy(saved + sizeof counts, envelope->states, envelope->arteries * sizeof(artery_state));
}

int bs_envelope_set_state(bs_envelope *envelope, const uint8_t *saved) {
    uint64_t counts[2];
    memcpy(counts, saved, sizeof counts);
    saved += sizeof counts;
    const uint64_t samples = counts[0], frames = counts[1];
    if (frames >> 40 || samples >= frame_end(envelope, frames) ||
        (frames && samples < frame_end(envelope, frames - 1)))
        return -1;
    for (size_t artery = 0; artery < envelope->arteries; artery++) {
        artery_state state;
        memcpy(&state, saved + artery * sizeof state, sizeof state);
        if (!bs_edge_is_valid(&state.edge, band_count(envelope))) return -1;
    }
    envelope->samples = samples;
    envelope->frames = frames;
    memcpy(envelope->states, saved, envelope->arteries * sizeof(artery_state));
    return 0;
}
