"""Fitting one branch, with all the candidates of its search, to one set of hops."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d

from brainswitch.lab.features import context_hops
from brainswitch.lab.signals import HOP_S, Flags, Floats, Indices
from brainswitch.support.errors import InputError
from brainswitch_host.methods.recipes.recipe import BranchRecipe
from brainswitch_host.methods.selection import LassoSelector, RankSumSelector
from brainswitch_host.training.evaluation.timeline import Timeline, name_files
from brainswitch_host.training.feature_tables import Measured
from brainswitch_host.training.linear import Scaling, fit_linear
from brainswitch_host.training.session_weights import recording_weights, resting_offsets, thinned

WINDOWS_PER_LENGTH = 4
"""Training windows for each window's length of signal. More overlap adds training time and no
information.
"""
MAX_ROWS, MIN_ROWS, MAX_ROW_BYTES = 2400, 800, 40 * 2**20
"""What one fit may hold. Beyond that, the windows that it learns from are spread more thinly."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """One linear classifier of a recipe's search, and the feature columns that it reads."""

    columns: Indices
    weights: Floats
    """(windows, columns): the present window, then those of the context."""
    intercept: float


class BranchData:
    """A branch's measurements, and the hops that it can learn from."""

    def __init__(
        self, name: str, recipe: BranchRecipe, features: Mapping[str, Measured], timeline: Timeline
    ) -> None:
        self.name, self.recipe, self.timeline = name, recipe, timeline
        self.features = features
        self.valid: Flags = np.logical_and.reduce([each.valid for each in features.values()])
        self.trial_of_hop = np.where(self.valid, timeline.trial_of_hop(recipe.settle_s), -1)
        in_trial = self.trial_of_hop >= 0
        self.is_task = in_trial & timeline.is_task[self.trial_of_hop]
        between_efforts = self.valid & ~timeline.showing_effort(recipe.settle_s)
        self.labelled = in_trial | between_efforts if recipe.background else in_trial

    def labelled_without(self, hidden: Flags) -> Flags:
        return self.labelled & self.timeline.known_without(hidden, self.recipe.settle_s)

    def training_hops(self, held_out: Flags) -> Indices:
        """Labelled hops whose windows share no sample with a held-out hop's.

        Nor do their running baselines, unless there are too few trials to afford that.
        """
        known = self.labelled_without(held_out)
        for reach_s in self.recipe.reach_s, self.recipe.settle_s:
            apart = known & ~maximum_filter1d(held_out, 2 * round(reach_s / HOP_S) - 1)
            if self._has_both_classes(apart):
                break
        else:
            raise InputError(
                f"{name_files(self.timeline.recordings)}: too few trials have usable {self.name} "
                "signal for windows this long. Record more trials, check the sensor, or leave it "
                "out with --use."
            )
        hops = np.flatnonzero(apart)
        shortest_s = min(each.plan.window_s for each in self.features.values())
        stride = max(1, int(shortest_s / HOP_S / WINDOWS_PER_LENGTH))
        # Counted from the start of each run of hops, so that no trial is passed over.
        run_starts = np.maximum.accumulate(np.where(np.diff(hops, prepend=-2) > 1, hops, 0))
        return hops[(hops - run_starts) % stride == 0]

    def training_rows(self, held_out: Flags) -> tuple[Indices, Floats]:
        """As many of the `training_hops` as a fit may hold, and how much each counts."""
        hops = self.training_hops(held_out)
        weights = np.ones(len(hops))
        if half_life_min := self.recipe.half_life_min:
            by_recording = recording_weights(self.timeline, half_life_min)
            weights = by_recording[self.timeline.recording_of_hop[hops]]
        row_bytes = sum(each.values[0].nbytes for each in self.features.values())
        max_rows = min(max(MAX_ROW_BYTES // row_bytes, MIN_ROWS), MAX_ROWS)
        rows, weights = thinned(weights, self.is_task[hops], max_rows)
        return hops[rows], weights

    def _has_both_classes(self, hops: Flags) -> bool:
        tasks = self.timeline.is_task[np.unique(self.trial_of_hop[hops & (self.trial_of_hop >= 0)])]
        return bool(min(tasks.sum(), (~tasks).sum()) >= 2)


class BranchFit:
    """Every candidate of the recipe's search, by name, fitted without the held-out hops."""

    def __init__(self, data: BranchData, held_out: Flags) -> None:
        self.data = data
        self._features = list(data.features.values())
        self._ages = context_hops(data.recipe.context_s)
        hops, weights = data.training_rows(held_out)
        self.learners: list[Any] = [each.plan.learner() for each in self._features]
        parts = [
            learner.fit_transform(each.at(hops), data.is_task[hops])
            for learner, each in zip(self.learners, self._features, strict=True)
        ]
        self._edges = np.cumsum([0, *(part.shape[1] for part in parts)])
        self.scalings = [
            _scaling(each, part) for each, part in zip(self._features, parts, strict=True)
        ]
        present = _joined([s.apply(part) for s, part in zip(self.scalings, parts, strict=True)])
        windows = [present, *(self._earlier(hops, age) for age in self._ages[1:])]
        if data.recipe.half_life_min:
            recording = data.timeline.recording_of_hop[hops]
            offsets = resting_offsets(present, recording, ~data.is_task[hops])
            for window in windows:
                window -= offsets
        self.candidates = dict(self._search(windows, hops, weights))

    def scores(self, hops: Flags) -> dict[str, Floats]:
        """Each candidate's score at these hops; NaN elsewhere, and where there are no features."""
        scores = np.full((len(self.candidates), len(hops)), np.nan)
        if len(wanted := np.flatnonzero(hops & self.data.valid)):
            scores[:, wanted] = self.scores_from(self._features, wanted)
        return dict(zip(self.candidates, scores, strict=True))

    def scores_from(self, features: Sequence[Measured], hops: Indices) -> Floats:
        """(candidates, hops), from these measurements of the branch's feature sets."""
        windows, candidates = len(self._ages), self.candidates.values()
        weights = np.zeros((self._edges[-1], windows, len(candidates)))
        for index, each in enumerate(candidates):
            weights[each.columns, :, index] = each.weights.T
        scores = np.array([each.intercept for each in candidates])
        for index, measured in enumerate(features):
            # Each hop is weighed once, for all the windows that it will be.
            needed, rows = np.unique(measured.earlier(hops, self._ages), return_inverse=True)
            own = weights[self._edges[index] : self._edges[index + 1]]
            batches = self._scaled(index, measured, needed)
            terms = np.concatenate([np.tensordot(batch, own, 1) for batch in batches])
            scores = scores + terms[rows.reshape(windows, -1), np.arange(windows)[:, None]].sum(0)
        return scores.T

    def read_from(self, index: int, name: str) -> tuple[Indices, Floats]:
        """The features that a candidate reads from one feature set, and their weights."""
        candidate, (start, stop) = self.candidates[name], self._edges[index : index + 2]
        own = (candidate.columns >= start) & (candidate.columns < stop)
        return candidate.columns[own] - start, candidate.weights[:, own]

    def _scaled(self, index: int, measured: Measured, hops: Indices) -> Iterator[Floats]:
        for batch in measured.batches(hops):
            yield self.scalings[index].apply(self.learners[index].transform(batch))

    def _earlier(self, hops: Indices, age: int) -> Floats:
        return _joined(
            [
                np.concatenate([*self._scaled(index, each, each.earlier(hops, [age])[0])])
                for index, each in enumerate(self._features)
            ]
        )

    def _search(
        self, windows: Sequence[Floats], hops: Indices, row_weights: Floats
    ) -> Iterator[tuple[str, Candidate]]:
        """Fit every combination of feature variant, selection and cost.

        Features are chosen by the present window, and bring their context with them.
        """
        recipe, is_task = self.data.recipe, self.data.is_task[hops]
        costs = recipe.costs if recipe.classifier != "lda" else recipe.costs[:1]
        shares = (1.0, *recipe.context_weights)
        for variant, offered in self._variants():
            for (level, columns), cost in product(self._select(windows[0], offered, hops), costs):
                joined = _side_by_side(windows, shares, columns)
                flat, intercept = fit_linear(recipe.classifier, cost, joined, is_task, row_weights)
                weights = flat.reshape(len(shares), -1) * np.array(shares)[:, None]
                words = [*variant, level, f"C = {cost:g}" if len(costs) > 1 else ""]
                yield ", ".join(filter(None, words)), Candidate(columns, weights, intercept)

    def _variants(self) -> Iterator[tuple[list[str], Indices]]:
        """Every combination of one variant from each feature set."""
        choices = [
            [
                (name, columns + start)
                for name, columns in each.plan.variants(each.stage, int(width)).items()
            ]
            for each, start, width in zip(
                self._features, self._edges[:-1], np.diff(self._edges), strict=True
            )
        ]
        for combination in product(*choices):
            names, columns = zip(*combination, strict=True)
            yield list(names), np.concatenate(columns)

    def _select(
        self, features: Floats, offered: Indices, hops: Indices
    ) -> list[tuple[str, Indices]]:
        recipe = self.data.recipe
        if recipe.selector == "none":
            return [("", offered)]
        # A trial's windows overlap, so a test of significance may count each trial only once.
        in_trial = self.data.trial_of_hop[hops] >= 0
        features, hops = features[in_trial], hops[in_trial]
        _, starts, counts = np.unique(
            self.data.trial_of_hop[hops], return_index=True, return_counts=True
        )
        means = np.add.reduceat(features[:, offered], starts) / counts[:, None]
        is_task = self.data.is_task[hops[starts]]
        if recipe.selector == "lasso":
            lasso = LassoSelector(most=max(recipe.counts)).fit(means, is_task)
            return [
                (f"{count} features", offered[lasso.set_params(count=count).get_support()])
                for count in recipe.counts
            ]
        rank_sum = RankSumSelector().fit(means, is_task)
        return [
            (f"features at p < {p:g}", offered[rank_sum.set_params(p=p).get_support()])
            for p in recipe.p_values
        ]


def _joined(feature_sets: Sequence[Floats]) -> Floats:
    return feature_sets[0] if len(feature_sets) == 1 else np.hstack(feature_sets)


def _side_by_side(windows: Sequence[Floats], shares: Sequence[float], columns: Indices) -> Floats:
    """These columns of each window in turn, times its share, with as little copying as may be."""
    joined = np.empty((len(windows[0]), len(windows), len(columns)), np.result_type(*windows))
    is_all = np.array_equal(columns, np.arange(windows[0].shape[1]))
    for index, (share, each) in enumerate(zip(shares, windows, strict=True)):
        np.multiply(share, each if is_all else each.take(columns, 1), out=joined[:, index])
    return joined.reshape(len(joined), -1)


def _scaling(measured: Measured, features: Floats) -> Scaling:
    plan, count = measured.plan, features.shape[1]
    scaling = Scaling.of(features, standardised=plan.standardised)
    return replace(scaling, scale=scaling.scale / plan.emphasis(measured.stage, count))
