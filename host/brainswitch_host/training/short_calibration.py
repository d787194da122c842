"""Making the model simpler when there is little signal to learn from."""

import math
from dataclasses import replace

from brainswitch.lab.signals import HOP_S
from brainswitch_host.methods.recipes.recipe import BranchRecipe, Recipe
from brainswitch_host.training.evaluation.timeline import Timeline


def sized_to(timeline: Timeline, recipe: Recipe) -> Recipe:
    """The recipe, with each branch simplified as far as the cued signal is short of `ample_min`."""
    cued_min = timeline.spans[timeline.cued_recordings - 1].stop * HOP_S / 60
    branches = {
        name: _simplified(each, cued_min / each.ample_min) if cued_min < each.ample_min else each
        for name, each in recipe.branches.items()
    }
    return replace(recipe, branches=branches)


def _simplified(branch: BranchRecipe, share: float) -> BranchRecipe:
    """The branch for this share of ample signal. Estimates grow surer with its square root.

    Leaving the choice to cross-validation did worse on real training files: a few minutes cannot
    tell two penalties apart.
    """
    trust = math.sqrt(share)
    return replace(
        branch,
        costs=tuple(trust * cost for cost in branch.costs),
        features={name: plan.simplified(trust) for name, plan in branch.features.items()},
    )
