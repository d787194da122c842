"""One rule for several groups of efforts: each group's own evidence, under one threshold."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from brainswitch.lab.decoding import FusionRule, Term
from brainswitch_host.methods.statistics import area_under_roc
from brainswitch_host.training.evaluation.timeline import Timeline
from brainswitch_host.training.rules import JOINED, RuleMaker


def branch_name(sensor: str, group: int) -> str:
    """The name of the branch that tells one group of efforts from rest and from the others."""
    return f"{sensor}-{group + 1}"


def sensor_of(branch: str) -> str:
    """The sensor that a branch reads, or `JOINED`."""
    return branch.partition("-")[0]


@dataclass(frozen=True, eq=False)
class EffortsRuleMaker(RuleMaker):
    """Fits rules whose terms come from each group's own `RuleMaker`, with the recipe's fusion.

    Its methods take and give the names of sensors, each of which has a branch for every group. A
    sensor has a say in the evidence of just those groups that it shows.
    """

    parts: Sequence[RuleMaker]

    @classmethod
    def of(cls, parts: Sequence[RuleMaker], timeline: Timeline) -> "EffortsRuleMaker":
        """`timeline` has the trials of every effort as its task."""
        named = [
            (branch_name(sensor, group), sensor, part)
            for group, part in enumerate(parts)
            for sensor in part.scores
        ]
        return cls(
            parts[0].recipe,
            timeline,
            settle_s={name: part.settle_s[sensor] for name, sensor, part in named},
            scores={name: part.scores[sensor] for name, sensor, part in named},
            idle_scores={name: part.idle_scores[sensor] for name, sensor, part in named},
            drift={
                name: part.drift[sensor] for name, sensor, part in named if sensor in part.drift
            },
            logs={name: part.logs[sensor] for name, sensor, part in named},
            seen=parts[0].seen,
            parts=parts,
        )

    def ranking(self) -> list[str]:
        return sorted(
            self.parts[0].scores,
            key=lambda sensor: -sum(area_under_roc(*each.trials(sensor)) for each in self.parts),
        )

    def informative(self) -> list[str]:
        useful = {sensor for each in self.parts for sensor in each.informative()}
        return [sensor for sensor in self.ranking() if sensor in useful]

    def terms(self, names: Sequence[str]) -> tuple[Term, ...]:
        terms = []
        for group, part in enumerate(self.parts):
            useful = [sensor for sensor in part.informative() if sensor in names]
            for term in part.terms(useful or names[:1]):
                branches = tuple(branch_name(sensor, group) for sensor in term.branches)
                terms.append(replace(term, branches=branches, group=group))
        return tuple(terms)

    def best_branches(self) -> list[str]:
        return [JOINED] if JOINED in self.parts[0].scores else super().best_branches()

    def _names_in(self, rule: FusionRule) -> set[str]:
        return {*map(sensor_of, rule.branches)}
