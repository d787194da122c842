"""Fitting a branch's drift tracker, and running it over held-out scores."""

import numpy as np

from brainswitch.lab.decoding import DriftSettings, DriftTracker
from brainswitch.lab.signals import Flags, Floats
from brainswitch_host.training.branch import BranchData
from brainswitch_host.training.evaluation.timeline import Timeline
from brainswitch_host.training.session_weights import resting_offsets

MIN_NOISE_RATIO = 0.6
"""The floor on the tracker's estimate of today's noise, as a share of training's."""
GROWING_WINDOWS = 22.5
"""The longest tracker memory, in feature windows, that grows at full speed. A longer one grows more
slowly, or it would hold on to its start for minutes.
"""


def fit_drift(data: BranchData, scores: Floats, hidden: Flags) -> DriftSettings | None:
    if not data.recipe.drift:
        return None
    labelled = data.labelled_without(hidden)
    at_rest, recording = labelled & ~data.is_task, data.timeline.recording_of_hop
    # The tracker starts anew in each recording, so the steps between them are no part of the noise.
    offsets = np.zeros(len(scores))
    offsets[labelled] = resting_offsets(
        scores[labelled, None], recording[labelled], at_rest[labelled]
    )[:, 0]
    rest, task = (scores - offsets)[at_rest], (scores - offsets)[labelled & data.is_task]
    # Other efforts count as rest for this branch, but they may score well below it.
    settle_s = data.recipe.settle_s
    others = data.timeline.showing_any_effort(settle_s) & ~data.timeline.showing_effort(settle_s)
    plain = (scores - offsets)[at_rest & ~others]
    rest_mean = float(plain.mean() if len(plain) else rest.mean())
    kinks = np.abs(np.diff(np.where(hidden, np.nan, scores), 2))
    kinks = kinks[~np.isnan(kinks)]
    rest_sd = max(float(rest.std()), 1e-9)
    memory_windows = data.recipe.drift_memory_windows
    return DriftSettings(
        rest_mean=rest_mean,
        rest_sd=rest_sd,
        effort_sd=float(np.clip((task.mean() - rest_mean) / rest_sd, 0, 100)),
        contrast=data.recipe.contrast,
        window_s=data.recipe.settle_s,
        roughness=float(kinks.mean()) if data.recipe.follow_noise and len(kinks) else 0.0,
        least_noise_ratio=MIN_NOISE_RATIO,
        memory_windows=memory_windows,
        memory_growth=min(GROWING_WINDOWS / memory_windows, 1.0),
        easing_sd=data.recipe.easing_sd,
    )


def tracked(scores: Floats, drift: DriftSettings | None, timeline: Timeline) -> Floats:
    """Run the drift tracker over the scores. It starts anew in each file, as it would on the
    device.
    """
    if drift is None:
        return scores
    return np.concatenate([DriftTracker(drift).run(scores[span]) for span in timeline.spans])
