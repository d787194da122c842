/* This follows each channel's levels against their own past, to find a sudden, lasting shift. */
#ifndef BS_LEVEL_SHIFT_H
#define BS_LEVEL_SHIFT_H

#include <stddef.h>
#include <stdint.h>

/* This is the tracker's state. Changes are in the logarithm of a level plus `min_level`.
 * There is a series for each channel's own change, and then one for what all channels share.
 * Whatever comes in twos is quick, then steady. The caller owns all memory, zero at first. */
typedef struct {
    size_t bands, channels;
    double rates[2];       /* of the running means */
    double rise_times;     /* how many times its limit a rise must be */
    double kept_up;        /* in steady limits: a change is held until it is back under this */
    double largest_change; /* that one hop can bring to the means */
    double min_level;
    const double *limits; /* [2][bands][series] */
    double *baseline;     /* [bands][channels] */
    double *means;        /* [2][bands][series] */
    double *held_hops;    /* [series]  how long each has been changed */
    double *sums;         /* [bands][series]  of the change while it has been held */
    double *totals;       /* [channels]  of the last band's whole change while any has been held */
    uint8_t *shifted;     /* [series]  set by the caller, and cleared once no longer held */
    double *whole;        /* [bands][channels]  the latest change */
    double *change;       /* [bands][series]  and as own and shared parts */
} bs_level_shift;

/* Take levels [bands][channels], and return the longest of `held_hops`.
 * `ignored` [channels] may be NULL. If it is every channel, nothing changes and -1 is returned. */
double bs_level_shift_compare(bs_level_shift *tracker, const double *levels,
                              const uint8_t *ignored);

/* Move the baseline by the latest change divided by `hops`. With `sparing`, channels whose
 * change is being held keep their baseline. */
void bs_level_shift_follow(bs_level_shift *tracker, double hops, int sparing);

/* Take one part in `hops` from each of `log_gains` [channels], and the same from the baseline,
 * which was measured with them. Return the largest size among the gains that are left. */
double bs_level_shift_fade(bs_level_shift *tracker, double *log_gains, double hops);

#endif
