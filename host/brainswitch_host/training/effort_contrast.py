"""How well a group of efforts stands out, from rest and from another group, in out-of-fold scores.

Each takes a group's problem: an `Experiment` that is narrowed to its labels.
"""

from itertools import chain

import numpy as np

from brainswitch.lab.signals import Flags, Floats
from brainswitch_host.training.experiment import Experiment
from brainswitch_host.training.response_models import MIN_T
from brainswitch_host.training.trial_order import TrialOrder


def shows(part: Experiment) -> bool:
    """Whether a group's trials stand out by more than luck or slow drift.

    They must do so against all the others, and against plain rest: an effort that does nothing
    would still differ from the other efforts.
    """
    evidence, is_own = _trial_evidence(part), part.timeline.is_task
    could_be_drift = TrialOrder.of(part.timeline).could_be_drift(evidence, part.timeline)
    is_rest = ~part.timeline.labelled([*chain(*part.labels.values())])
    return not could_be_drift and all(
        _distance_sd(evidence, is_own, others) > 0 for others in (~is_own, is_rest)
    )


def contrast_sd(first: Experiment, second: Experiment) -> float:
    """How far apart two groups' trials lie, in the difference between their evidence."""
    difference = _trial_evidence(first) - _trial_evidence(second)
    return _distance_sd(difference, first.timeline.is_task, second.timeline.is_task)


def _trial_evidence(part: Experiment) -> Floats:
    maker = part.rule_maker(None)
    names = maker.best_branches()
    values = maker.evidence(names)["value"]
    return part.timeline.trial_means(values, max(part.settle_s[name] for name in names))


def _distance_sd(values: Floats, higher: Flags, lower: Flags) -> float:
    """Cohen's d between two sets of trials; 0 if it could be luck."""
    high, low = (values[each & ~np.isnan(values)] for each in (higher, lower))
    if min(len(high), len(low)) < 2:
        return 0.0
    step, variances = high.mean() - low.mean(), np.array([high.var(ddof=1), low.var(ddof=1)])
    error = np.sqrt(variances @ [1 / len(high), 1 / len(low)])
    return float(step / np.sqrt(variances.mean() + 1e-12)) if step > MIN_T * error else 0.0
