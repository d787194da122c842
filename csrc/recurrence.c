/* This makes a series' recurrence plots, which recurrence_measures.c reads. */
#include "recurrence.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "internal/dispatch.h"
#include "internal/recurrence_plot.h"
#include "internal/reductions.h"

struct bs_recurrence {
    size_t max_samples, radius_count;
    double radii[BS_RECURRENCE_MAX_RADII];
    float *x;
    double *squares;
    uint32_t *scratch;
    uint64_t *bits;
};

static size_t words_for(size_t points) { return points / BS_WORD_BITS + 1; }

bs_recurrence *bs_recurrence_create(size_t max_samples, const double *radii, size_t radius_count) {
    if (max_samples < 2 || max_samples > BS_RECURRENCE_MAX_SAMPLES || !radius_count ||
        radius_count > BS_RECURRENCE_MAX_RADII)
        return NULL;
    bs_recurrence *self = calloc(1, sizeof *self);
    if (!self) return NULL;
    const size_t words = words_for(max_samples), columns = words * BS_WORD_BITS;
    self->max_samples = max_samples;
    self->radius_count = radius_count;
    memcpy(self->radii, radii, radius_count * sizeof *radii);
    self->x = calloc(max_samples + BS_WORD_BITS, sizeof *self->x);
    self->squares = calloc(max_samples, sizeof *self->squares);
    self->scratch = calloc(3 * columns, sizeof *self->scratch);
    self->bits = calloc(radius_count * columns * words, sizeof *self->bits);
    if (self->x && self->squares && self->scratch && self->bits) return self;
    bs_recurrence_destroy(self);
    return NULL;
}

void bs_recurrence_destroy(bs_recurrence *self) {
    if (!self) return;
    free(self->x);
    free(self->squares);
    free(self->scratch);
    free(self->bits);
    free(self);
}

static double squared_distance(bs_trajectory path, size_t i, size_t j) {
    double sum = 0;
    for (size_t k = 0; k < path.dimension; k++)
        sum += bs_square((double)path.x[i + k * path.delay] - path.x[j + k * path.delay]);
    return sum;
}

/* Return the largest squared distance between two points, or NaN if the series is not finite. It
 * is exact without trying every pair: the outermost point gives a first guess, and only points
 * far enough from the centre can beat it. */
static double squared_diameter(bs_trajectory path, double *squares, uint32_t *outer) {
    const size_t samples = path.points + (path.dimension - 1) * path.delay;
    double centre = 0;
    for (size_t i = 0; i < samples; i++) centre += path.x[i];
    centre /= samples;
    if (!isfinite(centre)) return NAN;
    memset(squares, 0, path.points * sizeof *squares);
    for (size_t k = 0; k < path.dimension; k++)
        for (size_t i = 0; i < path.points; i++)
            squares[i] += bs_square(path.x[i + k * path.delay] - centre);
    size_t outermost = 0;
    for (size_t i = 1; i < path.points; i++)
        if (squares[i] > squares[outermost]) outermost = i;
    double widest = 0;
    for (size_t i = 0; i < path.points; i++) {
        const double square = squared_distance(path, outermost, i);
        widest = square > widest ? square : widest;
    }
    if (widest == 0) return 0;
    const double needed = 0.999 * sqrt(widest) - sqrt(squares[outermost]);
    size_t count = 0;
    for (size_t i = 0; i < path.points; i++)
        if (needed < 0 || squares[i] >= needed * needed) outer[count++] = (uint32_t)i;
    for (size_t a = 0; a < count; a++)
        for (size_t b = 0; b < a; b++) {
            const double square = squared_distance(path, outer[a], outer[b]);
            widest = square > widest ? square : widest;
        }
    return widest;
}

void bs_neighbours_portable(bs_trajectory path, size_t row, size_t first, const float *limits,
                            const bs_plot *plots, size_t count) {
    const size_t words = plots->words;
    for (size_t word = first; word < words; word++) {
        float sums[BS_WORD_BITS] = {0};
        for (size_t k = 0; k < path.dimension; k++) {
            const float *x = path.x + k * path.delay;
            for (size_t bit = 0; bit < BS_WORD_BITS; bit++) {
                const float gap = x[word * BS_WORD_BITS + bit] - x[row], square = gap * gap;
                sums[bit] += square;
            }
        }
        for (size_t plot = 0; plot < count; plot++) {
            uint64_t near = 0;
            for (size_t bit = 0; bit < BS_WORD_BITS; bit++)
                near |= (uint64_t)(sums[bit] < limits[plot]) << bit;
            plots[plot].bits[row * words + word] = near;
        }
    }
}

/* Swap the off-diagonal quarters of every square of twice this size. */
static inline void swap_quarters(uint64_t *block, size_t size, uint64_t low_halves) {
    for (size_t top = 0; top < BS_WORD_BITS; top += 2 * size)
        for (size_t row = top; row < top + size; row++) {
            const uint64_t change = ((block[row] >> size) ^ block[row + size]) & low_halves;
            block[row] ^= change << size;
            block[row + size] ^= change;
        }
}

