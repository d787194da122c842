/* This fills the gaps in a Doppler envelope with its last value, and finds lost or frozen flow. */
#ifndef BS_FLOW_H
#define BS_FLOW_H

#include <stddef.h>
#include <stdint.h>

/* The caller owns all memory, which is zero at first. */
typedef struct {
    size_t arteries;
    size_t recent;     /* how many samples a loss is judged over; one or more */
    size_t stillness;  /* how many equal samples make a trace frozen */
    double min_seen_share; /* of the recent samples, the share above which flow counts as seen */

    /* Carried from hop to hop. */
    double *given;   /* [1]  samples so far, up to `recent` */
    uint8_t *seen;   /* [arteries][recent], oldest first */
    double *held;    /* [arteries]  the value to fill a gap with, or 0 */
    double *latest;  /* [arteries]  as it came */
    double *repeats; /* [arteries]  how many samples on end have had that value */

    /* What the latest hop showed, each [arteries]. */
    uint8_t *unseen; /* it had no value at all */
    uint8_t *lost, *frozen;
} bs_flow;

/* Fill the gaps of `cm_s` [samples][arteries], which are the values not above zero, in place.
 * Returns whether any artery is unseen, lost or frozen. */
int bs_flow_step(bs_flow *flow, double *cm_s, size_t samples);

#endif
