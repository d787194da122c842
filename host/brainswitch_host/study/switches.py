"""Recipes against each other as switches, paired by person."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from brainswitch_host.study.design import Pair
from brainswitch_host.study.summary import Group, holm, paired_gains, wilcoxon_p

MEASURES = ("matched_hit_rate", "hit_rate", "false_per_min")
"""Fields of a `Result`. The first is the fair one: a lower threshold alone raises the second."""


@dataclass(frozen=True)
class SwitchTest:
    """A two-sided Wilcoxon test between two recipes, over the people for whom both ran."""

    pair: Pair
    recipe: str
    against: str
    measure: str
    people: int
    higher: int
    lower: int
    mean_difference: float
    wilcoxon_p: float
    holm_p: float = 1.0
    """Corrected for all the study's tests of this measure."""


def switch_tests(groups: Sequence[Group]) -> list[SwitchTest]:
    rivals = [
        (one, other)
        for one, other in combinations(groups, 2)
        if one.pair == other.pair and one.results.keys() & other.results.keys()
    ]
    corrected = []
    for measure in MEASURES:
        tests = [_test(one, other, measure) for one, other in rivals]
        p_values = holm([each.wilcoxon_p for each in tests])
        corrected.append([replace(e, holm_p=p) for e, p in zip(tests, p_values, strict=True)])
    return [test for of_rivals in zip(*corrected, strict=True) for test in of_rivals]


def _test(one: Group, other: Group, measure: str) -> SwitchTest:
    gains = paired_gains(
        (getattr(result, measure), getattr(other.results[person], measure))
        for person, result in one.results.items()
        if person in other.results
    )
    return SwitchTest(
        one.pair,
        one.recipe.name,
        other.recipe.name,
        measure,
        people=len(gains),
        higher=int((gains > 0).sum()),
        lower=int((gains < 0).sum()),
        mean_difference=float(gains.mean()),
        wilcoxon_p=wilcoxon_p(gains, "two-sided"),
    )
