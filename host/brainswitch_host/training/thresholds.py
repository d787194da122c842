"""Setting the threshold from the false presses in continuous held-out evidence."""

import math

import numpy as np
from scipy.ndimage import median_filter

from brainswitch.events import SENSITIVITY_STEPS
from brainswitch.streams import HOP_S, Flags, Floats, Indices
from brainswitch.switch.trigger import Trigger, TriggerSettings
from brainswitch_host.evaluation.statistics import poisson_upper

CONFIDENCE = 0.8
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
    evidence: Floats,
    at_rest: Flags,
    just_after_effort: Flags,
    vetoed: Flags,
    settings: TriggerSettings,
    false_per_min: float,
) -> tuple[float, ...]:
    """A threshold for each sensitivity: the middle one for the budget, each next for twice it.

    Each is the lowest at which the false presses seen keep the budget with `CONFIDENCE`. A press
    just after an effort is false too, but it is a late hit, which a lower threshold turns into a
    timely one. So unlike the others, it does not rule out every threshold below it.
    """
    at_rest = at_rest & ~np.isnan(evidence)
    steps = np.arange(-SENSITIVITY_STEPS, SENSITIVITY_STEPS + 1)
    allowances = max(at_rest.sum(), 1) * HOP_S / 60 * false_per_min * 2.0**steps
    top = max(evidence[at_rest].max(initial=0), LEAST_THRESHOLD)
    levels = np.linspace(top + 1e-6, LEAST_THRESHOLD, LEVELS)
    unprompted, late = np.zeros((2, LEVELS), dtype=np.intp)
    for index, level in enumerate(levels):
        false = efforts(evidence, level, vetoed, settings) & at_rest
        unprompted[index:] = max(unprompted[index], (false & ~just_after_effort).sum())
        late[index] = (false & just_after_effort).sum()
        if unprompted[index] > allowances[-1] + TAIL_PRESSES:
            break
    # The median of neighbouring levels, so that one lucky level is not chosen.
    counts, of_level = np.unique(
        unprompted + median_filter(late, LEVELS // 10 + 1), return_inverse=True
    )
    bounds = np.array([poisson_upper(count, CONFIDENCE) for count in counts])[of_level]
    return tuple(
        float(levels[bounds <= allowance].min())
        if (bounds <= allowance).any()
        else _extrapolated(levels, unprompted, poisson_upper(0, CONFIDENCE) / allowance)
        for allowance in allowances
    )


def _extrapolated(levels: Floats, counts: Indices, times_rarer: float) -> float:
    """For presses too rare to have been seen: take the highest peaks' tail to be exponential."""
    peaks = np.append(np.repeat(levels, np.diff(counts, prepend=0)), 0)[: TAIL_PRESSES + 1]
    tail_scale = peaks[:-1].mean() - peaks[-1] if len(peaks) > 1 else 1.0
    highest = max(peaks[0] + levels[0] - levels[1], LEAST_THRESHOLD)
    return float(highest + tail_scale * math.log(max(times_rarer, 1)))
