/* Follows the upper edge of one artery's flow through successive power spectra. */
#ifndef BS_ENVELOPE_EDGE_H
#define BS_ENVELOPE_EDGE_H

#include "internal/envelope_floor.h"

enum { BS_MAX_BINS = BS_MAX_BANDS * BS_BAND_BINS, BS_AVERAGED = 3, BS_SMOOTHED = 5 };

/* All zero is a fresh start. */
typedef struct {
    bs_floor floor;
    float spectra[BS_AVERAGED][BS_MAX_BINS];
    float edges[BS_SMOOTHED]; /* newest first; 0 where there was none */
    float usual_total;
    size_t next_spectrum;
    int frames_disturbed;
} bs_edge;

/* Take a frame's power [bands * BS_BAND_BINS]. Returns the edge of three frames ago, in bins from
 * the foot of the first, or NaN where no flow could be seen. */
float bs_edge_step(bs_edge *edge, const float *power, size_t bands);

/* Whether a state from outside has every index in range. */
int bs_edge_is_valid(const bs_edge *edge, size_t bands);

#endif
