#include "evidence.h"

#include <math.h>
#include <string.h>

/* These were chosen by judgement. The lead is odds of about 3 to 1. */
const double bs_evidence_fallback_wait_s = 7, bs_evidence_min_lead = 1;
/* This is the least time between two waits, lest a sensor that comes and goes silence the rest. */
static const double WAITS_APART_S = 30;

static void correct(bs_evidence_fuser *fuser, const double *scores, double pace,
                    const double *spreads) {
    for (size_t at = 0; at < fuser->branches; at++) {
        bs_drift *tracker = fuser->trackers[at];
        double corrected = scores[at], easing_sd = 0;
        if (tracker) {
            bs_drift_run(tracker, 1, scores + at, pace, &corrected);
            corrected /= spreads[at];
            easing_sd = tracker->state.easing_sd / spreads[at];
        }
        fuser->corrected[at] = corrected;
        fuser->eased[at] = corrected + easing_sd;
    }
}

static const bs_evidence_rule *best_rule(const bs_evidence_fuser *fuser, const double *scores) {
    for (size_t place = 0; place < fuser->rule_count; place++) {
        int lacking = 0;
        for (size_t at = 0; at < fuser->branches; at++)
            lacking |= fuser->rules[place].reads[at] && isnan(scores[at]);
        if (!lacking) return &fuser->rules[place];
    }
    return NULL;
}

static void reset_averages(bs_evidence_fuser *fuser) {
    for (size_t at = 0; at < fuser->group_count * fuser->average_hops; at++)
        fuser->latest[at] = NAN;
}

/* Take a group's evidence into its moving average, which starts from neutral. */
static double average(bs_evidence_fuser *fuser, size_t group, double fused) {
    const size_t count = fuser->average_hops;
    double *latest = fuser->latest + group * count, sum = 0;
    memmove(latest, latest + 1, (count - 1) * sizeof *latest);
    latest[count - 1] = fused;
    for (size_t at = 0; at < count; at++) sum += isnan(latest[at]) ? 0 : latest[at];
    return sum / (double)count;
}

static void change_rule(bs_evidence_fuser *fuser, double place) {
    bs_evidence_state *state = &fuser->state;
    const int falling_back = state->rule >= 0 && place > state->rule;
    state->rule = place;
    state->wait_until_s = 0;
    if (falling_back && state->time_s >= state->next_wait_s) {
        state->wait_until_s = state->time_s + bs_evidence_fallback_wait_s;
        state->next_wait_s = state->time_s + WAITS_APART_S;
    }
    reset_averages(fuser);
}

static double fuse(const bs_evidence_fuser *fuser, const bs_fusion *group, const double *scores) {
    double fused;
    bs_fusion_run(group, 1, fuser->branches, scores, &fused);
    return fused;
}

/* Return the highest of the groups' evidence; NaN if any score is off its table. */
static double highest(const bs_evidence_fuser *fuser, const bs_evidence_rule *rule,
                      const double *scores) {
    double most = -INFINITY;
    for (size_t group = 0; group < rule->group_count; group++) {
        const double fused = fuse(fuser, &rule->groups[group], scores);
        if (isnan(fused)) return NAN;
        most = fmax(most, fused);
    }
    return most;
}

/* Find the group that leads, and veto it while another is close behind. */
static bs_evidence lead(bs_evidence_fuser *fuser, const bs_evidence_rule *rule) {
    bs_evidence found = {.value = -INFINITY};
    double second = -INFINITY;
    for (size_t group = 0; group < rule->group_count && group < fuser->group_count; group++) {
        const double fused = fuse(fuser, &rule->groups[group], fuser->corrected);
        const double value = average(fuser, group, fused);
        second = fmax(second, fmin(value, found.value));
        if (value > found.value) found = (bs_evidence){.value = value, .group = (int32_t)group};
    }
    found.vetoed = found.value > 0 && found.value - second < bs_evidence_min_lead;
    return found;
}

static bs_evidence weigh(bs_evidence_fuser *fuser, const bs_evidence_rule *rule,
                         const uint8_t *disturbed, int channels_changed) {
    const double place = rule ? (double)(rule - fuser->rules) : -1;
    const int rule_changed = place != fuser->state.rule;
    if (rule_changed) change_rule(fuser, place);
    const double fused = rule ? highest(fuser, rule, fuser->corrected) : NAN;
    if (isnan(fused)) {
        reset_averages(fuser);
        return (bs_evidence){.value = NAN};
    }
    bs_evidence found = lead(fuser, rule);
    for (size_t at = 0; at < fuser->branches; at++)
        found.vetoed |= rule->reads[at] && disturbed[at];
    /* The score jumps when a channel is filled in from its neighbours, and another rule's evidence
     * has another scale. Neither change may press. */
    found.interrupted = channels_changed || rule_changed;
    found.withheld = fuser->state.time_s < fuser->state.wait_until_s;
    /* The trackers' easing is converted from standard deviations into evidence. */
    const double gain = highest(fuser, rule, fuser->eased) - fused;
    found.easing = gain > 0 ? gain : 0;
    return found;
}

void bs_evidence_run(bs_evidence_fuser *fuser, size_t hops, const double *scores,
                     const uint8_t *disturbed, const uint8_t *channels_changed, double pace,
                     const double *spreads, bs_evidence *evidence) {
    for (size_t hop = 0; hop < hops; hop++) {
        const size_t row = hop * fuser->branches;
        fuser->state.time_s += fuser->hop_s;
        correct(fuser, scores + row, pace, spreads);
        const bs_evidence_rule *rule = best_rule(fuser, scores + row);
        evidence[hop] = weigh(fuser, rule, disturbed + row, channels_changed[hop]);
    }
}
