"""Setting the threshold from the false presses in continuous held-out evidence."""

import math

import numpy as np
from scipy.ndimage import median_filter

from brainswitch.events import SENSITIVITY_STEPS
from brainswitch.streams import HOP_S, Flags, Floats, Indices
from brainswitch.switch.trigger import Trigger, TriggerSettings
from brainswitch_host.evaluation.statistics import poisson_upper

CONFIDENCE = 0.7
"""That the rate of false presses is within the budget, if later rest is like that seen."""
LEVELS = 120
TAIL_PRESSES = 8
LEAST_THRESHOLD = 0.1


def efforts(
    evidence: Floats, thresholds: Floats | float, vetoed: Flags, settings: TriggerSettings
) -> Flags:
    """The ticks at which the device's trigger fires."""
    step = Trigger(settings).step
    levels = np.broadcast_to(thresholds, evidence.shape)
    return np.array(list(map(step, evidence.tolist(), levels.tolist(), vetoed.tolist())))


def minutes_needed(false_per_min: float) -> float:
    """The least rest in which no false press at all would show that the budget holds."""
    return poisson_upper(0, CONFIDENCE) / false_per_min


def calibrate(
    idle_evidence: Floats,
    cued_evidence: Floats,
    at_rest: Flags,
    vetoed: Flags,
    settings: TriggerSettings,
    false_per_min: float,
) -> tuple[float, ...]:
    """A threshold for each sensitivity: the middle one for the budget, each next for twice it.

    Each is the lowest at which the idle evidence keeps the budget with `CONFIDENCE`, and at which
    the session as it was cued kept it too. The second matters when efforts are caught late.
    """
    at_rest = at_rest & ~np.isnan(cued_evidence)
    idle_min, rest_min = (
        max(ticks.sum(), 1) * HOP_S / 60 for ticks in (~np.isnan(idle_evidence), at_rest)
    )
    budgets = false_per_min * 2.0 ** np.arange(-SENSITIVITY_STEPS, SENSITIVITY_STEPS + 1)
    top = np.nanmax([*idle_evidence, *cued_evidence[at_rest], LEAST_THRESHOLD])
    levels = np.linspace(top + 1e-6, LEAST_THRESHOLD, LEVELS)
    idle, cued = np.zeros((2, LEVELS), dtype=np.intp)
    for index, level in enumerate(levels):
        idle[index:] = max(idle[index], efforts(idle_evidence, level, vetoed, settings).sum())
        cued[index:] = (efforts(cued_evidence, level, vetoed, settings) & at_rest).sum()
        if idle[index] > budgets[-1] * idle_min + TAIL_PRESSES:
            break
    counts, of_level = np.unique(idle, return_inverse=True)
    idle_rates = np.array([poisson_upper(each, CONFIDENCE) for each in counts])[of_level] / idle_min
    # A lower threshold turns late hits into timely ones, so this rate does not only rise. The
    # median of neighbouring levels keeps one lucky level from being chosen.
    cued_rates = np.where(levels > top, 0, median_filter(cued, LEVELS // 10 + 1)) / rest_min
    return tuple(
        float(levels[np.maximum(idle_rates, cued_rates) <= budget].min())
        if idle_rates[0] <= budget
        else max(_extrapolated(levels, idle, idle_rates[0] / budget), float(levels[0]))
        for budget in budgets
    )


def _extrapolated(levels: Floats, counts: Indices, times_rarer: float) -> float:
    """For presses too rare to have been seen: take the highest peaks' tail to be exponential."""
    peaks = np.append(np.repeat(levels, np.diff(counts, prepend=0)), 0)[: TAIL_PRESSES + 1]
    tail_scale = peaks[:-1].mean() - peaks[-1] if len(peaks) > 1 else 1.0
    highest = max(peaks[0] + levels[0] - levels[1], LEAST_THRESHOLD)
    return float(highest + tail_scale * math.log(max(times_rarer, 1)))
