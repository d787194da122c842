/* Recurrence plots of delay-embedded series, one bit a point, and their 14 measures. */
#ifndef BS_RECURRENCE_H
#define BS_RECURRENCE_H

#include <stddef.h>
#include <stdint.h>

#define BS_RECURRENCE_MAX_SAMPLES 8192
#define BS_RECURRENCE_MAX_RADII 8

/* In groups that share their work: diagonal lines, vertical lines, the network. */
typedef enum {
    BS_RECURRENCE_DET,
    BS_RECURRENCE_LMEAN,
    BS_RECURRENCE_LMAX,
    BS_RECURRENCE_ENTR,
    BS_RECURRENCE_RR,
    BS_RECURRENCE_LAM,
    BS_RECURRENCE_TT,
    BS_RECURRENCE_VMAX,
    BS_RECURRENCE_ENTRV,
    BS_RECURRENCE_RTE,
    BS_RECURRENCE_RT1,
    BS_RECURRENCE_RT2,
    BS_RECURRENCE_CLUSTERING,
    BS_RECURRENCE_TRANSITIVITY,
    BS_RECURRENCE_MEASURES
} bs_recurrence_measure;

/* All in samples. Points that are `theiler` apart in time, or closer, never recur. */
typedef struct {
    size_t dimension, delay, theiler;
} bs_embedding;

typedef struct bs_recurrence bs_recurrence;

/* Room for series of up to `max_samples`. The radii are shares of each series' diameter in phase
 * space, and are copied. Returns NULL for bad settings or no memory. */
bs_recurrence *bs_recurrence_create(size_t max_samples, const double *radii, size_t radius_count);
void bs_recurrence_destroy(bs_recurrence *recurrence);

/* Measure `count` series. Returns 0, or -1 if `samples` does not suit the room or the embedding.
 *
 * series   [count][samples]
 * wanted   [count][radii][BS_RECURRENCE_MEASURES]  only the work that these need is done
 * measures [count][radii][BS_RECURRENCE_MEASURES]  NaN if unwanted, or flat or not finite */
int bs_recurrence_run(bs_recurrence *recurrence, const double *series, size_t count, size_t samples,
                      bs_embedding embedding, const uint8_t *wanted, double *measures);

#endif
