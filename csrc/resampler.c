#include "resampler.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "internal/dispatch.h"
#include "internal/polyphase.h"

enum { CHUNK = 1024 }; /* rows taken at a time, so that they stay in the first-level cache */

struct bs_resampler {
    bs_polyphase filter;
    size_t down, channels;
    uint64_t next; /* the next output's time after the next input row, in 1/up of a row */
    int started;
    double *lines; /* [channels][width - 1 + CHUNK]: the past, then the chunk in hand */
};

void bs_polyphase_portable(bs_polyphase filter, size_t phase, const double *input, size_t rows,
                           double *output, size_t stride) {
    for (size_t row = 0; row < rows; row++) {
        const double *taps = filter.taps + phase * filter.width;
        double sums[4] = {0};
        for (size_t at = 0; at < filter.width; at += 4)
            for (size_t lane = 0; lane < 4; lane++)
                sums[lane] += taps[at + lane] * input[at + lane];
        output[row * stride] = (sums[0] + sums[1]) + (sums[2] + sums[3]);
        input += bs_polyphase_step(&filter, &phase);
    }
}

bs_resampler *bs_resampler_create(const double *taps, size_t up, size_t down, size_t width,
                                  size_t channels) {
    if (!up || !down || !width || width % BS_RESAMPLER_WIDTH_STEP || !channels) return NULL;
    bs_resampler *resampler = malloc(sizeof *resampler);
    if (!resampler) return NULL;
    *resampler = (bs_resampler){
        .filter = {calloc(up, width * sizeof(double)), width, up, down / up, down % up},
        .down = down,
        .channels = channels,
        .lines = calloc(channels, (width - 1 + CHUNK) * sizeof(double)),
    };
    if (!resampler->filter.taps || !resampler->lines) {
        bs_resampler_destroy(resampler);
        return NULL;
    }
    memcpy(resampler->filter.taps, taps, up * width * sizeof(double));
    return resampler;
}

void bs_resampler_destroy(bs_resampler *resampler) {
    free(resampler->filter.taps);
    free(resampler->lines);
    free(resampler);
}

void bs_resampler_reset(bs_resampler *resampler) {
    resampler->next = 0;
    resampler->started = 0;
}

size_t bs_resampler_rows(const bs_resampler *resampler, size_t samples) {
    const uint64_t end = (uint64_t)samples * resampler->filter.up;
    return (end + resampler->down - 1 - resampler->next) / resampler->down;
}

/* Just one of the two is not NULL. */
typedef struct {
    const double *doubles;
    const float *floats;
} source;

static inline void gather(source input, size_t first, size_t stride, size_t count,
                          double *restrict line) {
    if (input.floats)
        for (size_t at = 0; at < count; at++) line[at] = input.floats[first + at * stride];
    else
        for (size_t at = 0; at < count; at++) line[at] = input.doubles[first + at * stride];
}

static void run(bs_resampler *resampler, source input, size_t samples, double *output) {
    const size_t channels = resampler->channels, up = resampler->filter.up;
    const size_t past = resampler->filter.width - 1;
    for (size_t done = 0; done < samples; done += CHUNK) {
        const size_t taken = samples - done < CHUNK ? samples - done : CHUNK;
        const size_t rows = bs_resampler_rows(resampler, taken);
        for (size_t channel = 0; channel < channels; channel++) {
            double *line = resampler->lines + channel * (past + CHUNK);
            const size_t first = done * channels + channel;
            if (!resampler->started) gather(input, first, 0, past, line);
            /* Stereo has a call of its own, so that the compiler can unzip it with vectors. */
            if (channels == 2)
                gather(input, first, 2, taken, line + past);
            else
                gather(input, first, channels, taken, line + past);
            if (rows)
                BS_DISPATCH(bs_polyphase_portable, bs_polyphase_avx2, bs_polyphase_neon)(
                    resampler->filter, resampler->next % up, line + resampler->next / up, rows,
                    output + channel, channels);
            memmove(line, line + taken, past * sizeof(double));
        }
        resampler->started = 1;
        resampler->next += (uint64_t)rows * resampler->down - (uint64_t)taken * up;
        output += rows * channels;
    }
}

#if defined(__x86_64__)
BS_WIDENED static void run_avx2(bs_resampler *resampler, source input, size_t samples,
                                double *output) {
    run(resampler, input, samples, output);
}
#endif

void bs_resampler_run(bs_resampler *resampler, const double *input, size_t samples,
                      double *output) {
    BS_DISPATCH(run, run_avx2, run)(resampler, (source){.doubles = input}, samples, output);
}

void bs_resampler_run_floats(bs_resampler *resampler, const float *input, size_t samples,
                             double *output) {
    BS_DISPATCH(run, run_avx2, run)(resampler, (source){.floats = input}, samples, output);
}

enum { NEXT, STARTED, LINES }; /* places in the saved state */

size_t bs_resampler_state_size(const bs_resampler *resampler) {
    return LINES + resampler->channels * (resampler->filter.width - 1);
}

void bs_resampler_get_state(const bs_resampler *resampler, double *saved) {
    const size_t past = resampler->filter.width - 1;
    saved[NEXT] = (double)resampler->next;
    saved[STARTED] = resampler->started;
    for (size_t channel = 0; channel < resampler->channels; channel++)
        memcpy(saved + LINES + channel * past, resampler->lines + channel * (past + CHUNK),
               past * sizeof *saved);
}

int bs_resampler_set_state(bs_resampler *resampler, const double *saved) {
    const size_t past = resampler->filter.width - 1;
    if (!(saved[NEXT] >= 0 && saved[NEXT] < (double)resampler->down)) return -1;
    resampler->next = (uint64_t)saved[NEXT];
    resampler->started = saved[STARTED] != 0;
    for (size_t channel = 0; channel < resampler->channels; channel++)
        memcpy(resampler->lines + channel * (past + CHUNK), saved + LINES + channel * past,
               past * sizeof *saved);
    return 0;
}
