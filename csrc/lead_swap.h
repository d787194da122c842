/* This tests whether two swapped leads explain how the electrical distances have changed.
 * montage.h defines the distances. Every matrix is [n][n], and `n` is 3 or more. */
#ifndef BS_LEAD_SWAP_H
#define BS_LEAD_SWAP_H

#include <stddef.h>

/* Subtract what each electrode adds to all its distances, which varies with its contact.
 *
 * scratch [n] */
void bs_lead_swap_centre(const double *distances, size_t n, double *scratch, double *centred);

/* Two leads, and their centred change as a sum of squares: as it is, and with the swap undone. */
typedef struct {
    size_t one, other;
    double before, after;
} bs_lead_swap;

/* Try the pair for which `order` times `contrast` is least. `change` is from the `usual` distances.
 *
 * scratch [n + 3][n] */
bs_lead_swap bs_lead_swap_try(const double *usual, const double *contrast, const double *change,
                              const double *order, size_t n, double *scratch);

#endif
