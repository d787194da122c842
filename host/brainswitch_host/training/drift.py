"""Teaching a branch's drift tracker, and running it over held-out scores."""

import numpy as np

from brainswitch.streams import Flags, Floats
from brainswitch.switch.drift import DriftSettings, DriftTracker
from brainswitch_host.evaluation.timeline import Timeline
from brainswitch_host.training.branch import BranchData


def teach_drift(data: BranchData, scores: Floats, hidden: Flags) -> DriftSettings | None:
    if not data.recipe.drift:
        return None
    labelled = data.labelled_without(hidden)
    rest, task = scores[labelled & ~data.is_task], scores[labelled & data.is_task]
    kinks = np.abs(np.diff(np.where(hidden, np.nan, scores), 2))
    kinks = kinks[~np.isnan(kinks)]
    rest_sd = max(float(rest.std()), 1e-9)
    return DriftSettings(
        rest_mean=float(rest.mean()),
        rest_sd=rest_sd,
        effort_sd=float(np.clip((task.mean() - rest.mean()) / rest_sd, 0, 100)),
        contrast=data.recipe.contrast,
        window_s=data.recipe.settle_s,
        roughness=float(kinks.mean()) if data.recipe.follow_noise and len(kinks) else 0.0,
    )


def steadied(scores: Floats, drift: DriftSettings | None, timeline: Timeline) -> Floats:
    """As the device would see them, started afresh for each recording."""
    if drift is None:
        return scores
    spans = [map(DriftTracker(drift).step, scores[span].tolist()) for span in timeline.spans]
    return np.array([score for span in spans for score in span])
