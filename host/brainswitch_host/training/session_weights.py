"""Learning from several recordings, which may be of different days.

Few files tell their date, and a Pi has no clock. So each recording counts as a sitting of its own,
and their order is their age.
"""

import numpy as np

from brainswitch.lab.signals import HOP_S, Flags, Floats, Indices
from brainswitch_host.training.evaluation.timeline import Timeline

MIN_WEIGHT = 0.05  # The weight of the oldest recordings, where the newest has 1.
OFFSET_PRIOR_ROWS = 20
"""A recording's resting level is half trusted when it is the mean of this many windows."""


def recording_weights(timeline: Timeline, half_life_min: float) -> Floats:
    """How much a hop of each recording counts: half, for each half-life of trials recorded since.

    Idle signal has no age. However long it is, it counts for no more than the trials do.
    """
    minutes = np.array([span.stop - span.start for span in timeline.spans]) * HOP_S / 60
    cued, idle = np.split(minutes, [timeline.cued_recordings])
    since_min = cued.sum() - cued.cumsum()
    weights = np.maximum(0.5 ** (since_min / half_life_min), MIN_WEIGHT)
    idle_weight = min(weights @ cued / max(idle.sum(), HOP_S), 1)
    return np.concatenate([weights, np.full(len(idle), idle_weight)])


def thinned(weights: Floats, is_task: Flags, max_rows: int) -> tuple[Indices, Floats]:
    """At most `max_rows` rows and their weights, which together stand for all the weighted rows."""
    if len(weights) <= max_rows:
        return np.arange(len(weights)), weights
    drawn = []
    for member in is_task, ~is_task:
        share = min(max(weights[member].sum() / weights.sum(), 1 / 3), 2 / 3)
        reached = np.cumsum(weights * member)
        count = int(share * max_rows)
        drawn.append(np.searchsorted(reached, (np.arange(count) + 0.5) / count * reached[-1]))
    rows, repeats = np.unique(np.concatenate(drawn), return_counts=True)
    return rows, repeats.astype(float)


def resting_offsets(features: Floats, recording: Indices, at_rest: Flags) -> Floats:
    """For each row: how far its recording's rest lies from that of all the recordings.

    A cap never sits the same way twice. The device follows that shift by itself, so a classifier
    should spend nothing on cancelling it.
    """
    members = (recording == np.unique(recording)[:, None]) & at_rest
    from_usual = features - features[at_rest].mean(axis=0)
    shares = members / (members.sum(axis=1, keepdims=True) + OFFSET_PRIOR_ROWS)
    offsets = shares.astype(features.dtype) @ from_usual
    return offsets[np.unique(recording, return_inverse=True)[1]]
