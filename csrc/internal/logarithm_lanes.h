/* By eigenvalues: Householder's reduction, then implicit QL steps with Wilkinson's shift (Golub and
 * Van Loan, Matrix Computations, 8.3). The rows of a small matrix fill vectors badly, and each
 * rotation waits for the last. So several matrices go through side by side, one in each lane.
 *
 * Each file that includes this first sets LANES to the width of its processor's vectors. */
#ifndef BS_LOGARITHM_LANES_H
#define BS_LOGARITHM_LANES_H

#include <float.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

#include "internal/product.h"
#include "logarithm.h"

_Static_assert(LANES >= 2 && LANES <= BS_LOGARITHM_LANES, "the scratch must hold every lane");

enum { MAX_STEPS = 60 }; /* for one eigenvalue; two or three are usual */

static const double NEGLIGIBLE = 1e-140; /* its square is still a normal number */

/* They are passed by address, as the rule for passing them by value differs with the processor. */
typedef double lanes __attribute__((vector_size(LANES * sizeof(double)), aligned(8), may_alias));
typedef int64_t mask __attribute__((vector_size(LANES * sizeof(int64_t))));

#define ALL(value) ((lanes){0} + (value))
#define WHERE(chosen, a, b) ((lanes)(((mask)(chosen) & (mask)(a)) | (~(mask)(chosen) & (mask)(b))))
#define ABS(x) ((lanes)((mask)(x) & INT64_MAX))
#define WITH_SIGN(size, of) ((lanes)((mask)(size) | ((mask)(of) & INT64_MIN)))

typedef struct {
    size_t size;
    lanes *diagonal, *beside; /* [size]; beside[i] joins i and i + 1 */
    lanes *matrix;            /* [size][size] */
    lanes *vectors;           /* [size][size], one in each row */
} eigensystem;

static void take_root(lanes *x) {
    for (size_t lane = 0; lane < LANES; lane++) (*x)[lane] = sqrt((*x)[lane]);
}

static void dot(const lanes *a, const lanes *b, size_t count, lanes *result) {
    lanes sum = {0};
    for (size_t i = 0; i < count; i++) sum += a[i] * b[i];
    *result = sum;
}

/* Make `x` a reflector I - x x' that would take it to `image` times the first axis. */
static void make_reflector(lanes *x, size_t count, lanes *image) {
    lanes length;
    dot(x, x, count, &length);
    take_root(&length);
    *image = -WITH_SIGN(length, x[0]);
    lanes norm = length * (length + ABS(x[0]));
    take_root(&norm);
    const lanes scale = WHERE(length < NEGLIGIBLE, ALL(0), 1 / norm);
    x[0] -= *image;
    for (size_t i = 0; i < count; i++) x[i] *= scale;
}

/* Leaves each row's reflector to the right of the diagonal. */
static void make_tridiagonal(eigensystem system) {
    const size_t size = system.size;
    lanes *w = system.vectors; /* not yet in use */
    system.beside[size - 1] = ALL(0);
    for (size_t k = 0; k < size; k++) {
        const size_t count = size - k - 1;
        lanes *v = system.matrix + k * size + k + 1, overlap;
        system.diagonal[k] = v[-1];
        if (count) make_reflector(v, count, &system.beside[k]);
        for (size_t i = 0; i < count; i++) dot(v, v + (i + 1) * size, count, &w[i]);
        dot(v, w, count, &overlap);
        for (size_t i = 0; i < count; i++) w[i] -= overlap / 2 * v[i];
        for (size_t i = 0; i < count; i++) {
            lanes *row = v + (i + 1) * size;
            const lanes v_i = v[i], w_i = w[i];
            for (size_t j = 0; j < count; j++) row[j] -= v_i * w[j] + w_i * v[j];
        }
    }
}

static void multiply_reflectors(eigensystem system) {
    const size_t size = system.size;
    memset(system.vectors, 0, size * size * sizeof *system.vectors);
    for (size_t k = size; k--;) {
        const size_t count = size - k - 1;
        const lanes *v = system.matrix + k * size + k + 1;
        for (size_t i = k + 1; i < size; i++) {
            lanes *row = system.vectors + i * size + k + 1, overlap;
            dot(row, v, count, &overlap);
            for (size_t j = 0; j < count; j++) row[j] -= overlap * v[j];
        }
        system.vectors[k * size + k] = ALL(1);
    }
}

/* Chase one shifted rotation up to `first`, in each lane from its own `last`. Nothing beside the
 * diagonal is 0 between them. Until a lane's turn comes, its rotations change nothing. */
