#include "internal/envelope_edge.h"

#include <math.h>
#include <string.h>

#include "internal/dispatch.h"

/* The tuned values in this file were chosen by judgement; no fit to recordings is on record.
 * Artefacts show in the GUARD_BINS at the top of the band. A disturbance of more frames (10 ms
 * each) than LONGEST_ARTEFACT_FRAMES is a new level. */
enum { GUARD_BINS = 2 * BS_BAND_BINS, LONGEST_ARTEFACT_FRAMES = 25 };

/* A power under this is no signal at all. */
static const float SILENCE = 1e-24f;
/* These are ratios of power: the lowest threshold for flow, and the two signs of an artefact. */
static const float THRESHOLD_OVER_NOISE = 2.2f, GUARD_OVER_NOISE = 2.6f, BURST_OVER_USUAL = 4;
static const float MIN_EVIDENCE = 1.7f; /* in bins that are surely flow */
/* The window's leakage moves the edge this far for each factor of ten of flow over threshold. */
static const float LEAKAGE_BINS_PER_DECADE = 0.7f;

static float larger(float a, float b) { return a > b ? a : b; }

static float sum_of_bands(const float *power, size_t bins) {
    float sums[BS_BAND_BINS] = {0};
    for (size_t bin = 0; bin < bins; bin += BS_BAND_BINS)
        for (size_t lane = 0; lane < BS_BAND_BINS; lane++) sums[lane] += power[bin + lane];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

/* Find the upper edge of the flow. Each bin votes from -1 (noise) to 1 (flow), and the flow is
 * the run of bins with the largest sum. Unlike a first crossing of the threshold, this is not
 * stopped by speckle or led on by noise. */
static float find_edge(const bs_floor *floor, const float *power, size_t bins) {
    const float above_clutter = sum_of_bands(power + BS_BAND_BINS, bins - BS_BAND_BINS);
    /* Midway between noise and flow in decibels, but never so low that leakage passes for flow. */
    const float threshold =
        larger(larger(THRESHOLD_OVER_NOISE * floor->noise, above_clutter / 3000),
               larger(0.6f * sqrtf(floor->noise) * sqrtf(floor->flow), floor->flow / 40));
    float votes[BS_MAX_BINS];
    for (size_t bin = 0; bin < bins; bin++)
        votes[bin] = (power[bin] - threshold) / (power[bin] + threshold);
    float sum = 0, least = 0, best = 0;
    size_t end = 0;
    for (size_t bin = 0; bin < bins; bin++) {
        sum += votes[bin];
        least = sum < least ? sum : least;
        end = sum - least > best ? bin + 1 : end;
        best = larger(sum - least, best);
    }
    if (best < MIN_EVIDENCE) return 0;
    /* The window spreads an edge further the lower the threshold lies beneath it. */
    const float decades = log10f(larger(floor->flow / threshold, 1));
    return (float)end - LEAKAGE_BINS_PER_DECADE * decades;
}

/* An artefact fills the top of the band, which flow leaves to noise, or is far louder than flow. */
static int is_disturbed(bs_edge *edge, const float *power, float total) {
    const bs_floor *floor = &edge->floor;
    if (!floor->blocks_done) {
        edge->usual_total = total;
        return 0;
    }
    const float *guard = power + (floor->top_band + 1) * BS_BAND_BINS - GUARD_BINS;
    const float quiet = larger(GUARD_OVER_NOISE * floor->top, floor->flow / 100);
    if (sum_of_bands(guard, GUARD_BINS) > GUARD_BINS * quiet) return 1;
    if (total > BURST_OVER_USUAL * edge->usual_total) return 1;
    edge->usual_total += 0.03f * (total - edge->usual_total);
    return 0;
}

static float newest_edge(bs_edge *edge, const float *frame, size_t bands) {
    const size_t bins = bands * BS_BAND_BINS;
    const float frame_total = sum_of_bands(frame, bins);
    if (!(frame_total > SILENCE && frame_total < 1 / SILENCE)) return 0;

    const size_t copies = edge->usual_total ? 1 : BS_AVERAGED;
    for (size_t copy = 0; copy < copies; copy++) {
        memcpy(edge->spectra[edge->next_spectrum], frame, bins * sizeof *frame);
        edge->next_spectrum = (edge->next_spectrum + 1) % BS_AVERAGED;
    }
    float power[BS_MAX_BINS];
    for (size_t bin = 0; bin < bins; bin++)
        power[bin] = (edge->spectra[0][bin] + edge->spectra[1][bin] + edge->spectra[2][bin]) / 3;
    const float total = sum_of_bands(power, bins);

    const int disturbed = is_disturbed(edge, power, total);
    const int was_only_noise = edge->floor.pulseless && edge->floor.blocks_done == BS_FLOOR_BLOCKS;
    bs_floor_update(&edge->floor, frame, bands, disturbed);

    /* Counted down, not cleared: a small rise in the noise disturbs only most of the frames. */
    edge->frames_disturbed += disturbed ? 1 : edge->frames_disturbed ? -1 : 0;
    /* What lasts is a new gain or noise level, and levels learnt without flow do not suit it. */
    if (edge->frames_disturbed > LONGEST_ARTEFACT_FRAMES ||
        (was_only_noise && !edge->floor.pulseless)) {
        edge->floor = (bs_floor){.pulseless = 1};
        edge->frames_disturbed = 0;
        return 0;
    }
    return disturbed ? 0 : find_edge(&edge->floor, power, bins);
}

/* Return a little under the median of the recent edges, as averaging lifts an edge that moves. */
static float smoothed(const float *edges) {
    float sorted[BS_SMOOTHED];
    bs_sort_falling(edges, BS_SMOOTHED, sorted);
    /* Beside an artefact, too few remain to outvote one that it has already touched. */
    if (sorted[3] <= 0) return NAN;
    return (sorted[2] + sorted[sorted[4] > 0 ? 3 : 1]) / 2;
}

static float step(bs_edge *edge, const float *power, size_t bands) {
    memmove(edge->edges + 1, edge->edges, (BS_SMOOTHED - 1) * sizeof *edge->edges);
    edge->edges[0] = newest_edge(edge, power, bands);
    return smoothed(edge->edges);
}

#if defined(__x86_64__)
BS_WIDENED static float step_avx2(bs_edge *edge, const float *power, size_t bands) {
    return step(edge, power, bands);
}
#endif

float bs_edge_step(bs_edge *edge, const float *power, size_t bands) {
    return BS_DISPATCH(step, step_avx2, step)(edge, power, bands);
}

int bs_edge_is_valid(const bs_edge *edge, size_t bands) {
    const bs_floor *floor = &edge->floor;
    return edge->next_spectrum < BS_AVERAGED && edge->frames_disturbed >= 0 &&
           edge->frames_disturbed <= LONGEST_ARTEFACT_FRAMES && floor->top_band < bands &&
           (floor->top_band || !floor->blocks_done) && floor->blocks_done <= BS_FLOOR_BLOCKS &&
           floor->next_block < BS_FLOOR_BLOCKS;
}
