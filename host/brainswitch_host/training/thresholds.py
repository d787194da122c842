"""Setting the threshold from the false presses in continuous held-out evidence."""

from collections.abc import Sequence

import numpy as np
from scipy import stats
from scipy.ndimage import median_filter

from brainswitch.lab.decoding import (
    AIMED_SHARE,
    SENSITIVITY_STEPS,
    Course,
    RestingNoise,
    Trigger,
    TriggerSettings,
)
from brainswitch.lab.signals import HOP_S, Flags
from brainswitch_host.methods.statistics import poisson_upper

CONFIDENCE = 0.9  # Of the one-sided Poisson bounds on a count of false presses.
PRIOR_MIN = 30.0
"""The rate that the evidence's spread predicts is trusted as much as this many minutes of it."""
LEVELS = 120  # How many candidate thresholds are tried.
MIN_THRESHOLD = 0.1  # In the units of the evidence, a log-likelihood ratio.


def efforts(course: Course, thresholds: Sequence[float], settings: TriggerSettings) -> Flags:
    """(hops, thresholds): when the device's trigger fires, at each of the rising thresholds."""
    return Trigger(settings).run(course, thresholds)


def minutes_needed(false_per_min: float) -> float:
    """The least rest in which no false press at all would show that the budget holds."""
    return poisson_upper(0, CONFIDENCE) / false_per_min


def calibrate(
    no_control: Course,
    session: Course,
    at_rest: Flags,
    settings: TriggerSettings,
    false_per_min: float,
) -> tuple[float, ...]:
    """A threshold for each sensitivity: the middle one for the budget, each next for twice it.

    A few minutes hold too few false presses to place a threshold by counting. So the count is
    pooled with the rate that the idle evidence's spread predicts, and takes over as signal grows.
    No level is taken at which the idle evidence, or the session as it was cued, clearly broke the
    budget. The last matters when efforts are caught late.
    """
    idle_evidence, cued_evidence = no_control["value"], session["value"]
    at_rest = at_rest & ~np.isnan(cued_evidence)
    known = ~np.isnan(idle_evidence)
    idle_min, rest_min = (max(hops.sum(), 1) * HOP_S / 60 for hops in (known, at_rest))
    budgets = false_per_min * 2.0 ** np.arange(-SENSITIVITY_STEPS, SENSITIVITY_STEPS + 1)
    noise = RestingNoise.of(idle_evidence)
    lowest = max(noise.middle + noise.sd / 2, MIN_THRESHOLD)
    highest = max(
        noise.level_for(AIMED_SHARE * budgets[0]),
        idle_evidence[known].max(initial=lowest),
        cued_evidence[at_rest].max(initial=lowest),
    )
    # Closer together where thresholds usually lie, however high one wild moment was.
    levels = lowest + (highest + 1e-6 - lowest) * np.linspace(0, 1, LEVELS) ** 2
    idle = efforts(no_control, levels.tolist(), settings).sum(axis=0)
    # Far down, evidence stays over a level for so long that presses grow rare again.
    idle = np.maximum.accumulate(idle[::-1])[::-1]
    cued = efforts(session, levels.tolist(), settings)[at_rest].sum(axis=0)
    # A lower threshold turns late hits into timely ones, so the cued count does not only rise.
    # The median of neighbouring levels keeps one lucky level from being chosen.
    cued = median_filter(cued, LEVELS // 10 + 1, mode="nearest")
    expected = (idle + PRIOR_MIN * noise.per_min(levels)) / (idle_min + PRIOR_MIN)
    thresholds = []
    for budget in budgets:
        max_idle, max_cued = stats.poisson.ppf(CONFIDENCE, budget * np.array([idle_min, rest_min]))
        allowed = (expected <= AIMED_SHARE * budget) & (idle <= max_idle) & (cued <= max_cued)
        thresholds.append(float(levels[allowed].min(initial=levels[-1])))
    return tuple(thresholds)
