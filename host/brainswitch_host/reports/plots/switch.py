"""How a switch behaves: what it catches, how soon, and how far effort stands from rest."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from scipy.ndimage import gaussian_filter1d

from brainswitch.lab.signals import Floats
from brainswitch_host.reports.plots.style import (
    GUIDE,
    INK,
    REST,
    SIGNALS,
    TASK,
    legend_above,
    share_axis,
)
from brainswitch_host.training.evaluation.performance import Performance, TrialMeasures

DENSITY_BINS = 120
EVIDENCE = "Evidence of effort (0 is neutral)"


def plot_trade_off(
    axes: Axes, sweep: Sequence[Performance], chosen: Performance, budget_per_min: float
) -> None:
    """Plot hits against false presses. `sweep` has the performance at each threshold."""
    right = max(4 * budget_per_min, 1.5 * chosen.false_per_min, 2)
    points = sorted([(0.0, 0.0), *((each.false_per_min, each.hit_rate) for each in sweep)])
    rates, hits = np.transpose([*points, (max(right, points[-1][0]), 0)])
    hits = np.maximum.accumulate(hits)
    axes.fill_between(rates, hits, step="post", color=TASK, alpha=0.08, linewidth=0)
    axes.step(rates, hits, where="post", color=TASK, label="Other thresholds")
    point = chosen.false_per_min, chosen.hit_rate
    axes.plot(*point, "o", color=INK, ms=9, mec="white", clip_on=False, zorder=5, label="As set")
    axes.axvline(budget_per_min, **GUIDE, label="Budget")
    axes.set(xlim=(0, right), xlabel="False presses a minute")
    share_axis(axes, "Attempts caught")
    legend_above(axes)


def plot_latency(axes: Axes, performance: Performance, longest_s: float) -> None:
    times_s = [0, *sorted(performance.latencies_s), longest_s]
    caught = np.minimum(np.arange(len(times_s)), performance.hits) / performance.attempts
    axes.fill_between(times_s, caught, step="post", color=TASK, alpha=0.08, linewidth=0)
    axes.step(times_s, caught, where="post", color=TASK, label="Pressed by this time")
    if performance.hits:
        axes.axvline(np.median(performance.latencies_s), **GUIDE, label="Median press")
    axes.set(xlim=(0, longest_s), xlabel="Time from the cue (s)")
    share_axis(axes, "Attempts caught")
    legend_above(axes)


def plot_densities(axes: Axes, task: Floats, rest: Floats, threshold: float) -> None:
    """Plot the evidence's distribution in task and in rest.

    They are smoothed histograms, which unlike a KDE can show evidence that never varies.
    """
    low, high = np.quantile([*task, *rest, 0], [0.002, 0.998])
    low, high = min(low, 0), max(high, threshold)
    edges = np.linspace(low - 0.1 * (high - low), high + 0.1 * (high - low), DENSITY_BINS + 1)
    centres = (edges[1:] + edges[:-1]) / 2
    for label, values, colour, dashes in ("Task", task, TASK, "-"), ("Rest", rest, REST, "--"):
        width = np.clip(0.25 * values.std() / (edges[1] - edges[0]), 1, 4) if len(values) else 1
        density = gaussian_filter1d(np.histogram(values, edges)[0] / max(len(values), 1), width)
        axes.fill_between(centres, density, color=colour, alpha=0.13, linewidth=0)
        axes.plot(centres, density, dashes, color=colour, label=label)
    axes.axvline(threshold, **GUIDE, label="Threshold")
    axes.set(xlim=edges[[0, -1]], xlabel=EVIDENCE, ylabel="How often", yticks=[], ylim=(0, None))
    axes.locator_params(axis="x", nbins=6)
    legend_above(axes)


def plot_response(axes: Axes, times_s: Floats, task: Floats, rest: Floats) -> None:
    """The median and quartiles of (trials, times) of evidence, NaN where there was none."""
    for label, trials, colour, dashes in ("Task", task, TASK, "-"), ("Rest", rest, REST, "--"):
        known = ~np.isnan(trials).all(axis=0)
        if known.any():
            low, middle, high = np.nanquantile(trials[:, known], [0.25, 0.5, 0.75], axis=0)
            axes.fill_between(times_s[known], low, high, color=colour, alpha=0.13, linewidth=0)
            axes.plot(times_s[known], middle, dashes, color=colour, label=label)
    axes.axvline(0, **GUIDE, label="Cue")
    axes.set(xlim=times_s[[0, -1]], xlabel="Time from the cue (s)", ylabel="Evidence of effort")
    legend_above(axes)


def plot_accuracies(axes: Axes, measures: Mapping[str, TrialMeasures]) -> None:
    """Each signal's accuracy and its interval, against what guessing could reach."""
    bound = max(each.chance_bound for each in measures.values())
    left = min(0.4, *(each.accuracy_interval[0] - 0.03 for each in measures.values()))
    axes.axvspan(left, bound, color=INK, alpha=0.07, linewidth=0, label="Within reach of chance")
    for row, (name, each) in enumerate(measures.items()):
        colour = SIGNALS[name]["color"]
        axes.plot(each.accuracy_interval, [row, row], color=colour, solid_capstyle="round")
        axes.plot(each.accuracy, row, "o", color=colour, ms=9, mec="white")
    axes.set_yticks(range(len(measures)), list(measures))
    axes.set(xlim=(left, 1.02), ylim=(len(measures) - 0.4, -0.6), xlabel="Trials told apart")
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.grid(axis="y", visible=False)
    legend_above(axes)


def plot_electrode_costs(axes: Axes, costs: Mapping[str, float], max_cost: float) -> None:
    """Plot the hits lost without each electrode. Over `max_cost`, the switch needs it."""
    rows, shares = np.arange(len(costs)), np.array(list(costs.values()))
    bars = axes.barh(rows, shares, 0.6, color=np.where(shares > max_cost, TASK, REST).tolist())
    axes.bar_label(bars, fmt="{:.0%}", padding=3)
    axes.axvline(max_cost, **GUIDE, label="Needed beyond this")
    axes.set_yticks(rows, [name[:16] for name in costs])
    axes.set(xlim=(0, 1.15), ylim=(len(costs) - 0.4, -0.6), xlabel="Hits lost without it")
    axes.set_xticks(np.linspace(0, 1, 5))
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.grid(axis="y", visible=False)
    legend_above(axes)
