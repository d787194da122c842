/* By eigenvalues: Householder's reduction, then implicit QL steps with Wilkinson's shift (Golub and
 * Van Loan, Matrix Computations, 8.3). Every inner loop runs along a row, so it fills vectors. */
#include "logarithm.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "internal/dispatch.h"
#include "internal/product.h"
#include "internal/reductions.h"

enum { MOST_STEPS = 60 }; /* for one eigenvalue; two or three are usual */

static const double NEGLIGIBLE = 1e-140; /* its square is still a normal number */

typedef struct {
    size_t size;
    double *diagonal, *beside; /* [size]; beside[i] joins i and i + 1 */
    double *vectors;           /* [size][size], one in each row */
} eigensystem;

static void add_scaled(double *restrict to, double scale, const double *restrict x, size_t count) {
    for (size_t i = 0; i < count; i++) to[i] += scale * x[i];
}

/* Make `x` a reflector I - x x' that would take it to a multiple of the first axis, and return
 * that multiple. */
static double make_reflector(double *x, size_t count) {
    const double length = sqrt(bs_dot(x, x, count)), image = -copysign(length, x[0]);
    const double scale = length < NEGLIGIBLE ? 0 : 1 / sqrt(length * (length + fabs(x[0])));
    x[0] -= image;
    for (size_t i = 0; i < count; i++) x[i] *= scale;
    return image;
}

/* Leaves each row's reflector to the right of the diagonal. `w` is scratch of [size]. */
static void make_tridiagonal(double *matrix, eigensystem system, double *restrict w) {
    const size_t size = system.size;
    for (size_t k = 0; k < size; k++) {
        const size_t count = size - k - 1;
        double *v = matrix + k * size + k + 1;
        system.diagonal[k] = v[-1];
        system.beside[k] = count ? make_reflector(v, count) : 0;
        memset(w, 0, count * sizeof *w);
        for (size_t i = 0; i < count; i++) add_scaled(w, v[i], v + (i + 1) * size, count);
        add_scaled(w, -bs_dot(v, w, count) / 2, v, count);
        for (size_t i = 0; i < count; i++) {
            double *restrict row = v + (i + 1) * size;
            const double v_i = v[i], w_i = w[i];
            for (size_t j = 0; j < count; j++) row[j] -= v_i * w[j] + w_i * v[j];
        }
    }
}

static void multiply_reflectors(const double *matrix, eigensystem system) {
    const size_t size = system.size;
    memset(system.vectors, 0, size * size * sizeof *system.vectors);
    for (size_t k = size; k--;) {
        const double *v = matrix + k * size + k + 1;
        for (size_t i = k + 1; i < size; i++) {
            double *row = system.vectors + i * size + k + 1;
            add_scaled(row, -bs_dot(row, v, size - k - 1), v, size - k - 1);
        }
        system.vectors[k * size + k] = 1;
    }
}

static void rotate(double *restrict upper, double *restrict lower, size_t count, double cosine,
                   double sine) {
    for (size_t i = 0; i < count; i++) {
        const double a = upper[i], b = lower[i];
        upper[i] = cosine * a - sine * b;
        lower[i] = sine * a + cosine * b;
    }
}

/* Chase one shifted rotation from `last` up to `first`. Nothing beside the diagonal is 0 there. */
static void take_step(eigensystem system, size_t first, size_t last) {
    double *d = system.diagonal, *e = system.beside;
    const double half_gap = (d[first + 1] - d[first]) / 2, link = bs_square(e[first]);
    const double shift =
        d[first] - link / (half_gap + copysign(sqrt(bs_square(half_gap) + link), half_gap));
    double pivot = d[last] - shift, cosine = 1, sine = 1, carried = 0;
    for (size_t i = last; i-- > first;) {
        const double bulge = sine * e[i], kept = cosine * e[i];
        const double length = e[i + 1] = sqrt(bs_square(bulge) + bs_square(pivot));
        sine = length > 0 ? bulge / length : 0;
        cosine = length > 0 ? pivot / length : 1;
        const double below = d[i + 1] - carried, turn = (d[i] - below) * sine + 2 * cosine * kept;
        carried = sine * turn;
        d[i + 1] = below + carried;
        pivot = cosine * turn - kept;
        double *row = system.vectors + i * system.size;
        rotate(row, row + system.size, system.size, cosine, sine);
    }
    d[first] -= carried;
    e[first] = pivot;
    e[last] = 0;
}

static void make_diagonal(eigensystem system) {
    double total = 0;
    for (size_t i = 0; i < system.size; i++)
        total += fabs(system.diagonal[i]) + fabs(system.beside[i]);
    const double tolerance = DBL_EPSILON * total / (double)system.size + NEGLIGIBLE;
    for (size_t first = 0; first < system.size; first++) {
        for (size_t step = 0; step < MOST_STEPS; step++) {
            size_t last = first;
            while (fabs(system.beside[last]) > tolerance) last++; /* the final one is 0 */
            if (last == first) break;
            take_step(system, first, last);
        }
    }
}

static void run(double *matrices, size_t count, size_t size, double shrinkage, double *scratch) {
    const eigensystem system = {size, scratch, scratch + size, scratch + 2 * size};
    double *scaled = system.vectors + size * size;
    for (double *matrix = matrices; count--; matrix += size * size) {
        make_tridiagonal(matrix, system, scaled);
        multiply_reflectors(matrix, system);
        make_diagonal(system);
        for (size_t k = 0; k < size; k++) {
            const double value = system.diagonal[k] < 0 ? 0 : system.diagonal[k];
            const double weight = log((1 - shrinkage) * value + shrinkage);
            for (size_t at = k * size; at < (k + 1) * size; at++)
                scaled[at] = weight * system.vectors[at];
        }
        bs_multiply((bs_product){scaled, system.vectors, matrix, size, size, size});
    }
}

#if defined(__x86_64__)
/* The same code in wider vectors. On ARM, the compiler uses NEON for it as it is. */
BS_TARGET_AVX2 __attribute__((flatten)) static void
run_avx2(double *matrices, size_t count, size_t size, double shrinkage, double *scratch) {
    run(matrices, count, size, shrinkage, scratch);
}
#endif

void bs_logarithm(double *matrices, size_t count, size_t size, double shrinkage, double *scratch) {
    BS_DISPATCH(run, run_avx2, run)(matrices, count, size, shrinkage, scratch);
}
