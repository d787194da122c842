/* The measures of a recurrence plot (Marwan et al. 2007 and 2009). Lines are found from where bits
 * change, so the work grows with the number of lines and not with the plot's area. */
#include <math.h>
#include <string.h>

#include "internal/dispatch.h"
#include "internal/recurrence_plot.h"
#include "recurrence.h"

#define SHORTEST_LINE 2

typedef struct {
    double lines, points, longest, entropy;
} line_summary;

static double share(double part, double whole) { return whole > 0 ? part / whole : 0; }

/* Summarise the lines of `shortest` or more, from the number of lines of each length. */
static line_summary summarise(const uint32_t *lengths, size_t shortest, size_t most) {
    line_summary all = {0};
    double weighted_logs = 0;
    for (size_t length = 1; length <= most; length++) {
        const double lines = lengths[length];
        if (!lengths[length]) continue;
        all.longest = length;
        if (length < shortest) continue;
        all.lines += lines;
        all.points += lines * length;
        if (lines > 1) weighted_logs += lines * log(lines);
    }
    if (all.lines > 1) all.entropy = (all.lines * log(all.lines) - weighted_logs) / all.lines;
    return all;
}

/* Append the columns of a word's set bits to a list, and return its new end. */
static inline uint32_t *list_columns(uint64_t bits, size_t word, uint32_t *end) {
    for (; bits; bits &= bits - 1) *end++ = (uint32_t)(word * BS_WORD_BITS + bs_lowest_bit(bits));
    return end;
}

/* A diagonal line starts or ends where a row differs from the one above, moved on by a column. The
 * upper triangle is enough, since no measure changes when every line is counted twice. */
void bs_plot_diagonals(bs_plot plot, uint32_t *scratch, double *measures) {
    const size_t words = plot.words, columns = words * BS_WORD_BITS;
    uint32_t *lengths = scratch, *last_change = scratch + columns;
    memset(scratch, 0, 2 * columns * sizeof *scratch);
    for (size_t row = 0; row < plot.points; row++) {
        const uint64_t *bits = plot.bits + row * words;
        uint64_t carry = 0;
        for (size_t word = row / BS_WORD_BITS; word < words; word++) {
            const uint64_t above = row ? (bits - words)[word] : 0, moved = above << 1 | carry;
            uint64_t changes = (bits[word] ^ moved) & bs_columns_from(row + 1, word);
            carry = above >> (BS_WORD_BITS - 1);
            for (; changes; changes &= changes - 1) {
                const size_t bit = bs_lowest_bit(changes), lag = word * BS_WORD_BITS + bit - row;
                lengths[row - last_change[lag]] += moved >> bit & 1;
                last_change[lag] = (uint32_t)row;
            }
        }
    }
    const line_summary lines = summarise(lengths, SHORTEST_LINE, plot.points);
    measures[BS_RECURRENCE_DET] = share(lines.points, lines.points + lengths[1]);
    measures[BS_RECURRENCE_LMEAN] = share(lines.points, lines.lines);
    measures[BS_RECURRENCE_LMAX] = lines.longest;
    measures[BS_RECURRENCE_ENTR] = lines.entropy;
}

/* The plot is symmetric, so its rows stand for its columns. */
void bs_plot_verticals(bs_plot plot, uint32_t *scratch, double *measures) {
    const size_t words = plot.words, columns = words * BS_WORD_BITS;
    uint32_t *black = scratch, *white = scratch + columns, *changes = scratch + 2 * columns;
    memset(scratch, 0, 2 * columns * sizeof *scratch);
    /* A row's recurrence times add up to the span from its first point, or line, to its last. */
    size_t point_spans = 0, line_spans = 0, busy_rows = 0;
    for (size_t row = 0; row < plot.points; row++) {
        const uint64_t *bits = plot.bits + row * words;
        uint32_t *end = changes, white_from = 0;
        uint64_t carry = 0;
        for (size_t word = 0; word < words; word++) {
            end = list_columns(bits[word] ^ (bits[word] << 1 | carry), word, end);
            carry = bits[word] >> (BS_WORD_BITS - 1);
        }
        for (const uint32_t *line = changes; line < end; line += 2) {
            white[line[0] - white_from]++;
            black[line[1] - line[0]]++;
            white_from = line[1];
        }
        white[plot.points - white_from]++;
        if (end == changes) continue;
        point_spans += end[-1] - 1 - changes[0];
        line_spans += end[-2] - changes[0];
        busy_rows++;
    }
    const line_summary lines = summarise(black, SHORTEST_LINE, plot.points);
    const double points = lines.points + black[1];
    const double point_steps = points - busy_rows, line_steps = lines.lines + black[1] - busy_rows;
    measures[BS_RECURRENCE_RR] = points / plot.points / plot.points;
    measures[BS_RECURRENCE_LAM] = share(lines.points, points);
    measures[BS_RECURRENCE_TT] = share(lines.points, lines.lines);
    measures[BS_RECURRENCE_VMAX] = lines.longest;
    measures[BS_RECURRENCE_ENTRV] = lines.entropy;
    measures[BS_RECURRENCE_RTE] = summarise(white, 1, plot.points).entropy;
    measures[BS_RECURRENCE_RT1] = point_steps > 0 ? point_spans / point_steps : NAN;
    measures[BS_RECURRENCE_RT2] = line_steps > 0 ? line_spans / line_steps : NAN;
}

void bs_shared_portable(bs_plot plot, size_t row, const uint32_t *others, size_t count,
                        uint32_t *shared) {
    const uint64_t *mine = plot.bits + row * plot.words;
    for (size_t other = 0; other < count; other++) {
        const uint64_t *theirs = plot.bits + others[other] * plot.words;
        uint32_t both = 0;
        for (size_t word = 0; word < plot.words; word++)
            both += (uint32_t)__builtin_popcountll(mine[word] & theirs[word]);
        shared[row] += both;
        shared[others[other]] += both;
    }
}

/* A point's `shared` ends as twice the number of its triangles. */
void bs_plot_network(bs_plot plot, uint32_t *scratch, double *measures) {
    const size_t words = plot.words, columns = words * BS_WORD_BITS;
    uint32_t *shared = scratch, *degrees = scratch + columns, *later = scratch + 2 * columns;
    memset(scratch, 0, 2 * columns * sizeof *scratch);
    bs_shared *const add_shared = BS_DISPATCH(bs_shared_portable, bs_shared_avx2, bs_shared_neon);
    double closed = 0, possible = 0, local = 0;
    for (size_t row = 0; row < plot.points; row++) {
        const uint64_t *bits = plot.bits + row * words;
        uint32_t *end = later;
        for (size_t word = row / BS_WORD_BITS; word < words; word++)
            end = list_columns(bits[word] & bs_columns_from(row, word), word, end);
        const size_t count = (size_t)(end - later);
        for (size_t other = 0; other < count; other++) degrees[later[other]]++;
        add_shared(plot, row, later, count, shared);
        const double degree = degrees[row] + count, pairs = degree * (degree - 1);
        closed += shared[row];
        possible += pairs;
        local += share(shared[row], pairs);
    }
    measures[BS_RECURRENCE_CLUSTERING] = local / plot.points;
    measures[BS_RECURRENCE_TRANSITIVITY] = share(closed, possible);
}
