#include "flow.h"

#include <string.h>

/* Returns how many of the recent samples were seen. */
static size_t note_seen(bs_flow *flow, size_t artery, const double *cm_s, size_t samples) {
    const size_t recent = flow->recent, fresh = samples < recent ? samples : recent;
    uint8_t *seen = flow->seen + artery * recent;
    memmove(seen, seen + fresh, recent - fresh);
    for (size_t back = 1; back <= fresh; back++)
        seen[recent - back] = cm_s[(samples - back) * flow->arteries + artery] > 0;
    size_t count = 0;
    for (size_t i = 0; i < recent; i++) count += seen[i];
    return count;
}

static void hold(bs_flow *flow, size_t artery, double *cm_s, size_t samples) {
    const size_t stride = flow->arteries, end = samples * stride;
    size_t first = artery;
    while (first < end && !(cm_s[first] > 0)) first += stride;
    flow->unseen[artery] = samples && first >= end;
    double *held = &flow->held[artery];
    /* With nothing to hold, take the first value; failing that, one whose logarithm is finite. */
    if (samples && !(*held > 0)) *held = first < end ? cm_s[first] : 1;
    for (size_t at = artery; at < end; at += stride) {
        flow->repeats[artery] = cm_s[at] == flow->latest[artery] ? flow->repeats[artery] + 1 : 1;
        flow->latest[artery] = cm_s[at];
        *held = cm_s[at] = cm_s[at] > 0 ? cm_s[at] : *held;
    }
}

int bs_flow_step(bs_flow *flow, double *cm_s, size_t samples) {
    *flow->given += (double)samples;
    if (*flow->given > (double)flow->recent) *flow->given = (double)flow->recent;
    int amiss = 0;
    for (size_t artery = 0; artery < flow->arteries; artery++) {
        const size_t seen = note_seen(flow, artery, cm_s, samples);
        hold(flow, artery, cm_s, samples);
        flow->lost[artery] = (double)seen <= flow->min_seen_share * *flow->given;
        flow->frozen[artery] = flow->repeats[artery] >= (double)flow->stillness;
        if (flow->lost[artery] || flow->frozen[artery]) flow->held[artery] = 0;
        amiss |= flow->unseen[artery] | flow->lost[artery] | flow->frozen[artery];
    }
    return amiss;
}
