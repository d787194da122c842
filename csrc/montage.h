/* Following how EEG electrodes relate to one another, to find bridges, noise and swapped leads.
 *
 * The *distance* of two electrodes is the level of their difference (Tenke and Kayser 2001), kept
 * as a logarithm. Gel between them collapses it. Their *closeness* is that less the typical
 * distance of nearest neighbours. A channel's *kinship* is its largest correlation with another.
 * The scalp spreads every source over several electrodes, so noise has none. */
#ifndef BS_MONTAGE_H
#define BS_MONTAGE_H

#include <stddef.h>
#include <stdint.h>

/* With fewer there is no pattern, and sound electrodes may be too far apart to correlate. */
#define BS_MONTAGE_MIN_CHANNELS 4
#define BS_MONTAGE_SETTLING_HOPS 8

/* Which electrodes lay near which in training. Each array is [channels][channels]. */
typedef struct {
    const double *distances;    /* NULL if no layout is known */
    const double *centred;       /* the distances, less what each electrode adds to all of its own */
    const double *per_contrast; /* 1 over each pair's usual product; 0 if too alike to tell */
} bs_montage_fingerprint;

/* Whatever has a first axis of 2 is for the quick running mean, then the steady one. `n` is the
 * number of channels. The caller owns all memory, which is zero at first. */
typedef struct {
    size_t channels;
    double rates[2];
    const uint8_t *coloured; /* [n]  whether each is usually stronger in the slow band */
    int cap_is_correlated, all_are_correlated;
    bs_montage_fingerprint fingerprint;

    /* Set by bs_montage_expect. */
    int usual_is_known;
    double *usual_distances;   /* [n][n] */
    double *usual_relative;   /* [n][n] */
    uint8_t *may_be_identical; /* [n][n] */

    /* Carried from hop to hop. */
    double *hops;             /* [1] */
    double *pair_hops;        /* [n][n] */
    double *means;            /* [2][2][n][n]  of the distances, then the correlations */
    double *tilts;            /* [n] */
    double *recent_distances; /* [n][n] */
    double *recent_relative; /* [n][n] */
    double *shown_correlation;    /* [n] */

    /* What the latest hop showed. */
    uint8_t *bridged; /* [2][n][n] */
    uint8_t *found;   /* [2][n]  bridged, or noise */
    double *change;   /* [2][n][n]  of the distances from the layout's */
    double *order;    /* [2][n][n]  1 for two leads as usual or too alike to tell, -1 if swapped */
    uint8_t *unlike;  /* [2]  the pattern is nobody's */
    uint8_t *swapped; /* [2]  some pair's order is */

    double *scratch; /* [2][n][n + 1] */
} bs_montage;

/* Each pair's distance and correlation, as means over the bands. The diagonals are zero.
 *
 * covariance [bands][n][n], distances and correlations [n][n] */
void bs_montage_relations(const double *covariance, size_t bands, size_t channels,
                          double *distances, double *correlations);

/* For leads a and b, the sum over all others of the a - b in `change` times that in `centred`.
 * Each is [n][n], and the first two are symmetric with a diagonal of zero. */
void bs_montage_products(const double *change, const double *centred, size_t channels,
                         double *products);

/* Before the first hop: go by training's relations [2][n][n]. */
void bs_montage_expect(bs_montage *montage, const double *usual);

typedef enum { BS_MONTAGE_UNJUDGED, BS_MONTAGE_CLEAN, BS_MONTAGE_ODD } bs_montage_verdict;

/* covariance [2][n][n], of a hop's slow and fast bands; ignored [n], or NULL */
bs_montage_verdict bs_montage_step(bs_montage *montage, const double *covariance,
                                   const uint8_t *ignored);

#endif
