"""Out-of-fold scores, nested: for the model itself, and for each fold that judges it."""

from collections.abc import Iterable

import numpy as np

from brainswitch.lab.signals import Floats, Indices
from brainswitch_host.methods.statistics import area_under_roc
from brainswitch_host.training.branch import BranchData, BranchFit


class CrossFit:
    """One branch fitted without each fold, and without each pair of folds.

    The fit without folds i and j is the inner fit for j while i is judged, and for i while j is,
    which halves the cost of the nesting.
    """

    def __init__(self, data: BranchData, fold_of_hop: Indices) -> None:
        self.data = data
        self._fold_of_hop = fold_of_hop
        self._folds = range(fold_of_hop.max() + 1)
        self._scores: dict[frozenset[int], dict[str, Floats]] = {}
        self._best: dict[int | None, tuple[str, Floats]] = {}
        self.fits: dict[int, BranchFit] = {}
        """The fit without each fold, once `best` has been asked."""

    def best(self, judged_fold: int | None) -> tuple[str, Floats]:
        """The candidate that ranks best, and its out-of-fold score at every hop.

        The judged fold has no say in the choice, nor in any other fold's scores. Its own scores
        come from a fit to all the others.
        """
        if judged_fold not in self._best:
            self._best[judged_fold] = self._rank(judged_fold)
        return self._best[judged_fold]

    def _rank(self, judged_fold: int | None) -> tuple[str, Floats]:
        hidden = [] if judged_fold is None else [judged_fold]
        fits = [self._scores_without([fold, *hidden]) for fold in self._folds]
        every_hop = np.arange(len(self._fold_of_hop))
        stitched = {
            name: np.array([fit[name] for fit in fits])[self._fold_of_hop, every_hop]
            for name in fits[0]
            if all(name in fit for fit in fits)
        }
        seen = self.data.labelled_without(self._fold_of_hop == judged_fold)
        is_task = self.data.is_task[seen]
        name = max(stitched, key=lambda each: area_under_roc(stitched[each][seen], is_task))
        return name, stitched[name]

    def _scores_without(self, folds: Iterable[int]) -> dict[str, Floats]:
        if (key := frozenset(folds)) not in self._scores:
            held_out = np.isin(self._fold_of_hop, list(key))
            fit = BranchFit(self.data, held_out)
            self._scores[key] = fit.scores(held_out)
            if len(key) == 1:
                self.fits[min(key)] = fit
        return self._scores[key]
