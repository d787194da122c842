/* What the recurrence kernel's files share, and its two inner loops. */
#ifndef BS_RECURRENCE_PLOT_H
#define BS_RECURRENCE_PLOT_H

#include <stddef.h>
#include <stdint.h>

#define BS_WORD_BITS 64

/* A symmetric plot. Column j of a row is bit j % 64 of word j / 64. Every row ends in at least one
 * spare zero, which closes any line that reaches the edge. */
typedef struct {
    uint64_t *bits; /* [words * 64][words] */
    size_t points, words;
} bs_plot;

/* Coordinate k of point i is x[i + k * delay]. `x` can be read 64 values past its end. */
typedef struct {
    const float *x;
    size_t points, dimension, delay;
} bs_trajectory;

static inline size_t bs_lowest_bit(uint64_t word) { return (size_t)__builtin_ctzll(word); }

/* The bits of word `word` whose columns are `column` or later. */
static inline uint64_t bs_columns_from(size_t column, size_t word) {
    const size_t first = word * BS_WORD_BITS;
    if (column <= first) return ~UINT64_C(0);
    return column - first < BS_WORD_BITS ? ~UINT64_C(0) << (column - first) : 0;
}

/* In each plot, mark which points from word `first` on are nearer to point `row` than its limit,
 * a squared distance. No twin fuses a multiply with an add, so all give the same bits. */
typedef void bs_neighbours(bs_trajectory path, size_t row, size_t first, const float *limits,
                           const bs_plot *plots, size_t count);
bs_neighbours bs_neighbours_portable, bs_neighbours_avx2, bs_neighbours_neon;

/* For each of the `others`, add how many neighbours it shares with `row` to both their `shared`. */
typedef void bs_shared(bs_plot plot, size_t row, const uint32_t *others, size_t count,
                       uint32_t *shared);
bs_shared bs_shared_portable, bs_shared_avx2, bs_shared_neon;

/* Each fills its own group of `measures`. `scratch` holds 3 * words * 64 counts. */
void bs_plot_diagonals(bs_plot plot, uint32_t *scratch, double *measures);
void bs_plot_verticals(bs_plot plot, uint32_t *scratch, double *measures);
void bs_plot_network(bs_plot plot, uint32_t *scratch, double *measures);

#endif
