/* A drift tracker gives a branch's score in standard deviations above its present resting level.
 *
 * A plain running mean sits lower in a long rest than in a session full of efforts, and so turns
 * rest into presses. Here the score is taken as a mixture of rest and effort, and the likely effort
 * is left out, so the level is the same however often the person tries.
 *
 * A score that stays high for longer than anyone keeps up an effort is taken for drift after all.
 * That can only lower the evidence, and it lets the switch answer again after a sudden shift. */
#ifndef BS_DRIFT_H
#define BS_DRIFT_H

#include <stddef.h>

/* This is the level's memory at a start, in feature windows. It is short, so that a new day or a
 * refitted cap is caught up with. */
extern const double bs_drift_first_memory_windows;
/* This is the farthest that the level may move from training's, in standard deviations. */
extern const double bs_drift_largest_offset_sd;

/* `DriftSettings` in decoder/switch/drift.py explains these. */
typedef struct {
    double rest_mean, rest_sd, effort_sd, contrast, roughness, least_noise_ratio;
    double memory_windows, memory_growth, easing_sd;
    double window_hops; /* at least 4, and not yet rounded */
} bs_drift_settings;

typedef struct {
    double level, lag, memory_windows;
    double busy_share, stuck_share, catching_up_hops;
    double noise_memory_hops, noise_ratio;
    double easing_sd; /* how far the threshold may be lowered at the latest hop with a score */
} bs_drift_state;

/* The caller owns all memory. Each array holds its oldest value first. */
typedef struct {
    bs_drift_settings settings;
    size_t window_hops; /* rounded */
    bs_drift_state state;
    double *earlier; /* [2]  the latest scores; NaN for any before a gap */
    double *history; /* [2 * window_hops]  the scores above the level */
    double *shares;  /* [2 * window_hops]  of time with a raised score */
} bs_drift;

/* Put the state and the arrays as they are before the first hop. */
void bs_drift_reset(bs_drift *drift);

/* Correct scores [hops], in which NaN is no score, into corrected [hops].
 * `pace` scales the speed of adaptation, and 0 holds it. */
void bs_drift_run(bs_drift *drift, size_t hops, const double *scores, double pace,
                  double *corrected);

#endif
