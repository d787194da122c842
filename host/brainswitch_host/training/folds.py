"""Assigning trials, and the time between them, to cross-validation folds."""

import numpy as np
from sklearn.model_selection import StratifiedKFold

from brainswitch.lab.signals import HOP_S, Indices
from brainswitch.support.errors import InputError
from brainswitch_host.methods.recipes.recipe import Recipe
from brainswitch_host.training.evaluation.timeline import Timeline, name_files
from brainswitch_host.training.trial_order import TrialOrder

MIN_TRIALS_PER_CLASS = 6  # Of each class, for cross-validation.
MIN_BLOCKS = 3  # Of each class: a nested fit leaves out two folds.


def assign_folds(timeline: Timeline, recipe: Recipe, seed: int, order: TrialOrder) -> Indices:
    """Each hop's fold. A trial is never split, and the pause after it goes with it.

    Nor is a block split, if the trials come in enough of them: its trials share their drift.
    """
    tasks, rests = timeline.is_task.sum(), (~timeline.is_task).sum()
    if min(tasks, rests) < MIN_TRIALS_PER_CLASS:
        raise InputError(
            f"{name_files(timeline.recordings)}: too few trials ({tasks} task, {rests} rest). "
            f"Record at least {MIN_TRIALS_PER_CLASS} of each; 30 or more give a usable switch."
            + "".join(f" File {number}: {note}" for number, note in timeline.notes)
        )
    group_of_trial = _groups(timeline, order)
    is_task = np.bincount(group_of_trial, timeline.is_task) > 0
    count = min(recipe.folds, is_task.sum(), (~is_task).sum())
    shuffled = recipe.fold_order == "random"
    splitter = StratifiedKFold(count, shuffle=shuffled, random_state=seed if shuffled else None)
    fold_of_group = np.empty(len(is_task), dtype=np.intp)
    for fold, (_, members) in enumerate(splitter.split(fold_of_group, is_task)):
        fold_of_group[members] = fold
    fold_of_trial = fold_of_group[group_of_trial]

    onsets_s = np.array([trial.onset_s for trial in timeline.trials])
    fold_of_hop = np.empty(len(timeline), dtype=np.intp)
    for span in timeline.spans:
        time_s = timeline.time_s[span]
        inside = np.flatnonzero((onsets_s >= span.start * HOP_S) & (onsets_s < span.stop * HOP_S))
        if len(inside):
            begun = np.searchsorted(onsets_s[inside], time_s - HOP_S / 100)
            fold_of_hop[span] = fold_of_trial[inside[np.maximum(begun - 1, 0)]]
        else:
            fold_of_hop[span] = np.arange(len(time_s)) * count // max(len(time_s), 1)
    return fold_of_hop


def _groups(timeline: Timeline, order: TrialOrder) -> Indices:
    """For each trial, the number of the group of trials that must share a fold."""
    blocks = order.block_of_trial
    fewest = min(len(set(blocks[each])) for each in (timeline.is_task, ~timeline.is_task))
    return blocks if order.pattern == "blocks" and fewest >= MIN_BLOCKS else np.arange(len(blocks))
