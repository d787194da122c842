/* This estimates the levels of noise and of flow in a Doppler spectrum.
 *
 * Each band's least power over a heartbeat leaves out systole and artefacts. What remains is a
 * hump of diastolic flow, a plateau of noise and, if the unit's audio is band-limited, an empty
 * stretch far below. So the noise is the highest plateau under the hump, not the lowest level. */
#include "internal/envelope_floor.h"

#include <math.h>
#include <string.h>

/* The tuned values below were chosen by judgement; no fit to recordings is on record. A block is
 * BLOCK_FRAMES frames of 10 ms, and a plateau's width is in bands. */
enum { BLOCK_FRAMES = 10, WIDE_PLATEAU = 6, NARROW_PLATEAU = 3, MAX_BLOCKS_DOUBTED = 15 };
enum { PULSE_BLOCKS = 7 }; /* longer than the flat end of a slow beat */

/* These ratios of power tell flow, noise and the empty stretch apart. */
static const float HUMP_OVER_NOISE = 4, PLATEAU_SPREAD = 2, FLOW_OVER_EMPTY = 1000;
/* These ratios of power tell a heartbeat from steady noise. */
static const float PULSE_OVER_LEVEL = 3.6f, FLOW_OVER_PULSE = 30;

/* How far the least of 1, 2, ... blocks of noise lies below their mean (gamma, shape 19). */
static const float MIN_OF[BS_FLOOR_BLOCKS] = {0.98f, 0.86f, 0.80f, 0.77f, 0.74f, 0.72f,
                                                0.71f, 0.69f, 0.68f, 0.67f, 0.66f, 0.66f};

void bs_sort_falling(const float *values, size_t count, float *sorted) {
    for (size_t next = 0; next < count; next++) {
        size_t at = next;
        for (; at && sorted[at - 1] < values[next]; at--) sorted[at] = sorted[at - 1];
        sorted[at] = values[next];
    }
}

/* Return the highest level that `width` bands share, or 0. */
static float plateau(const float *sorted, size_t count, size_t width) {
    for (size_t first = 0; first + width <= count; first++) {
        const float reference = sorted[first + width - 1];
        if (sorted[first] > PLATEAU_SPREAD * reference) continue;
        size_t end = first + width;
        while (end < count && PLATEAU_SPREAD * sorted[end] > reference) end++;
        return sorted[(first + end) / 2];
    }
    return 0;
}

static float noise_level(const float *sorted, size_t count, float flow) {
    float level = plateau(sorted, count, WIDE_PLATEAU);
    if (!level) level = sorted[count / 2];
    /* Fast flow leaves only a narrow shelf of noise before the empty stretch. */
    const int empty = level * FLOW_OVER_EMPTY < flow;
    return empty ? fmaxf(level, plateau(sorted, count, NARROW_PLATEAU)) : level;
}

/* Sort the levels that do not exceed `limit`, and count them. */
static size_t sort_up_to(float limit, const float *levels, size_t bands, float *sorted) {
    float kept[BS_MAX_BANDS] = {0};
    size_t count = 0;
    for (size_t band = 0; band < bands; band++)
        if (levels[band] <= limit) kept[count++] = levels[band];
    bs_sort_falling(kept, count, sorted);
    return count;
}

static void estimate(bs_floor *floor, const float *levels, size_t bands) {
    size_t peak = 1; /* the lowest band may hold the vessel wall's clutter */
    for (size_t band = 2; band < bands; band++)
        if (levels[band] > levels[peak]) peak = band;
    floor->flow = fmaxf(levels[peak], fminf(levels[0] / 4, levels[peak] * 2));

    /* Slow cells can be faint too, so noise is sought beyond the peak first. */
    float sorted[BS_MAX_BANDS];
    const float faint = floor->flow / HUMP_OVER_NOISE;
    size_t count = sort_up_to(faint, levels + peak, bands - peak, sorted);
    if (count < 2) count = sort_up_to(faint, levels, bands, sorted);
    if (count < 2) count = sort_up_to(INFINITY, levels, bands, sorted);
    const float noise = noise_level(sorted, count, floor->flow);

    /* When flow ends, band-limited noise is left looking like a hump. It keeps its old level. */
    const int only_noise_left = noise * 10 < floor->noise &&
                                floor->flow < HUMP_OVER_NOISE * floor->noise &&
                                floor->flow * PLATEAU_SPREAD > floor->noise;
    const int settled = floor->blocks_done == BS_FLOOR_BLOCKS;
    if (settled && only_noise_left && floor->blocks_doubted++ < MAX_BLOCKS_DOUBTED) return;
    floor->blocks_doubted = 0;
    floor->noise = noise;
    floor->top_band = bands - 1;
    while (floor->top_band > 1 && levels[floor->top_band] * PLATEAU_SPREAD < noise)
        floor->top_band--;
    floor->top = fmaxf(noise, (levels[floor->top_band - 1] + levels[floor->top_band]) / 2);
}

/* Noise of any colour keeps its spectrum, whereas each beat fills bands that diastole leaves. */
static void look_for_pulse(bs_floor *floor, const float *levels, size_t bands) {
    unsigned seen = 0; /* a bit for each block, as in `disturbed` */
    for (size_t age = 0; age < PULSE_BLOCKS; age++) {
        const float *block =
            floor->blocks[(floor->next_block + BS_FLOOR_BLOCKS - age) % BS_FLOOR_BLOCKS];
        for (size_t band = 1; band < bands; band++)
            seen |= (unsigned)((block[band] > PULSE_OVER_LEVEL * levels[band]) &
                               (block[band] * FLOW_OVER_PULSE > floor->flow))
                    << age;
    }
    /* An artefact may hide a beat, but does not prove one. */
    if (seen & ~floor->disturbed) floor->pulseless = 0;
    if (!seen && floor->blocks_done >= PULSE_BLOCKS) floor->pulseless = 1;
}

void bs_floor_update(bs_floor *floor, const float *power, size_t bands, int disturbed) {
    floor->disturbed |= (unsigned)disturbed;
    for (size_t band = 0; band < bands; band++)
        for (size_t bin = 0; bin < BS_BAND_BINS; bin++)
            floor->sums[band] += power[band * BS_BAND_BINS + bin];
    if (++floor->frames < BLOCK_FRAMES && floor->blocks_done) return;

    /* Until the first block is whole, it is used as far as it goes. */
    float *const newest = floor->blocks[floor->next_block];
    for (size_t band = 0; band < bands; band++)
        newest[band] = floor->sums[band] / (float)(floor->frames * BS_BAND_BINS);
    const size_t blocks = floor->blocks_done + (floor->blocks_done < BS_FLOOR_BLOCKS);
    float levels[BS_MAX_BANDS];
    memcpy(levels, newest, sizeof levels);
    for (size_t block = 0; block < blocks; block++)
        for (size_t band = 0; band < bands; band++)
            levels[band] = floor->blocks[block][band] < levels[band] ? floor->blocks[block][band]
                                                                     : levels[band];
    for (size_t band = 0; band < bands; band++) levels[band] /= MIN_OF[blocks - 1];
    estimate(floor, levels, bands);

    if (floor->frames == BLOCK_FRAMES) {
        look_for_pulse(floor, levels, bands);
        memset(floor->sums, 0, sizeof floor->sums);
        floor->frames = 0;
        floor->disturbed <<= 1;
        floor->blocks_done = blocks;
        floor->next_block = (floor->next_block + 1) % BS_FLOOR_BLOCKS;
    }
}
