"""Assigning trials, and the time between them, to cross-validation folds."""

import numpy as np
from sklearn.model_selection import StratifiedKFold

from brainswitch.lab.signals import HOP_S, Indices
from brainswitch.support.errors import InputError
from brainswitch_host.methods.recipes.recipe import Recipe
from brainswitch_host.training.evaluation.timeline import Timeline, name_files

MIN_TRIALS_PER_CLASS = 6  # Of each class, for cross-validation.


def assign_folds(timeline: Timeline, recipe: Recipe, seed: int) -> Indices:
    """Each hop's fold. A trial is never split, and the pause after it goes with it."""
    tasks, rests = timeline.is_task.sum(), (~timeline.is_task).sum()
    if min(tasks, rests) < MIN_TRIALS_PER_CLASS:
        raise InputError(
            f"{name_files(timeline.recordings)}: too few trials ({tasks} task, {rests} rest). "
            f"Record at least {MIN_TRIALS_PER_CLASS} of each; 30 or more give a usable switch."
        )
    count = min(recipe.folds, tasks, rests)
    shuffled = recipe.fold_order == "random"
    splitter = StratifiedKFold(count, shuffle=shuffled, random_state=seed if shuffled else None)
    fold_of_trial = np.empty(len(timeline.trials), dtype=np.intp)
    for fold, (_, members) in enumerate(splitter.split(fold_of_trial, timeline.is_task)):
        fold_of_trial[members] = fold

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
