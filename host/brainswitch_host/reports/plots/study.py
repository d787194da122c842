"""Figures that compare signals and recipes across people."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from brainswitch.lab.signals import Floats
from brainswitch_host.reports.plots.style import GUIDE, RECIPES, SIGNALS, legend_above, share_axis
from brainswitch_host.study.results import FALSE_PER_MIN, MATCHED_PER_MIN, Result

SPREAD = 0.1  # How far people's points are moved sideways, in columns.
LONGEST_NAME = 18


def plot_people(
    axes: Axes,
    people: Sequence[Mapping[str, float]],
    names: Sequence[str],
    styles: Mapping[str, Mapping[str, Any]] = SIGNALS,
) -> None:
    """A share for each signal or recipe of each person, joined by a line; a bar at each mean."""
    values = np.array([[each.get(name, np.nan) for name in names] for each in people])
    offsets = np.linspace(-SPREAD, SPREAD, len(people) + 2)[1:-1]
    places = np.arange(len(names)) + offsets[:, None]
    axes.plot(places.T, values.T, color="#c3cbd3", linewidth=0.8)
    for column, name in enumerate(names):
        colour, marker = styles[name]["color"], styles[name].get("marker", "o")
        axes.plot(places[:, column], values[:, column], marker, color=colour, ms=7, mec="white")
        axes.hlines(np.nanmean(values[:, column]), column - 0.25, column + 0.25, color=colour)
    axes.set_xticks(range(len(names)), [name[:LONGEST_NAME] for name in names])
    axes.set_xlim(-0.6, len(names) - 0.4)
    axes.grid(axis="x", visible=False)


def plot_switches(axes: Axes, recipes: Mapping[str, Mapping[str, Result]]) -> None:
    """Plot each recipe's mean trade-off over people, with a mark where training set it."""
    right = FALSE_PER_MIN[-1]
    for (name, results), style in zip(recipes.items(), cycle(RECIPES)):
        curve = np.mean([each.hit_rates for each in results.values()], axis=0)
        # The space keeps a name that starts with an underscore in the legend.
        axes.plot(FALSE_PER_MIN, curve, **style, markevery=[], label=f" {name[:LONGEST_NAME]}")
        rate, hits = np.mean([(e.false_per_min, e.hit_rate) for e in results.values()], axis=0)
        axes.plot(rate, hits, **style, ms=10, mec="white", clip_on=False, zorder=5)
        right = max(right, 1.05 * rate)
    axes.axvline(MATCHED_PER_MIN, **GUIDE)
    axes.set(xlim=(0, right), xlabel="False presses a minute")
    share_axis(axes, "Attempts caught")
    legend_above(axes, 2)


def plot_hits_by_person(axes: Axes, recipes: Mapping[str, Mapping[str, Result]]) -> None:
    people: dict[str, dict[str, float]] = {}
    for name, results in recipes.items():
        for person, result in results.items():
            people.setdefault(person, {})[name] = result.matched_hit_rate
    plot_people(axes, list(people.values()), list(recipes), dict(zip(recipes, cycle(RECIPES))))
    if len(recipes) > 2:
        axes.tick_params(axis="x", labelrotation=20)
    share_axis(axes, "Attempts caught")


def plot_accuracy_by_person(
    axes: Axes, people: Sequence[Mapping[str, float]], signals: Sequence[str], chance_bound: float
) -> None:
    plot_people(axes, people, signals)
    axes.axhline(chance_bound, **GUIDE, label="Chance bound")
    share_axis(axes, "Accuracy", min(0.4, *(min(each.values()) for each in people)))
    legend_above(axes)


def plot_weights(axes: Axes, people: Sequence[Mapping[str, float]], signals: Sequence[str]) -> None:
    plot_people(axes, people, signals)
    axes.set(ylabel="Weight", ylim=(-0.04, 1.04))


def plot_accuracy_over_time(axes: Axes, curves: Mapping[str, tuple[Floats, Floats]]) -> None:
    _plot_curves(axes, curves)
    share_axis(axes, "Accuracy", min(values.min(initial=0.4) for _, values in curves.values()))


def plot_rate_over_time(axes: Axes, curves: Mapping[str, tuple[Floats, Floats]]) -> None:
    _plot_curves(axes, curves)
    axes.set(ylabel="Bits a minute", ylim=(0, max(1.08 * axes.get_ylim()[1], 1)))


def _plot_curves(axes: Axes, curves: Mapping[str, tuple[Floats, Floats]]) -> None:
    for signal, (times_s, values) in curves.items():
        axes.plot(times_s, values, **SIGNALS[signal], marker="o", ms=3.5, label=signal)
    axes.set(xlabel="Time from the cue (s)", xlim=(0, None))
    legend_above(axes, 3 if len(curves) < 4 else 2)
