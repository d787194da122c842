"""Finding whether the order of the trials gives their labels away, and keeping that out of a model.

If task and rest alternate, a decoder that looks back at the last trial knows the present one. If
they come in blocks, so does one that follows any slow drift. Both pass cross-validation, and fail
at home, where efforts keep to no order.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np
from scipy import stats

from brainswitch.lab.signals import HOP_S, MODALITY_NAMES, Floats, Indices, Modality
from brainswitch_host.methods.recipes.recipe import BranchRecipe, Recipe
from brainswitch_host.training.evaluation.timeline import GRACE_S, Timeline, Trial

Pattern = Literal["alternation", "blocks"]
_Neighbours = Sequence[tuple[Trial, Trial]]

MAX_P = 0.003
"""The one-sided level of the test for a pattern: just enough to find it in 12 alternating trials,
the fewest that can train.
"""
MAX_REPEATS = 0.25
"""Trials alternate if the rarer class repeats at most this share as often as chance would have it.

Shuffling in fours, as `record` does, gives 0.75.
"""
MAX_CHANGES = 0.55
"""Trials come in blocks if the class changes at most this share as often as chance would have it.

Blocks of four give 0.5.
"""
MIN_PATTERNED_SHARE = 1 / 3
"""Files with a pattern count, even among files without, once they hold this share of the trials."""
SHORT_PAUSE_QUANTILE = 0.25  # So that one odd pause decides nothing, but every second one does.
CONTRAST_WINDOWS = 2  # How far back the drift tracker's contrast reads, in feature windows.
MAX_BLOCK_P = 0.05
"""The one-sided level at which whole blocks must differ. Three of each class can just reach it."""

ADVICE = "Record the trials in random order, as the record command does."
DRIFT_ADVICE = (
    "The trials come in blocks, and whole blocks of task and of rest differed no more than slow "
    f"drift could make them. {ADVICE}"
)
_DESCRIPTIONS: dict[Pattern, str] = {
    "alternation": "task and rest take turns",
    "blocks": "task and rest come in blocks",
}


@dataclass(frozen=True, eq=False)
class TrialOrder:
    """What one trial's label tells of the next one's."""

    pattern: Pattern | None
    """None if it tells too little to matter, as in a random order."""
    pause_s: float
    """A short pause from one trial's end to the next one's cue."""
    block_of_trial: Indices
    """Numbers each run of trials of one class in one file."""

    @classmethod
    def of(cls, timeline: Timeline) -> "TrialOrder":
        first_hops = [int(each.onset_s / HOP_S) for each in timeline.trials]
        file_of_trial = timeline.recording_of_hop[first_hops]
        by_file = [
            list(pairwise(timeline.trials[each] for each in np.flatnonzero(file_of_trial == file)))
            for file in range(timeline.cued_recordings)
        ]
        pauses_s = [after.onset_s - before.end_s for each in by_file for before, after in each]
        pause_s = max(float(np.quantile(pauses_s or [0.0], SHORT_PAUSE_QUANTILE)), 0.0)
        starts_block = np.diff(2 * file_of_trial + timeline.is_task, prepend=-1) != 0
        return cls(_pattern_in_files(by_file), pause_s, np.cumsum(starts_block) - 1)

    def confined(self, recipe: Recipe) -> Recipe:
        """The recipe without any look back that would reach a telltale trial."""
        if not self.pattern:
            return recipe
        branches = {name: self._confined(each) for name, each in recipe.branches.items()}
        return replace(recipe, branches=branches)

    def own_span_s(self, trial_s: float, settle_s: float) -> tuple[float, float]:
        """The times from a cue between which a score shows no telltale neighbour."""
        if not self.pattern:
            return 0.0, np.inf
        return max(settle_s - self.pause_s, 0.0), trial_s + self.pause_s

    def could_be_drift(self, trial_means: Floats, timeline: Timeline) -> bool:
        """Whether the trials come in blocks that the held-out evidence does not rank by class.

        A block's trials share its drift, so a test against chance may count each block only once.
        """
        if self.pattern != "blocks":
            return False
        sizes = np.bincount(self.block_of_trial)
        means = np.bincount(self.block_of_trial, np.nan_to_num(trial_means)) / sizes
        is_task = np.bincount(self.block_of_trial, timeline.is_task) > 0
        test = stats.mannwhitneyu(means[is_task], means[~is_task], alternative="greater")
        return bool(test.pvalue > MAX_BLOCK_P + 1e-9)

    def warnings(self, recipe: Recipe, modalities: Sequence[Modality]) -> list[str]:
        if not self.pattern:
            return []
        done = "The decoder was kept from looking back at the trial before"
        if self.pattern == "blocks":
            done += ", and is judged on whole blocks"
        caveats = [
            f" {MODALITY_NAMES[name]} is measured against a baseline that reaches into that trial, "
            "so its figures may still flatter."
            for name in modalities
            if recipe.branches[name].memory_s - recipe.branches[name].settle_s > self.pause_s
        ]
        return [
            f"The order of the trials gives their labels away: {_DESCRIPTIONS[self.pattern]}. "
            f"{done}, since efforts at home keep to no order.{''.join(caveats)} {ADVICE}"
        ]

    def _confined(self, branch: BranchRecipe) -> BranchRecipe:
        # A trial's first labelled window starts at its cue, and an effort outlasts its trial.
        free_s = self.pause_s - GRACE_S
        kept = [index for index, age_s in enumerate(branch.context_s) if age_s <= free_s]
        return replace(
            branch,
            context_s=tuple(branch.context_s[index] for index in kept),
            context_weights=tuple(branch.context_weights[index] for index in kept),
            contrast=branch.contrast if CONTRAST_WINDOWS * branch.settle_s <= free_s else 0.0,
        )


def _pattern_in_files(by_file: Sequence[_Neighbours]) -> Pattern | None:
    """The pattern of all the files together, or else one that enough of them have alone."""
    everything = [pair for each in by_file for pair in each]
    if pattern := _pattern(everything):
        return pattern
    own = [(_pattern(each), len(each)) for each in by_file]
    for pattern in _DESCRIPTIONS:
        pairs = sum(count for found, count in own if found == pattern)
        if pairs > MIN_PATTERNED_SHARE * len(everything):
            return pattern
    return None


def _pattern(neighbours: _Neighbours) -> Pattern | None:
    """A pattern that is both strong and, by Fisher's exact test, unlikely to be luck."""
    counts = np.zeros((2, 2), dtype=int)
    for before, after in neighbours:
        counts[int(before.is_task), int(after.is_task)] += 1
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / max(len(neighbours), 1)
    rarer = expected.diagonal().argmin()
    if counts[rarer, rarer] <= MAX_REPEATS * expected[rarer, rarer]:
        return "alternation" if stats.fisher_exact(counts, "less").pvalue <= MAX_P else None
    if np.fliplr(counts).trace() <= MAX_CHANGES * np.fliplr(expected).trace():
        return "blocks" if stats.fisher_exact(counts, "greater").pvalue <= MAX_P else None
    return None
