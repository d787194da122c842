#include "drift.h"

#include <math.h>
#include <string.h>

/* Times are in feature windows, so that slow blood flow is followed more slowly than EEG. Sizes
 * (_SD) are in standard deviations of the resting score. Values were chosen by judgement, except
 * where an origin is given. */
const double bs_drift_first_memory_windows = 2.5, bs_drift_largest_offset_sd = 10;
/* When the level lags the resting score by this much on average, its memory is cut to this. */
static const double LAGGING_SD = 0.6, LAGGING_MEMORY_WINDOWS = 15;
/* This is the memory of how often the person makes an effort, as a share of the level's memory. */
static const double BUSY_MEMORY_SHARE = 2.0 / 3;
/* This is the prior probability that a hop is an effort: at a start, and at its lowest. */
static const double FIRST_BUSY_SHARE = 0.2, MIN_BUSY_SHARE = 0.02;
/* A score that looks like an effort for this share of this many windows has shifted. */
static const double STUCK_SHARE = 0.7, STUCK_WINDOWS = 10;
/* This is the most that one hop's score counts for, as a distance from the level. */
static const double LARGEST_STEP_SD = 2;
/* This is the most that the score is divided by on a noisy day. */
static const double LARGEST_NOISE_RATIO = 3;
/* Easing begins, and is full, when the score is above RAISED_SD for these shares of the time. The
 * first is the share of a normal distribution that lies above one deviation. */
static const double RAISED_SD = 1, RAISED_AT_REST = 0.16, RAISED_IN_USE = 0.24;

static double between(double value, double low, double high) {
    return value < low ? low : value > high ? high : value;
}

static double clip(double value, double bound) { return between(value, -bound, bound); }

static void append(double *values, size_t count, double value) {
    memmove(values, values + 1, (count - 1) * sizeof *values);
    values[count - 1] = value;
}

static void forget_activity(bs_drift *drift) {
    for (size_t at = 0; at < 2 * drift->window_hops; at++) drift->shares[at] = RAISED_AT_REST;
}

void bs_drift_reset(bs_drift *drift) {
    drift->state = (bs_drift_state){
        .memory_windows = bs_drift_first_memory_windows,
        .busy_share = FIRST_BUSY_SHARE,
        .stuck_share = FIRST_BUSY_SHARE,
        .noise_memory_hops = bs_drift_first_memory_windows * drift->settings.window_hops,
        .noise_ratio = 1,
    };
    drift->earlier[0] = drift->earlier[1] = NAN;
    memset(drift->history, 0, 2 * drift->window_hops * sizeof *drift->history);
    forget_activity(drift);
}

/* Estimate how many times noisier than in training the score is, within bounds.
 * It reads the score's second difference, which efforts and drift hardly touch. */
static double estimate_noise(bs_drift *drift, double score) {
    const bs_drift_settings *settings = &drift->settings;
    bs_drift_state *state = &drift->state;
    if (settings->roughness != 0 && !isnan(drift->earlier[0])) {
        const double second_difference = fabs(score - 2 * drift->earlier[1] + drift->earlier[0]);
        const double longest_hops = settings->memory_windows * settings->window_hops;
        state->noise_memory_hops = between(state->noise_memory_hops + 1, 0, longest_hops);
        /* Bounded, so that one jump cannot deafen the switch. */
        const double highest = state->noise_ratio > 1 ? 4 * state->noise_ratio : 4;
        const double ratio = between(second_difference / settings->roughness, 0, highest);
        state->noise_ratio += (ratio - state->noise_ratio) / state->noise_memory_hops;
    }
    append(drift->earlier, 2, score);
    return between(state->noise_ratio, settings->least_noise_ratio, LARGEST_NOISE_RATIO);
}

/* Estimate how often efforts have come lately, from 0 in plain rest to 1.
 *
 * Weak efforts cannot be told from rest one by one, so frequent ones lift the resting level and
 * would be missed for nothing. They do show in how much of the time the score is raised. The
 * estimate lags by two windows, so that an effort does not lower its own threshold. */
