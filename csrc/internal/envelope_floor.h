/* The levels of noise and of flow in a Doppler spectrum, from its last second or so. */
#ifndef BS_ENVELOPE_FLOOR_H
#define BS_ENVELOPE_FLOOR_H

#include <stddef.h>

enum { BS_BAND_BINS = 4, BS_MAX_BANDS = 32, BS_FLOOR_BLOCKS = 12 };

/* All zero is a fresh start. Levels are mean powers of one bin. */
typedef struct {
    float noise, flow;
    size_t top_band; /* the highest band that the noise fills */
    float top;       /* the level of that band and the one below, with any steady tone in them */
    int pulseless;

    float blocks[BS_FLOOR_BLOCKS][BS_MAX_BANDS], sums[BS_MAX_BANDS];
    size_t frames, blocks_done, next_block, blocks_doubted;
    unsigned disturbed; /* a bit for each block that held an artefact, the newest lowest */
} bs_floor;

/* power [bands][BS_BAND_BINS], one frame's */
void bs_floor_update(bs_floor *floor, const float *power, size_t bands, int disturbed);

/* An insertion sort, for a few dozen values. */
void bs_sort_falling(const float *values, size_t count, float *sorted);

#endif
