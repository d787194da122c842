/* This kernel takes the branches' scores to evidence, for one hop or for many. It corrects drift,
 * picks the best rule whose branches all have a score, fuses them, and averages over time. */
#ifndef BS_EVIDENCE_H
#define BS_EVIDENCE_H

#include <stddef.h>
#include <stdint.h>

#include "drift.h"
#include "fusion.h"

/* On falling back to another sensor, nothing presses for this long, so that a short outage cannot
 * hand over to a weaker one. */
extern const double bs_evidence_fallback_wait_s;
/* A press waits until its effort's evidence is this far above any other's, in natural logs. */
extern const double bs_evidence_min_lead;

/* `Evidence` in decoder/switch/trigger.py explains these. A value of NaN is no evidence. */
typedef struct {
    double value;
    uint8_t vetoed, interrupted, withheld;
    double easing;
    int32_t group;
} bs_evidence;

typedef struct {
    size_t group_count;
    const bs_fusion *groups; /* one for each group of efforts */
    const uint8_t *reads;    /* [branches]  whether any of them reads it */
} bs_evidence_rule;

typedef struct {
    double rule; /* the place of the rule in use, or -1 for none */
    double time_s, wait_until_s, next_wait_s;
} bs_evidence_state;

/* The caller owns all memory. */
typedef struct {
    size_t branches, rule_count, group_count, average_hops;
    double hop_s;
    bs_drift **trackers;           /* [branches]  NULL where drift is not followed */
    const bs_evidence_rule *rules; /* best first */
    bs_evidence_state state;
    double *latest;    /* [group_count][average_hops]  oldest first; NaN for any before a reset */
    double *corrected; /* [branches]  the latest hop's scores */
    double *eased;     /* [branches]  scratch */
} bs_evidence_fuser;

/* scores [hops][branches], NaN for none; disturbed [hops][branches], by an artefact;
 * channels_changed [hops]; spreads [branches], which divide the tracked scores; evidence [hops] */
void bs_evidence_run(bs_evidence_fuser *fuser, size_t hops, const double *scores,
                     const uint8_t *disturbed, const uint8_t *channels_changed, double pace,
                     const double *spreads, bs_evidence *evidence);

#endif
