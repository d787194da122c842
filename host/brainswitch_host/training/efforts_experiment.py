"""An experiment on several efforts, which share its measurements and its folds."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from brainswitch.lab.decoding import Branch, DriftSettings
from brainswitch.lab.signals import Indices
from brainswitch_host.training.branch import BranchFit
from brainswitch_host.training.branch_export import export_branches
from brainswitch_host.training.effort_contrast import shows
from brainswitch_host.training.effort_responses import REST, UNUSED
from brainswitch_host.training.effort_rules import EffortsRuleMaker, branch_name
from brainswitch_host.training.experiment import Experiment, HeldOut
from brainswitch_host.training.rules import RuleMaker

Group = tuple[str, ...]
"""The names of efforts that are used as one."""


class EffortsExperiment(Experiment):
    """Gives each group of efforts a branch for each sensor, against rest and the other efforts.

    `parts` are those problems, one for each group. The timeline and `branches` stay those of
    `pooled`, whose task is any effort. An effort that is in no group is not used.
    """

    def __init__(self, pooled: Experiment, parts: Mapping[Group, Experiment]) -> None:
        vars(self).update(vars(pooled), _own_rule_maker=None)
        self.parts = list(parts.values())
        group_of = {name: index for index, group in enumerate(parts) for name in group}
        self.efforts = tuple(replace(each, group=group_of.get(each.name)) for each in self.efforts)
        self.settle_s = self.settle_s | {
            branch_name(sensor, group): settle_s
            for sensor, settle_s in self.settle_s.items()
            for group in range(len(parts))
        }

    @property
    def kinds(self) -> Indices:
        """Each trial's group; else `REST`, or `UNUSED`."""
        kinds = np.where(self.timeline.is_task, UNUSED, REST)
        for group, part in enumerate(self.parts):
            kinds[part.timeline.is_task] = group
        return kinds

    def could_be_drift(self, held_out: HeldOut) -> bool:
        """Whether slow drift could explain every group, each judged in its own order of trials."""
        return not any(map(shows, self.parts))

    def above_chance(self, held_out: HeldOut) -> bool:
        """It is also enough that every group stands out from all the other trials.

        That test is the surer one when rest has no more trials than each effort.
        """
        return all(map(shows, self.parts)) or super().above_chance(held_out)

    def choices(self) -> dict[str, str]:
        return {
            branch_name(sensor, group): choice
            for group, part in enumerate(self.parts)
            for sensor, choice in part.choices().items()
        }

    def _exported(self, drift: Mapping[str, DriftSettings]) -> dict[str, Branch]:
        nothing, choices = np.zeros(len(self.timeline), dtype=bool), self.choices()
        branches: dict[str, Branch] = {}
        for sensor in self.branches:
            names = [branch_name(sensor, each) for each in range(len(self.parts))]
            fits = [BranchFit(part.branches[sensor].data, nothing) for part in self.parts]
            chosen = [(fit, choices[name]) for fit, name in zip(fits, names, strict=True)]
            for name, branch in zip(names, export_branches(chosen), strict=True):
                branches[name] = replace(branch, drift=drift.get(name))
        return branches

    def _new_rule_maker(self, judged_fold: int | None) -> RuleMaker:
        makers = [part.rule_maker(judged_fold) for part in self.parts]
        return EffortsRuleMaker.of(makers, self.timeline)
