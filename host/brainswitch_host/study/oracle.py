"""Oracle accuracy: the best over all settings, chosen on the very trials that it is measured on.

Essam et al. 2025 and Khalaf et al. 2019 report this. It is here only for comparison with them.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from brainswitch.lab.signals import Flags, Floats, Indices
from brainswitch_host.methods.fusion import WEIGHT_STEPS, Method, ScoreFusion
from brainswitch_host.training.branch import BranchFit
from brainswitch_host.training.experiment import Experiment
from brainswitch_host.training.rules import JOINED


class OracleAccuracy:
    """Finds the best accuracy that any setting of an experiment reaches."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment = experiment
        self._ratios = {name: self._candidates(name) for name in experiment.branches}

    def best_accuracy(self, branches: Sequence[str]) -> float:
        names = [JOINED] if JOINED in branches else branches
        ratios = [self._ratios[name] for name in names]
        return best_accuracy(ratios, self._experiment.timeline.is_task)

    def _candidates(self, name: str) -> list[Floats]:
        """For each candidate of a branch's search, each trial's held-out log-likelihood ratio."""
        experiment = self._experiment
        timeline, fold_of_hop = experiment.timeline, experiment.fold_of_hop
        data = experiment.branches[name].data
        folds = [fold_of_hop == fold for fold in range(fold_of_hop.max() + 1)]
        fits = [BranchFit(data, held_out).scores(held_out) for held_out in folds]
        last_hops = [timeline.hops(each.onset_s, each.end_s).stop - 1 for each in timeline.trials]
        method: Method = "logistic" if experiment.recipe.fusion == "logistic" else "independent"
        return [
            _held_out_ratios(
                timeline.trial_means(
                    np.select(folds, [fit[candidate] for fit in fits]), data.recipe.settle_s
                ),
                timeline.is_task,
                fold_of_hop[last_hops],
                method,
            )
            for candidate in fits[0]
            if all(candidate in fit for fit in fits)
        ]


def best_accuracy(ratios: Sequence[Sequence[Floats]], is_task: Flags) -> float:
    """Over every choice of one candidate from each branch, and every weighting of the branches."""
    leading = product(range(WEIGHT_STEPS + 1), repeat=len(ratios) - 1)
    weights = np.array(
        [(*each, WEIGHT_STEPS - sum(each)) for each in leading if sum(each) <= WEIGHT_STEPS]
    )
    worth = 0.5 / np.where(is_task, is_task.sum(), (~is_task).sum())
    return max(
        float((((weights @ np.array(chosen) > 0) == is_task) @ worth).max())
        for chosen in product(*ratios)
    )


def _held_out_ratios(
    scores: Floats, is_task: Flags, fold_of_trial: Indices, method: Method
) -> Floats:
    known, ratios = ~np.isnan(scores), np.zeros(len(scores))
    for fold in np.unique(fold_of_trial[known]):
        judged, others = known & (fold_of_trial == fold), known & (fold_of_trial != fold)
        fusion = ScoreFusion(method).fit(scores[others, None], is_task[others])
        ratios[judged] = fusion.decision_function(scores[judged, None])
    return np.nan_to_num(ratios)
