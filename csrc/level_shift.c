#include "level_shift.h"

#include <math.h>

#include "internal/ranking.h"
#include "internal/reductions.h"

enum { QUICK, STEADY };

static double clip(double x, double bound) { return x < -bound ? -bound : x > bound ? bound : x; }

/* Split a band's change into the median over the channels, which they share, and each one's own
 * part. Returns 0 if every channel is ignored. */
static int split_band(bs_level_shift *tracker, size_t band, const double *levels,
                      const uint8_t *ignored) {
    const size_t channels = tracker->channels;
    double *whole = tracker->whole + band * channels,
           *change = tracker->change + band * (channels + 1);
    size_t count = 0;
    for (size_t i = 0; i < channels; i++) {
        const size_t at = band * channels + i;
        whole[i] = log(levels[at] + tracker->min_level) - tracker->baseline[at];
        if (!(ignored && ignored[i])) change[count++] = whole[i];
    }
    if (!count) return 0;
    const double lower = bs_ranked(change, count, (count - 1) / 2);
    const double shared = change[channels] = (lower + bs_ranked(change, count, count / 2)) / 2;
    for (size_t i = 0; i < channels; i++) {
        if (ignored && ignored[i]) whole[i] = shared;
        change[i] = whole[i] - shared;
    }
    return 1;
}

/* Say whether a running mean is beyond its limits in every band, and the same way in all. */
static int is_beyond(const bs_level_shift *tracker, size_t pace, size_t series) {
    const size_t count = tracker->channels + 1;
    int rose = 1, fell = 1, last_fell = 0;
    for (size_t band = 0; band < tracker->bands; band++) {
        const size_t at = (pace * tracker->bands + band) * count + series;
        const double size = tracker->means[at] / tracker->limits[at];
        rose &= size > tracker->rise_times;
        fell &= last_fell = size < -1;
    }
    /* A blink can hide a fall in the first band, and little else lowers every channel's last. */
    return rose || fell || (last_fell && pace == QUICK && series == tracker->channels);
}

/* Say whether a series counts as changed. Once a change is under way, it is followed in the last
 * band alone, which is the quietest. */
static int is_held(const bs_level_shift *tracker, size_t series) {
    const size_t area = tracker->bands * (tracker->channels + 1);
    const size_t last = area - (tracker->channels + 1) + series;
    const int under_way = tracker->held_hops[series] > 0;
    if (!under_way && !is_beyond(tracker, QUICK, series) && !is_beyond(tracker, STEADY, series))
        return 0;
    const double limit = tracker->limits[area + last];
    const double lately = tracker->means[last] / limit,
                 lastingly = tracker->means[area + last] / limit;
    const double way = under_way ? tracker->sums[last] : lately, sign = (way > 0) - (way < 0);
    return sign * lastingly > tracker->kept_up ||
           (!tracker->shifted[series] && sign * lately > tracker->kept_up);
}

double bs_level_shift_compare(bs_level_shift *tracker, const double *levels,
                              const uint8_t *ignored) {
    const size_t channels = tracker->channels, count = channels + 1, area = tracker->bands * count;
    for (size_t band = 0; band < tracker->bands; band++)
        if (!split_band(tracker, band, levels, ignored)) return -1;
    for (size_t pace = QUICK; pace <= STEADY; pace++) {
        double *means = tracker->means + pace * area;
        for (size_t at = 0; at < area; at++)
            means[at] += tracker->rates[pace] *
                         (clip(tracker->change[at], tracker->largest_change) - means[at]);
    }
    for (size_t series = 0; series < count; series++) {
        const int held = is_held(tracker, series);
        tracker->held_hops[series] = held ? tracker->held_hops[series] + 1 : 0;
        tracker->shifted[series] = held && tracker->shifted[series];
        for (size_t at = series; at < area; at += count)
            tracker->sums[at] = held ? tracker->sums[at] + tracker->change[at] : 0;
    }
    const double longest = bs_largest(tracker->held_hops, count);
    const double *last = tracker->change + area - count;
    for (size_t i = 0; i < channels; i++)
        tracker->totals[i] = longest > 0 ? tracker->totals[i] + last[i] + last[channels] : 0;
    return longest;
}

void bs_level_shift_follow(bs_level_shift *tracker, double hops, int sparing) {
    const size_t channels = tracker->channels;
    for (size_t i = 0; i < channels; i++) {
        if (sparing && tracker->held_hops[i] + tracker->held_hops[channels] > 0) continue;
        for (size_t at = i; at < tracker->bands * channels; at += channels)
            tracker->baseline[at] += clip(tracker->whole[at], tracker->largest_change / 2) / hops;
    }
}

double bs_level_shift_fade(bs_level_shift *tracker, double *log_gains, double hops) {
    const size_t channels = tracker->channels;
    double largest = 0;
    for (size_t i = 0; i < channels; i++) {
        const double forgotten = log_gains[i] / hops;
        log_gains[i] -= forgotten;
        for (size_t at = i; at < tracker->bands * channels; at += channels)
            tracker->baseline[at] -= forgotten;
        if (fabs(log_gains[i]) > largest) largest = fabs(log_gains[i]);
    }
    return largest;
}