/* Copy the upper triangle into the empty lower one, 64 by 64 bits at a time. */
static void mirror(bs_plot plot) {
    const size_t words = plot.words;
    for (size_t down = 0; down < words; down++)
        for (size_t across = down; across < words; across++) {
            const uint64_t *from = plot.bits + down * BS_WORD_BITS * words + across;
            uint64_t *to = plot.bits + across * BS_WORD_BITS * words + down;
            uint64_t block[BS_WORD_BITS], any = 0;
            for (size_t row = 0; row < BS_WORD_BITS; row++) any |= block[row] = from[row * words];
            if (!any) continue;
            swap_quarters(block, 32, UINT64_C(0x00000000FFFFFFFF));
            swap_quarters(block, 16, UINT64_C(0x0000FFFF0000FFFF));
            swap_quarters(block, 8, UINT64_C(0x00FF00FF00FF00FF));
            swap_quarters(block, 4, UINT64_C(0x0F0F0F0F0F0F0F0F));
            swap_quarters(block, 2, UINT64_C(0x3333333333333333));
            swap_quarters(block, 1, UINT64_C(0x5555555555555555));
            for (size_t row = 0; row < BS_WORD_BITS; row++) to[row * words] |= block[row];
        }
}

/* Each distance is found once, for all the radii and both triangles. */
static void draw(bs_trajectory path, size_t theiler, const float *limits, const bs_plot *plots,
                 size_t count) {
    const size_t words = plots->words;
    bs_neighbours *const neighbours =
        BS_DISPATCH(bs_neighbours_portable, bs_neighbours_avx2, bs_neighbours_neon);
    for (size_t plot = 0; plot < count; plot++)
        memset(plots[plot].bits, 0, words * BS_WORD_BITS * words * sizeof(uint64_t));
    for (size_t row = 0; theiler < path.points - 1 - row; row++) {
        const size_t column = row + theiler + 1, first = column / BS_WORD_BITS;
        neighbours(path, row, first, limits, plots, count);
        for (size_t plot = 0; plot < count; plot++) {
            uint64_t *bits = plots[plot].bits + row * words;
            bits[first] &= bs_columns_from(column, first);
            bits[words - 1] &= ~bs_columns_from(path.points, words - 1);
        }
    }
    for (size_t plot = 0; plot < count; plot++) mirror(plots[plot]);
}

static int any_wanted(const uint8_t *wanted, size_t from, size_t to) {
    while (from < to && !wanted[from]) from++;
    return from < to;
}

static void measure_plot(bs_plot plot, uint32_t *scratch, const uint8_t *wanted, double *measures) {
    if (any_wanted(wanted, BS_RECURRENCE_DET, BS_RECURRENCE_RR))
        bs_plot_diagonals(plot, scratch, measures);
    if (any_wanted(wanted, BS_RECURRENCE_RR, BS_RECURRENCE_CLUSTERING))
        bs_plot_verticals(plot, scratch, measures);
    if (any_wanted(wanted, BS_RECURRENCE_CLUSTERING, BS_RECURRENCE_MEASURES))
        bs_plot_network(plot, scratch, measures);
    for (size_t measure = 0; measure < BS_RECURRENCE_MEASURES; measure++)
        if (!wanted[measure]) measures[measure] = NAN;
}

static void measure_path(bs_recurrence *self, bs_trajectory path, size_t theiler,
                         const uint8_t *wanted, double *measures) {
    const double widest = squared_diameter(path, self->squares, self->scratch);
    if (!(widest > FLT_MIN && widest < FLT_MAX)) return;
    const size_t words = words_for(path.points);
    bs_plot plots[BS_RECURRENCE_MAX_RADII];
    float limits[BS_RECURRENCE_MAX_RADII];
    size_t offsets[BS_RECURRENCE_MAX_RADII], count = 0;
    for (size_t radius = 0; radius < self->radius_count; radius++) {
        offsets[count] = radius * BS_RECURRENCE_MEASURES;
        if (!any_wanted(wanted + offsets[count], 0, BS_RECURRENCE_MEASURES)) continue;
        limits[count] = (float)(bs_square(self->radii[radius]) * widest);
        plots[count] =
            (bs_plot){self->bits + count * words * BS_WORD_BITS * words, path.points, words};
        count++;
    }
    if (count) draw(path, theiler, limits, plots, count);
    for (size_t plot = 0; plot < count; plot++)
        measure_plot(plots[plot], self->scratch, wanted + offsets[plot], measures + offsets[plot]);
}

int bs_recurrence_run(bs_recurrence *self, const double *series, size_t count, size_t samples,
                      bs_embedding embedding, const uint8_t *wanted, double *measures) {
    const size_t dimension = embedding.dimension, delay = embedding.delay;
    if (samples > self->max_samples || !dimension || dimension > samples || !delay ||
        delay > BS_RECURRENCE_MAX_SAMPLES || (dimension - 1) * delay + 2 > samples)
        return -1;
    const bs_trajectory path = {self->x, samples - (dimension - 1) * delay, dimension, delay};
    const size_t each = self->radius_count * BS_RECURRENCE_MEASURES;
    for (size_t i = 0; i < count * each; i++) measures[i] = NAN;
    for (; count--; series += samples, wanted += each, measures += each) {
        if (!any_wanted(wanted, 0, each)) continue;
        /* An offset would use up single precision's digits. */
        for (size_t i = 0; i < samples; i++) self->x[i] = (float)(series[i] - series[0]);
        measure_path(self, path, embedding.theiler, wanted, measures);
    }
    return 0;
}
