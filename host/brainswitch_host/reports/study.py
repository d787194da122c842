"""The researcher's page about a study."""

from collections.abc import Sequence
from pathlib import Path

from brainswitch_host.reports.page import Picture, plotted, write_page
from brainswitch_host.reports.plots import study as plots
from brainswitch_host.study.design import Case, Pair
from brainswitch_host.study.results import Failure
from brainswitch_host.study.summary import Group
from brainswitch_host.study.switches import switch_tests
from brainswitch_host.study.tables import mean_rows, result_rows


def write_study_report(
    groups: Sequence[Group], failures: Sequence[tuple[Case, Failure]], path: Path
) -> None:
    results = [(person, each) for group in groups for person, each in group.results.items()]
    signals = [signal for _, each in results for signal in each.signals.values()]
    warnings = [f"{person}: {warning}" for person, each in results for warning in each.warnings]
    write_page(
        path,
        "study.html",
        sections=[
            {
                "group": group,
                "means": list(mean_rows(group)),
                "rows": list(result_rows(group)),
                "folds": sorted({each.folds for each in group.results.values()}),
                "pictures": _pictures(group),
            }
            for group in groups
        ],
        switches=[_switches(groups, pair) for pair in dict.fromkeys(e.pair for e in groups)],
        people=len({person for person, _ in results}),
        origins=sorted({each.simulated for _, each in results}),
        optimistic=any(each.optimistic is not None for each in signals),
        failures=_failure_lines(failures),
        warnings=list(dict.fromkeys(warnings)),
    )


def _switches(groups: Sequence[Group], pair: Pair) -> dict[str, object]:
    own = [each for each in groups if each.pair == pair]
    recipes = {each.recipe.name: each.results for each in own}
    return {
        "pair": pair,
        "means": {each.recipe.name: next(mean_rows(each)) for each in own},
        "tests": [each for each in switch_tests(groups) if each.pair == pair],
        "same_folds": len({(each.recipe.folds, each.recipe.fold_order) for each in own}) == 1,
        "same_people": len({frozenset(each.results) for each in own}) == 1,
        "trade_off": plotted(plots.plot_switches, recipes, height_in=3.3),
        "by_person": plotted(plots.plot_hits_by_person, recipes, height_in=3.3),
    }


def _failure_lines(failures: Sequence[tuple[Case, Failure]]) -> list[str]:
    """A line for each failure. A reason that several of a person's cases share is given once."""
    alike: dict[tuple[str, str], list[Case]] = {}
    for case, failure in failures:
        alike.setdefault((case.person.name, failure.reason), []).append(case)
    return [
        f"{cases[0] if len(cases) == 1 else f'{person} ({len(cases)} cases)'}: {reason}"
        for (person, reason), cases in alike.items()
    ]


def _pictures(group: Group) -> dict[str, Picture]:
    results, signals = list(group.results.values()), group.signals
    accuracies = [{name: each.measures(name).accuracy for name in each.signals} for each in results]
    bound = max(each.measures(each.whole).chance_bound for each in results)
    curves = {signal: group.curves(signal) for signal in signals}
    pictures = {
        "accuracy": plotted(plots.plot_accuracy_by_person, accuracies, signals, bound),
        "over_time": plotted(
            plots.plot_accuracy_over_time, {name: each[:2] for name, each in curves.items()}
        ),
        "rate": plotted(
            plots.plot_rate_over_time, {name: each[::2] for name, each in curves.items()}
        ),
    }
    weights = [
        {name: own.weight for name, own in each.signals.items() if own.weight is not None}
        for each in results
    ]
    if weighted := [name for name in signals if any(name in each for each in weights)]:
        pictures["weights"] = plotted(plots.plot_weights, weights, weighted)
    return pictures
