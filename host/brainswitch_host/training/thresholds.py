"""Setting the threshold from the false presses in continuous held-out evidence."""

import math

import numpy as np
from scipy.ndimage import median_filter

from brainswitch.events import SENSITIVITY_STEPS
from brainswitch.streams import HOP_S, Flags, Floats, Indices
from brainswitch.switch.trigger import CALM_MARGIN, Easing, Trigger, TriggerSettings, eased
from brainswitch_host.evaluation.statistics import poisson_upper

CONFIDENCE = 0.9
"""That the rate of false presses is within the budget, if later rest is like that seen."""
LEVELS = 120
TAIL_BUDGETS = 3
"""The tail reaches down to the level that presses this many times too often."""
LEAST_TAIL_PRESSES = 8
LEAST_THRESHOLD = 0.1


def efforts(
    evidence: Floats, thresholds: Floats | float, vetoed: Flags, settings: TriggerSettings
) -> Flags:
    """The ticks at which the device's trigger fires."""
    return _Course(evidence, vetoed, settings).efforts(thresholds)


class _Course:
    """One course of evidence, to be tried at many thresholds."""

    def __init__(self, evidence: Floats, vetoed: Flags, settings: TriggerSettings) -> None:
        self._evidence, self._vetoed = evidence, vetoed
        self._easing = np.array(list(map(Easing(settings).step, evidence.tolist())))
        self._settings = settings

    def efforts(self, thresholds: Floats | float) -> Flags:
        levels = eased(thresholds, self._easing)
        ticks = self._telling_ticks(levels)
        steps = (each[ticks].tolist() for each in (self._evidence, levels, self._vetoed))
        fired = np.zeros(len(levels), dtype=bool)
        fired[ticks] = list(map(Trigger(self._settings).step, *steps))
        return fired

    def _telling_ticks(self, levels: Floats) -> Indices:
        """All but those that cannot change the trigger, which are most of them.

        Once its timers have run out, it stands still until the evidence changes sides, becomes
        calm, comes or goes, or is freed of a veto.
        """
        evidence, settings = self._evidence, self._settings
        side = np.where(evidence < levels, 0, np.where(np.isnan(evidence), 1, 2 + self._vetoed))
        ticks = np.arange(len(side))
        changed = np.maximum.accumulate(np.where(np.diff(side, prepend=-1), ticks, 0))
        # Above the threshold, a press may wait out one refractory time, and then starts another.
        below_s = max(settings.average_s, settings.refractory_s)
        timers_s = np.where(side == 2, below_s + settings.dwell_s + settings.refractory_s, below_s)
        calm = evidence < np.minimum(levels - CALM_MARGIN, 0)
        return np.flatnonzero(
            (ticks - changed <= timers_s / HOP_S + 1) | (calm & ~np.roll(calm, 1))
        )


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

    Each is the lowest that the idle evidence's tail allows, and at which neither that evidence
    nor the session as it was cued broke the budget. The last matters when efforts are caught late.
    """
    at_rest = at_rest & ~np.isnan(cued_evidence)
    known = idle_evidence[~np.isnan(idle_evidence)]
    idle_min, rest_min = (max(ticks, 1) * HOP_S / 60 for ticks in (len(known), at_rest.sum()))
    budgets = false_per_min * 2.0 ** np.arange(-SENSITIVITY_STEPS, SENSITIVITY_STEPS + 1)
    tail_presses = np.maximum(TAIL_BUDGETS * budgets * idle_min, LEAST_TAIL_PRESSES)
    top = max(known.max(initial=LEAST_THRESHOLD), cued_evidence[at_rest].max(initial=0))
    levels = np.linspace(top + 1e-6, LEAST_THRESHOLD, LEVELS)
    idle, cued = np.zeros((2, LEVELS), dtype=np.intp)
    idling, session = (_Course(each, vetoed, settings) for each in (idle_evidence, cued_evidence))
    for index, level in enumerate(levels):
        idle[index:] = max(idle[index], idling.efforts(level).sum())
        cued[index:] = (session.efforts(level) & at_rest).sum()
        if idle[index] > tail_presses[-1]:
            break
    # A lower threshold turns late hits into timely ones, so the cued count does not only rise.
    # The median of neighbouring levels keeps one lucky level from being chosen.
    seen_rates = np.maximum(idle / idle_min, median_filter(cued, LEVELS // 10 + 1) / rest_min)
    thresholds = []
    for budget, most in zip(budgets, tail_presses, strict=True):
        tail = idle <= most
        lowest = _tail_level(known, levels[tail], idle[tail], budget * idle_min)
        thresholds.append(levels[(seen_rates <= budget) & (levels >= lowest)].min(initial=np.inf))
        if math.isinf(thresholds[-1]):
            thresholds[-1] = max(lowest, levels[0])
    return tuple(np.maximum.accumulate(thresholds[::-1])[::-1].tolist())


def _tail_level(evidence: Floats, levels: Floats, presses: Indices, allowed: float) -> float:
    """The level at which a stretch like this has no more than `allowed` presses, with `CONFIDENCE`.

    The few presses near that level would place it badly, so all those in the tail are used: noise
    crosses a level z standard deviations up at a rate in proportion to exp(-z^2 / 2) (Rice 1945).
    Beyond the highest evidence seen, the rate is taken to fall only exponentially.
    """
    if len(evidence) < 2 or not np.ptp(evidence):
        return LEAST_THRESHOLD
    middle = float(np.median(evidence))
    sd = math.sqrt(np.mean((evidence[evidence >= middle] - middle) ** 2)) or float(evidence.std())
    z = np.maximum(levels - middle, 0) / sd
    shape = np.exp(-np.minimum(z**2 / 2, 500))
    counted = presses.sum() / shape.sum() * shape[-1]
    at_zero = poisson_upper(round(counted), CONFIDENCE) / shape[-1]
    exponent = max(math.log(at_zero / allowed), 0)
    highest_z = max((evidence.max() - middle) / sd, 1)
    if exponent > highest_z**2 / 2:
        return middle + sd * (exponent / highest_z + highest_z / 2)
    return middle + sd * math.sqrt(2 * exponent)
