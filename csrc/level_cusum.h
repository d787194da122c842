/* A CUSUM test (Page 1954) finds a drop in EEG's level that is too small to be named as a fault,
 * but large enough to press.
 *
 * Electrodes share most of their signal, so their mean level is hardly steadier than one's. The
 * test reads the *log determinant* of their covariance instead, halved and per channel, which is
 * the mean logarithm of what each adds to the others. A gain moves it in full, and an effort,
 * which quiets a source or two, barely. A partial bridge lowers one pair's distance instead, so
 * each pair has a cumulative sum too. */
#ifndef BS_LEVEL_CUSUM_H
#define BS_LEVEL_CUSUM_H

#include <stddef.h>
#include <stdint.h>

/* This is the test's state. There is a series for each pair of channels, and then one for the
 * log determinant: n (n - 1) / 2 + 1. The caller owns all memory, which is zero at first. */
typedef struct {
    size_t channels;
    double *hops;        /* [1]  in the baseline. Set it to 0 to start afresh. */
    double *fallen_hops; /* [1]  in a row */
    double *other_hops;  /* [1]  in a row, with other channels left out than in the baseline */
    double *lately;      /* [1]  a quick mean of the log determinant's change */
    double *left_out;    /* [n]  of the baseline: 1 or 0 */
    double *baseline;    /* [series] */
    double *sums;        /* [series] */
    double *change;      /* [series]  scratch */
} bs_level_cusum;

typedef enum {
    BS_LEVEL_CUSUM_UNJUDGED,
    BS_LEVEL_CUSUM_LEVEL, /* the log determinant is where it was */
    BS_LEVEL_CUSUM_MOVING,
    BS_LEVEL_CUSUM_FALLEN
} bs_level_cusum_verdict;

/* Judge a hop. covariance [2][n][n], of the slow and fast bands; ignored [n], or NULL */
bs_level_cusum_verdict bs_level_cusum_step(bs_level_cusum *cusum, const double *covariance,
                                           const uint8_t *ignored);

#endif
