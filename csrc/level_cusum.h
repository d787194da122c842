/* Finding a fall in EEG's level too small to be named as a fault, but large enough to press.
 *
 * Electrodes share most of their signal, so their mean level is hardly steadier than one's. The
 * cap's *volume* is the mean logarithm of what each adds to the others (half the log determinant,
 * per channel). A gain moves it in full, and an effort, which quiets a source or two, barely.
 * A partial bridge lowers one pair's distance instead. Each has a cumulative sum (Page 1954). */
#ifndef BS_LEVEL_CUSUM_H
#define BS_LEVEL_CUSUM_H

#include <stddef.h>
#include <stdint.h>

/* There is a series for each pair of channels, and then one for the volume: n (n - 1) / 2 + 1.
 * The caller owns all memory, which is zero at first. */
typedef struct {
    size_t channels;
    double *hops;        /* [1]  in the baseline. Set it to 0 to start afresh. */
    double *fallen_hops; /* [1]  in a row */
    double *other_hops;  /* [1]  in a row, with other channels left out than in the baseline */
    double *lately;      /* [1]  a quick mean of the volume's change */
    double *left_out;    /* [n]  of the baseline: 1 or 0 */
    double *baseline;    /* [series] */
    double *sums;        /* [series] */
    double *change;      /* [series]  scratch */
} bs_level_cusum;

typedef enum {
    BS_LEVEL_CUSUM_UNJUDGED,
    BS_LEVEL_CUSUM_LEVEL, /* the volume is where it was */
    BS_LEVEL_CUSUM_MOVING,
    BS_LEVEL_CUSUM_FALLEN
} bs_level_cusum_verdict;

/* covariance [2][n][n], of a hop's slow and fast bands; ignored [n], or NULL */
bs_level_cusum_verdict bs_level_cusum_step(bs_level_cusum *cusum, const double *covariance, const uint8_t *ignored);

#endif
