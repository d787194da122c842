/* This follows how EEG electrodes relate to one another, to find bridges, noise and swapped
 * leads.
 *
 * The *distance* of two electrodes is the level of their difference (Tenke and Kayser 2001),
 * kept as a natural logarithm. Gel between them collapses it. Their *relative distance* is that
 * less the typical distance of nearest neighbours. A channel's *maximum correlation* is its
 * largest with any other. The scalp spreads every source over several electrodes, so it is high
 * for EEG and low for noise. */
#ifndef BS_MONTAGE_H
#define BS_MONTAGE_H

#include <stddef.h>
#include <stdint.h>

/* With fewer channels there is no pattern, and good ones may lie too far apart to correlate. */
#define BS_MONTAGE_MIN_CHANNELS 4
/* Nothing is judged before this many hops. Both values were chosen by judgement. */
#define BS_MONTAGE_SETTLING_HOPS 8

/* This records which electrodes lay near which in training. Each array is [n][n]. */
typedef struct {
    const double *distances;    /* NULL if no fingerprint is known */
    const double *centred;      /* the distances, less what each electrode adds to all its own */
    const double *per_contrast; /* 1 over each pair's usual product; 0 if too alike to tell */
} bs_montage_fingerprint;

/* This is the tracker's state. A first axis of 2 is for the quick running mean, then the steady
 * one. `n` is the number of channels. The caller owns all memory, which is zero at first. */
typedef struct {
    size_t channels;
    double rates[2];
    const uint8_t *coloured; /* [n]  whether each is usually stronger in the slow band */
    int cap_is_correlated, all_are_correlated;
    bs_montage_fingerprint fingerprint;

    /* Set by bs_montage_expect. */
    int usual_is_known;
    double *usual_distances;   /* [n][n] */
    double *usual_relative;    /* [n][n] */
    uint8_t *may_be_identical; /* [n][n] */

    /* Carried from hop to hop. */
    double *hops;              /* [1] */
    double *pair_hops;         /* [n][n] */
    double *means;             /* [2][2][n][n]  of the distances, then the correlations */
    double *tilts;             /* [n] */
    double *recent_distances;  /* [n][n] */
    double *recent_relative;   /* [n][n] */
    double *shown_correlation; /* [n] */

    /* What the latest hop showed. */
    uint8_t *bridged; /* [2][n][n] */
    uint8_t *found;   /* [2][n]  bridged, or noise */
    double *change;   /* [2][n][n]  of the distances from the fingerprint's */
    double *order;    /* [2][n][n]  1 for two leads as usual or too alike to tell, -1 if swapped */
    uint8_t *unlike;  /* [2]  the distances are unlike the trained ones */
    uint8_t *swapped; /* [2]  some pair's `order` says that it is swapped */

    double *scratch; /* [2][n][n + 1] */
} bs_montage;

/* Write each pair's distance and correlation, as means over the bands. The diagonals are zero.
 *
 * covariance [bands][n][n], distances and correlations [n][n] */
void bs_montage_relations(const double *covariance, size_t bands, size_t channels,
                          double *distances, double *correlations);

/* For leads a and b, sum over all others the a - b in `change` times that in `centred`.
 * Each is [n][n], and the first two are symmetric with a diagonal of zero. */
void bs_montage_products(const double *change, const double *centred, size_t channels,
                         double *products);

/* Give the tracker training's relations [2][n][n], before the first hop. */
void bs_montage_expect(bs_montage *montage, const double *usual);

typedef enum { BS_MONTAGE_UNJUDGED, BS_MONTAGE_CLEAN, BS_MONTAGE_ODD } bs_montage_verdict;

/* Judge a hop. covariance [2][n][n], of the slow and fast bands; ignored [n], or NULL */
bs_montage_verdict bs_montage_step(bs_montage *montage, const double *covariance,
                                   const uint8_t *ignored);

#endif
