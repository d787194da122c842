"""Small-sample statistics of trials and presses. No SciPy: the base install replays too."""

import math

import numpy as np

from brainswitch.lab.signals import Flags, Floats

Z_95 = 1.959964  # The normal quantile of a two-sided 95 % interval.


def area_under_roc(scores: Floats, is_task: Flags) -> float:
    """The AUC, without scikit-learn's input checks, which would dominate a search."""
    rest, task = np.sort(scores[~is_task]), scores[is_task]
    if not len(rest) or not len(task):
        return 0.5
    beaten = np.searchsorted(rest, task, "left") + np.searchsorted(rest, task, "right")
    return float(beaten.mean() / 2 / len(rest))


def ranks_above_chance(scores: Floats, is_task: Flags) -> bool:
    """Whether task trials outrank rest trials, by a one-sided rank-sum test at 2.5 %."""
    tasks, rests = is_task.sum(), (~is_task).sum()
    error = np.sqrt((tasks + rests + 1) / max(12 * tasks * rests, 1))
    return bool(area_under_roc(scores, is_task) - 0.5 > Z_95 * error)


def effective_trials(tasks: int, rests: int) -> float:
    """The size of a balanced sample that would pin balanced accuracy down as well."""
    return 4 * tasks * rests / (tasks + rests)


def proportion_interval(share: float, trials: float) -> tuple[float, float]:
    """Agresti and Coull's 95 % interval."""
    widened = trials + Z_95**2
    centre = (share * trials + Z_95**2 / 2) / widened
    half = Z_95 * np.sqrt(centre * (1 - centre) / widened)
    return max(0.0, float(centre - half)), min(1.0, float(centre + half))


def poisson_upper(count: int, confidence: float) -> float:
    """The largest mean that could, at this confidence, have given so few events."""
    counts = np.arange(count + 1)
    log_factorials = np.array([math.lgamma(each + 1) for each in counts])
    low, high = 0.0, 2.0 * count + 40
    for _ in range(50):
        mean = (low + high) / 2
        as_few = np.exp(counts * math.log(mean) - mean - log_factorials).sum()
        low, high = (mean, high) if as_few > 1 - confidence else (low, mean)
    return mean


def poisson_interval(count: int) -> tuple[float, float]:
    """Garwood's exact 95 % interval for the mean."""
    return (poisson_upper(count - 1, 0.025) if count else 0.0), poisson_upper(count, 0.975)