static double estimate_activity(bs_drift *drift, double score_sd, double pace) {
    const size_t delay_hops = 2 * drift->window_hops;
    const double memory_hops =
        BUSY_MEMORY_SHARE * drift->settings.memory_windows * (double)drift->window_hops;
    const double share = drift->shares[delay_hops - 1];
    append(drift->shares, delay_hops,
           share + pace * ((score_sd > RAISED_SD) - share) / memory_hops);
    return between((drift->shares[0] - RAISED_AT_REST) / (RAISED_IN_USE - RAISED_AT_REST), 0, 1);
}

/* Return the probability that this score is an effort, given how busy the person has been. */
static double effort_probability(bs_drift *drift, double excess, double pace) {
    bs_drift_state *state = &drift->state;
    if (state->catching_up_hops > 0) {
        state->catching_up_hops--;
        return 0;
    }
    const double window_hops = (double)drift->window_hops, effect = drift->settings.effort_sd;
    const double busy_hops = rint(BUSY_MEMORY_SHARE * drift->settings.memory_windows) * window_hops;
    const double stuck_hops = STUCK_WINDOWS * window_hops;
    const double prior = between(state->busy_share, MIN_BUSY_SHARE, 0.5);
    const double odds = prior / (1 - prior) * exp(clip(effect * (excess - effect / 2), 30));
    const double effort = odds / (1 + odds);
    state->busy_share += pace * (effort - state->busy_share) / busy_hops;
    state->stuck_share += pace * (effort - state->stuck_share) / stuck_hops;
    if (state->stuck_share > STUCK_SHARE) {
        state->catching_up_hops = stuck_hops;
        state->memory_windows = bs_drift_first_memory_windows;
        state->busy_share = state->stuck_share = MIN_BUSY_SHARE;
        forget_activity(drift);
    }
    return effort;
}

static void follow_level(bs_drift *drift, double excess, double noise, double pace) {
    const bs_drift_settings *settings = &drift->settings;
    bs_drift_state *state = &drift->state;
    const double window_hops = (double)drift->window_hops;
    state->memory_windows = fmin(state->memory_windows + settings->memory_growth / window_hops,
                                 settings->memory_windows);
    const double quiet = noise < 1 ? noise : 1; /* On a quiet day the efforts are smaller too. */
    const double probability = effort_probability(drift, excess / quiet, pace);
    const double step = clip(excess - probability * settings->effort_sd * quiet, LARGEST_STEP_SD);
    state->lag += pace * (step - state->lag) / (STUCK_WINDOWS * window_hops);
    if (fabs(state->lag) > LAGGING_SD)
        state->memory_windows = fmin(state->memory_windows, LAGGING_MEMORY_WINDOWS);
    state->level = clip(state->level + pace * step / (state->memory_windows * window_hops),
                        bs_drift_largest_offset_sd);
}

static double correct(bs_drift *drift, double score, double pace) {
    const bs_drift_settings *settings = &drift->settings;
    const double noise = estimate_noise(drift, score);
    const double excess = (score - settings->rest_mean) / settings->rest_sd - drift->state.level;
    follow_level(drift, excess, noise, pace);
    /* Bounded below, so that a wild dip cannot come back a window later as a press. */
    append(drift->history, 2 * drift->window_hops, fmax(excess, -LARGEST_STEP_SD));
    const size_t compared = drift->window_hops * 3 / 4;
    double earlier = 0;
    for (size_t at = 0; at < compared; at++) earlier += drift->history[at];
    const double corrected = (excess - settings->contrast * (earlier / (double)compared)) / noise;
    if (settings->easing_sd != 0)
        drift->state.easing_sd = settings->easing_sd * estimate_activity(drift, corrected, pace);
    return corrected;
}

/* Pass over a hop that has no score. The next score does not follow on from the latest. */
static double skip(bs_drift *drift) {
    drift->earlier[0] = drift->earlier[1] = NAN;
    const double shorter = drift->state.memory_windows - 1 / (double)drift->window_hops;
    drift->state.memory_windows = fmax(shorter, bs_drift_first_memory_windows);
    append(drift->history, 2 * drift->window_hops, 0);
    return NAN;
}

void bs_drift_run(bs_drift *drift, size_t hops, const double *scores, double pace,
                  double *corrected) {
    for (size_t hop = 0; hop < hops; hop++)
        corrected[hop] = isnan(scores[hop]) ? skip(drift) : correct(drift, scores[hop], pace);
}
