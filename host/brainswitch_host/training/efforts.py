"""Choosing how to use a person's efforts: apart where they can be told apart, and else as one."""

import logging
import math
from collections.abc import Sequence
from functools import cache
from itertools import combinations

from brainswitch_host.methods.recipes.recipe import Recipe
from brainswitch_host.recording import Recording
from brainswitch_host.training.effort_contrast import contrast_sd, shows
from brainswitch_host.training.effort_labels import Task
from brainswitch_host.training.efforts_experiment import EffortsExperiment, Group
from brainswitch_host.training.experiment import Experiment
from brainswitch_host.training.options import TrainOptions
from brainswitch_host.training.questions import rehearsed_s

log = logging.getLogger("brainswitch")

MIN_CONTRAST_SD = 1.2
"""Two efforts are used as one if their trials lie closer than this, in deviations of their noise.

At this distance, about one effort in four is taken for the other.
"""
CLEAR_CONTRAST_SD, QUICK_S = 2.5, 35.0
"""Efforts are kept apart if they lie this far apart, and rehearse a yes or no in this time."""
MAX_TIME_RATIO = 0.7
"""Others are kept apart only if that takes at most this share of the time with the efforts as one.

Rehearsal flatters several efforts more than one, since more is fitted to the same trials. The value
was chosen by judgement.
"""


def experiment_for(
    recordings: Sequence[Recording],
    task: Task,
    rest: Sequence[str],
    recipe: Recipe,
    options: TrainOptions,
    idle: Sequence[Recording] = (),
) -> Experiment:
    """The experiment that makes the best use of the task's efforts, by out-of-fold scores."""
    pooled = Experiment(recordings, task, rest, recipe, options, idle)

    @cache
    def part(group: Group) -> Experiment:
        log.info("Learning the effort %s", " or ".join(group))
        return pooled.narrowed([label for name in group for label in pooled.labels[name]])

    groups: list[Group] = [(name,) for name in pooled.labels]
    while len(groups) > 1:
        contrasts = {(a, b): contrast_sd(part(a), part(b)) for a, b in combinations(groups, 2)}
        closest = min(contrasts, key=contrasts.__getitem__)
        shown = [each for each in groups if shows(part(each))]
        if 1 < len(shown) < len(groups):
            groups = shown
        elif contrasts[closest] < MIN_CONTRAST_SD:
            groups = [sum(closest, ()) if e == closest[0] else e for e in groups if e != closest[1]]
        else:
            apart = EffortsExperiment(pooled, {each: part(each) for each in groups})
            if shown != groups and not apart.above_chance(apart.hold_out()):
                return pooled  # It would be refused, where the efforts as one may still answer.
            is_clear = shown == groups and contrasts[closest] >= CLEAR_CONTRAST_SD
            return apart if _helps(apart, pooled, is_clear=is_clear) else pooled
    return pooled


def _helps(apart: Experiment, pooled: Experiment, *, is_clear: bool) -> bool:
    apart_s = rehearsed_s(apart)
    if is_clear and apart_s <= QUICK_S:
        return True
    log.info("Trying the efforts as one")
    return apart_s < MAX_TIME_RATIO * (rehearsed_s(pooled) if shows(pooled) else math.inf)
