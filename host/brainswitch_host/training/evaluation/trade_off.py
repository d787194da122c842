"""What other thresholds would have done on the held-out evidence."""

from collections.abc import Sequence

import numpy as np

from brainswitch_host.training.evaluation.performance import Performance
from brainswitch_host.training.experiment import Experiment, HeldOut

THRESHOLDS = 60  # How many are tried.


def threshold_sweep(experiment: Experiment, held_out: HeldOut) -> list[Performance]:
    levels = np.linspace(0, np.nanmax(held_out.evidence, initial=0.1), THRESHOLDS + 1)[1:]
    return experiment.trade_off(held_out, levels.tolist())


def hit_rates_within(sweep: Sequence[Performance], budgets_per_min: Sequence[float]) -> list[float]:
    """The most that any threshold caught within each budget of false presses."""
    return [
        max((each.hit_rate for each in sweep if each.false_per_min <= budget), default=0.0)
        for budget in budgets_per_min
    ]
