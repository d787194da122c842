"""This decides whether the switch can do without the electrodes that have failed."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import combinations

from brainswitch.decoder.sensors.reading import Quality
from brainswitch.decoder.stage import Stage

MAX_COST = 0.4
"""The switch may lose this share of its presses and still be said to work.

Chosen by judgement; no fit to recordings is on record.
"""
MAX_NAMED = 4
"""A message names at most this many electrodes."""


class RequiredElectrodes:
    """This counts the sensor as lost while an electrode that the switch needs has failed."""

    def __init__(self, stage: Stage, channels: Sequence[str]) -> None:
        self._columns = {name: column for column, name in enumerate(channels)}
        self._costs: list[list[float]] | None = None
        if "loss_costs" in stage.arrays:
            costs = stage.array("loss_costs", len(channels), len(channels))
            if costs.min() < 0 or costs.max() > 1:
                raise ValueError("eeg: loss_costs must be from 0 to 1")
            self._costs = costs.tolist()

    def step(self, quality: Quality) -> Quality:
        needed = self._needed(quality.faults.keys() - quality.transient)
        if quality.lost or not needed:
            return quality
        names = ", ".join(needed) if len(needed) <= MAX_NAMED else "them"
        if self._costs is None:
            return replace(quality, lost=f"this model was never tried without {names}")
        return replace(quality, lost=f"the switch needs {names}")

    def _needed(self, failed: Collection[str]) -> list[str]:
        """List the failed electrodes that must be mended for the rest to be dispensable.

        The costliest are picked first.
        """
        if (costs := self._costs) is None:
            return sorted(failed)
        columns = self._columns
        spared, needed = sorted(failed, key=lambda name: (_cost(costs, [columns[name]]), name)), []
        while _cost(costs, [columns[name] for name in spared]) > MAX_COST:
            needed.append(spared.pop())
        return sorted(needed)


def _cost(costs: list[list[float]], lost: list[int]) -> float:
    """Estimate the share of presses that is lost without these electrodes.

    It is the sum of each one's own cost, plus the extra for each two that stood in for each other.
    """
    extras = (costs[a][b] - costs[a][a] - costs[b][b] for a, b in combinations(lost, 2))
    return sum(costs[each][each] for each in lost) + sum(max(each, 0) for each in extras)
