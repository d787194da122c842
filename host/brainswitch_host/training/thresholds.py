"""Setting the threshold from the false presses in continuous held-out evidence."""

import math
from itertools import pairwise

import numpy as np

from brainswitch.events import SENSITIVITY_STEPS
from brainswitch.streams import HOP_S, Flags, Floats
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
    evidence: Floats, at_rest: Flags, vetoed: Flags, settings: TriggerSettings, false_per_min: float
) -> tuple[float, ...]:
    """A threshold for each sensitivity: the middle one for the budget, each next for twice it."""
    at_rest = at_rest & ~np.isnan(evidence)
    minutes = max(at_rest.sum(), 1) * HOP_S / 60
    steps = np.arange(-SENSITIVITY_STEPS, SENSITIVITY_STEPS + 1)
    allowances = minutes * false_per_min * 2.0**steps
    levels = _false_press_levels(evidence, at_rest, vetoed, settings, allowances[-1] + TAIL_PRESSES)
    # Were the threshold just above the kth highest level, k - 1 false presses would have been seen.
    bounds = [poisson_upper(count, CONFIDENCE) for count in range(len(levels))]
    tail = levels[: TAIL_PRESSES + 1]
    tail_scale = tail[:-1].mean() - tail[-1] if len(tail) > 1 else 1.0
    thresholds = []
    for allowance in allowances:
        if allowance >= bounds[0]:
            level = np.interp(allowance, bounds, levels)
        else:
            # Too little rest to have seen so rare a press: take the tail to be exponential.
            level = levels[0] + tail_scale * math.log(bounds[0] / allowance)
        thresholds.append(max(float(level), LEAST_THRESHOLD))
    return tuple(thresholds)


def _false_press_levels(
    evidence: Floats, at_rest: Flags, vetoed: Flags, settings: TriggerSettings, enough: float
) -> Floats:
    """Lowering the threshold from the top: the last level before each further false press."""
    top = max(evidence[at_rest].max(initial=0), LEAST_THRESHOLD)
    grid = np.linspace(top, 0, LEVELS)
    levels: list[float] = []
    for above, threshold in pairwise(grid):
        count = (efforts(evidence, threshold, vetoed, settings) & at_rest).sum()
        levels += [above] * (count - len(levels))
        if len(levels) > enough:
            break
    return np.array([*levels, 0.0])
