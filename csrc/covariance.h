/* Band covariances and what spatial filters make of them. The caller owns all memory. */
#ifndef BS_COVARIANCE_H
#define BS_COVARIANCE_H

#include <stddef.h>

#include "filterbank.h"

/* Sums of products between channels, for each of `count` stretches of signal.
 *
 * signal [count][samples][channels]
 * sums   [count][channels][channels] */
void bs_covariance_sums(const double *signal, size_t count, size_t samples, size_t channels,
                        double *sums);

/* The sums of products between channels over a window of `hops`, of which `slot` is the newest.
 *
 * Nothing is subtracted, so a huge value leaves no rounding error behind it. Instead, as each lap
 * of the ring begins, every slot is made to hold its own sum and those of all after it. */
typedef struct {
    size_t hops, bands, channels, slot;
    double *ring; /* [hops + 1][bands][channels][channels], zero at first; the last stays zero */
    double *lap;  /* [bands][channels][channels]  the sum of this lap's hops */
} bs_covariance_window;

/* One hop of signal on its way into a window. */
typedef struct {
    size_t samples;
    size_t kept;  /* how many of them join the window, from the first; the filters take all */
    double scale; /* multiplies the sums of the window that ends with this hop */
} bs_covariance_hop;

/* Filter `count` hops, move on by each, and give the scaled sums of the window that ends with it.
 * The bank has the window's bands and channels.
 *
 * signal     [all the hops' samples][channels]
 * scratch    [bands][the longest hop's samples][channels]
 * covariance [count][bands][channels][channels] */
void bs_covariance_slide(bs_covariance_window *window, bs_filterbank *bank, const double *signal,
                         const bs_covariance_hop *hops, size_t count, double *scratch,
                         double *covariance);

/* The covariance of each band's spatially filtered signals.
 *
 * covariance [windows][bands][channels][channels]
 * filters    [bands][channels][sources]
 * scratch    [channels][sources]
 * projected  [windows][bands][sources][sources] */
void bs_covariance_project(const double *covariance, size_t windows, size_t bands, size_t channels,
                           const double *filters, size_t sources, double *scratch,
                           double *projected);

/* As above, but only the logarithm of each source's variance: [windows][bands][sources]. */
void bs_covariance_log_variance(const double *covariance, size_t windows, size_t bands,
                                size_t channels, const double *filters, size_t sources,
                                double *scratch, double *log_variance);

#endif
