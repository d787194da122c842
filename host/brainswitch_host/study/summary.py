"""Across people: means, information transfer rates, and whether fusion beats EEG alone."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special, stats

from brainswitch.lab.signals import Floats
from brainswitch_host.methods.recipes.recipe import Recipe
from brainswitch_host.study.design import Case, Pair
from brainswitch_host.study.results import Failure, Result
from brainswitch_host.training.signals import FUSED

EEG = "EEG"


@dataclass(frozen=True)
class FusionTest:
    """A test of whether fusion is more accurate than EEG alone.

    It is paired by person, and one-sided as in the papers.
    """

    people: int
    better: int
    worse: int
    mean_gain: float
    wilcoxon_p: float
    t_test_p: float | None
    holm_p: float = 1.0
    """Wilcoxon's, corrected for all the tests in the study."""


@dataclass(frozen=True, eq=False)
class Group:
    """Everyone's results for one recipe and class pair."""

    recipe: Recipe
    pair: Pair
    results: dict[str, Result]
    test: FusionTest | None

    @property
    def signals(self) -> list[str]:
        names = dict.fromkeys(name for each in self.results.values() for name in each.signals)
        return sorted(names, key=lambda name: name != FUSED)

    def having(self, signal: str) -> list[Result]:
        return [each for each in self.results.values() if signal in each.signals]

    def curves(self, signal: str) -> tuple[Floats, Floats, Floats]:
        """The times that everyone's trials reach; the mean accuracy and bits a minute at each."""
        own = [each.signals[signal] for each in self.having(signal)]
        times_s = np.array(sorted(set.intersection(*(set(each.times_s) for each in own))))
        accuracies = np.array([np.compress(np.isin(e.times_s, times_s), e.accuracies) for e in own])
        return times_s, accuracies.mean(axis=0), bits_per_min(accuracies, times_s).mean(axis=0)


def groups_of(outcomes: Iterable[tuple[Case, Result | Failure]]) -> list[Group]:
    members: dict[tuple[str, Pair], tuple[Recipe, dict[str, Result]]] = {}
    for case, outcome in outcomes:
        _, results = members.setdefault((case.recipe.name, case.pair), (case.recipe, {}))
        if isinstance(outcome, Result):
            results[case.person.name] = outcome
    groups = [
        Group(recipe, pair, results, fusion_test(results.values()))
        for (_, pair), (recipe, results) in members.items()
        if results
    ]
    corrected = iter(holm([each.test.wilcoxon_p for each in groups if each.test]))
    return [
        replace(each, test=replace(each.test, holm_p=next(corrected))) if each.test else each
        for each in groups
    ]


def bits_per_min(accuracy: Floats, time_s: Floats) -> Floats:
    """Wolpaw's rate for two classes, with no pause between decisions. 0 at or below chance."""
    accuracy = np.maximum(accuracy, 0.5)
    entropy = (special.entr(accuracy) + special.entr(1 - accuracy)) / math.log(2)
    return (1 - entropy) * 60 / time_s


def fusion_test(results: Iterable[Result]) -> FusionTest | None:
    fused = [each for each in results if {FUSED, EEG} <= each.signals.keys()]
    if not fused:
        return None
    gains = paired_gains((e.measures(FUSED).accuracy, e.measures(EEG).accuracy) for e in fused)
    t_test_p = None
    if np.ptp(gains) > 0:
        t_test_p = float(stats.ttest_1samp(gains, 0, alternative="greater").pvalue)
    return FusionTest(
        people=len(gains),
        better=int((gains > 0).sum()),
        worse=int((gains < 0).sum()),
        mean_gain=float(gains.mean()),
        wilcoxon_p=wilcoxon_p(gains, "greater"),
        t_test_p=t_test_p,
    )


def paired_gains(pairs: Iterable[tuple[float, float]]) -> Floats:
    """Each pair's difference, rounded so that equal gains tie in a ranking."""
    return np.round([first - second for first, second in pairs], 12)


def wilcoxon_p(gains: Floats, alternative: Literal["greater", "two-sided"]) -> float:
    changes = gains[gains != 0]
    if len(changes) > 1:
        return float(stats.wilcoxon(changes, alternative=alternative).pvalue)
    return 0.5 if alternative == "greater" and changes.sum() > 0 else 1.0


def mcnemar_p(result: Result) -> float | None:
    """McNemar's exact one-sided p, for fusion correcting more of the trials than it spoils."""
    if not {FUSED, EEG} <= result.signals.keys():
        return None
    fused, eeg = result.correct(FUSED), result.correct(EEG)
    return float(stats.binom.sf((fused & ~eeg).sum() - 1, (fused != eeg).sum(), 0.5))


def holm(p_values: Sequence[float]) -> list[float]:
    order = np.argsort(p_values)
    stepped = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return np.minimum(stepped, 1)[np.argsort(order)].tolist()