static void take_step(eigensystem system, size_t first, const lanes *last, size_t furthest) {
    lanes *d = system.diagonal, *e = system.beside;
    const lanes half_gap = (d[first + 1] - d[first]) / 2, link = e[first] * e[first];
    lanes reach = half_gap * half_gap + link;
    take_root(&reach);
    const lanes shift = d[first] - link / (half_gap + WITH_SIGN(reach, half_gap));
    lanes pivot = {0}, cosine = ALL(1), sine = {0}, carried = {0};
    for (size_t i = furthest; i-- > first;) {
        const mask begins = (mask)(*last == (double)(i + 1)), turns = (mask)(*last > (double)i);
        pivot = WHERE(begins, d[i + 1] - shift, pivot);
        const lanes bulge = WHERE(begins, e[i], sine * e[i]), kept = cosine * e[i];
        lanes length = bulge * bulge + pivot * pivot;
        take_root(&length);
        e[i + 1] = WHERE(turns, WHERE(begins, ALL(0), length), e[i + 1]);
        sine = WHERE(turns & (mask)(length > 0), bulge / length, ALL(0));
        cosine = WHERE(turns & (mask)(length > 0), pivot / length, ALL(1));
        const lanes below = d[i + 1] - carried, turn = (d[i] - below) * sine + 2 * cosine * kept;
        carried = sine * turn;
        d[i + 1] = below + carried;
        pivot = cosine * turn - kept;
        lanes *upper = system.vectors + i * system.size, *lower = upper + system.size;
        for (size_t j = 0; j < system.size; j++) {
            const lanes a = upper[j], b = lower[j];
            upper[j] = cosine * a - sine * b;
            lower[j] = sine * a + cosine * b;
        }
    }
    d[first] -= carried;
    e[first] = WHERE(*last > (double)first, pivot, e[first]);
}

static void make_diagonal(eigensystem system) {
    lanes total = {0};
    for (size_t i = 0; i < system.size; i++)
        total += ABS(system.diagonal[i]) + ABS(system.beside[i]);
    const lanes tolerance = DBL_EPSILON * total / (double)system.size + NEGLIGIBLE;
    for (size_t first = 0; first < system.size; first++) {
        for (size_t step = 0; step < MAX_STEPS; step++) {
            lanes last = {0}; /* the final value beside the diagonal is 0, so each lane has one */
            for (size_t i = system.size; i-- > first;)
                last = WHERE(ABS(system.beside[i]) > tolerance, last, ALL((double)i));
            size_t furthest = first;
            for (size_t lane = 0; lane < LANES; lane++)
                furthest = last[lane] > furthest ? (size_t)last[lane] : furthest;
            if (furthest == first) break;
            take_step(system, first, &last, furthest);
        }
    }
}

static void recompose(eigensystem system, size_t lane, double shrinkage, double *logarithm) {
    const size_t size = system.size;
    double *vectors = (double *)system.matrix, *scaled = vectors + size * size;
    for (size_t k = 0; k < size; k++) {
        const double value = system.diagonal[k][lane] < 0 ? 0 : system.diagonal[k][lane];
        const double weight = log((1 - shrinkage) * value + shrinkage);
        for (size_t at = k * size; at < (k + 1) * size; at++) {
            vectors[at] = system.vectors[at][lane];
            scaled[at] = weight * vectors[at];
        }
    }
    bs_multiply((bs_product){scaled, vectors, logarithm, size, size, size});
}

static void run(double *matrices, size_t count, size_t size, double shrinkage, double *scratch) {
    const size_t area = size * size;
    lanes *room = (lanes *)(scratch + -(uintptr_t)scratch % sizeof(lanes) / sizeof(double));
    const eigensystem system = {size, room, room + size, room + 2 * size, room + 2 * size + area};
    for (size_t done = 0; done < count; done += LANES) {
        double *group = matrices + done * area;
        const size_t used = count - done < LANES ? count - done : LANES;
        for (size_t lane = 0; lane < LANES; lane++)
            for (size_t at = 0; at < area; at++)
                system.matrix[at][lane] = lane < used ? group[lane * area + at] : 0;
        make_tridiagonal(system);
        multiply_reflectors(system);
        make_diagonal(system);
        for (size_t lane = 0; lane < used; lane++)
            recompose(system, lane, shrinkage, group + lane * area);
    }
}

void bs_logarithm_avx2(double *matrices, size_t count, size_t size, double shrinkage,
                       double *scratch);

#endif
