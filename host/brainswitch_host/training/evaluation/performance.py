"""The measures of a switch, the same after training and after a replay."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from brainswitch.lab.signals import HOP_S, Flags, Floats
from brainswitch_host.methods.statistics import (
    area_under_roc,
    effective_trials,
    poisson_interval,
    proportion_interval,
)
from brainswitch_host.training.evaluation.timeline import GRACE_S, Timeline

SCAN_SHARE = 0.95
"""The share of hits that must be quick enough to land on the intended item of a scanning aid."""
SCAN_MARGIN_S = 0.5
"""Added to the scan time for the radio, the output and the aid, which no recording's latency
includes.
"""
MIN_HITS_TO_SCAN = 8


@dataclass(frozen=True)
class TrialMeasures:
    """How well whole trials are classified as task or rest.

    Each trial is called task if its mean evidence is above neutral. Intervals are 95 %.
    """

    task_trials: int
    rest_trials: int
    sensitivity: float
    specificity: float
    accuracy: float
    """Balanced, so chance is 0.5 whatever the counts."""
    accuracy_interval: tuple[float, float]
    auc: float

    @classmethod
    def of(cls, evidence: Floats, is_task: Flags) -> "TrialMeasures":
        """The measures from one value a trial. One with no evidence counts as rest."""
        evidence = np.nan_to_num(evidence)
        tasks, rests = int(is_task.sum()), int((~is_task).sum())
        sensitivity = float(np.mean(evidence[is_task] > 0))
        specificity = float(np.mean(evidence[~is_task] <= 0))
        accuracy = (sensitivity + specificity) / 2
        interval = proportion_interval(accuracy, effective_trials(tasks, rests))
        auc = area_under_roc(evidence, is_task)
        return cls(tasks, rests, sensitivity, specificity, accuracy, interval, auc)

    @property
    def chance_bound(self) -> float:
        """The accuracy that guessing stays under, 39 times in 40."""
        return proportion_interval(0.5, effective_trials(self.task_trials, self.rest_trials))[1]

    @property
    def above_chance(self) -> bool:
        return self.accuracy > self.chance_bound

    def __str__(self) -> str:
        low, high = self.accuracy_interval
        return (
            f"{self.accuracy:.1%} (95% CI {low:.1%} to {high:.1%}), AUC {self.auc:.3f}, "
            f"on {self.task_trials} task and {self.rest_trials} rest trials"
        )


@dataclass(frozen=True)
class Performance:
    """How a switch did: its hits (true positives), false presses, latencies and trial accuracy."""

    trials: TrialMeasures | None
    """The accuracy on whole trials; None unless there was evidence, and trials of both classes."""
    attempts: int
    hits: int
    latencies_s: tuple[float, ...]
    """The time from the cue to the press, for each hit."""
    false_presses: int
    rest_min: float

    @classmethod
    def of(
        cls, timeline: Timeline, evidence: Floats | None, pressed: Flags, settle_s: float
    ) -> "Performance":
        """Measure a switch from its evidence at each hop, and the hops that pressed."""
        is_task = timeline.is_task
        latencies_s = []
        for trial in timeline.trials:
            hops = timeline.hops(trial.onset_s, trial.end_s + GRACE_S)
            if trial.is_task and pressed[hops].any():
                latencies_s.append(float(timeline.time_s[hops][pressed[hops]][0] - trial.onset_s))
        trials = None
        if evidence is not None and is_task.any() and not is_task.all():
            trials = TrialMeasures.of(timeline.trial_means(evidence, settle_s), is_task)
        return cls(
            trials=trials,
            attempts=int(is_task.sum()),
            hits=len(latencies_s),
            latencies_s=tuple(latencies_s),
            false_presses=timeline.presses_outside_efforts(pressed),
            rest_min=max(int((~timeline.in_effort).sum()), 1) * HOP_S / 60,
        )

    @classmethod
    def total(cls, parts: Sequence["Performance"]) -> "Performance":
        """The presses of several recordings together."""
        return cls(
            trials=None,
            attempts=sum(each.attempts for each in parts),
            hits=sum(each.hits for each in parts),
            latencies_s=tuple(latency_s for each in parts for latency_s in each.latencies_s),
            false_presses=sum(each.false_presses for each in parts),
            rest_min=sum(each.rest_min for each in parts),
        )

    @property
    def hit_rate(self) -> float:
        return self.hits / max(self.attempts, 1)

    @property
    def false_per_min(self) -> float:
        return self.false_presses / self.rest_min

    @property
    def scan_s(self) -> float | None:
        """How long a scanning aid must stay on each item, in whole seconds. None if unknown."""
        if self.hits < MIN_HITS_TO_SCAN:
            return None
        slow_s = np.quantile(self.latencies_s, SCAN_SHARE, method="inverted_cdf")
        return float(math.ceil(slow_s + SCAN_MARGIN_S))

    def scan_advice(self) -> str:
        if self.scan_s is None:
            return f"unknown: it takes {MIN_HITS_TO_SCAN} hits to measure"
        return f"at least {self.scan_s:g} s an item, in a communication aid that scans"

    def findings(self) -> dict[str, str]:
        """Each measure as a line for people."""
        lines = {"Accuracy": str(self.trials)} if self.trials else {}
        if self.attempts:
            low, high = proportion_interval(self.hit_rate, self.attempts)
            lines["Hits"] = (
                f"{self.hits} of {self.attempts} attempts "
                f"({self.hit_rate:.0%}; 95% CI {low:.0%} to {high:.0%})"
            )
        lines["False presses"] = press_rate(self.false_presses, self.rest_min)
        if self.hits:
            lines["Latency"] = f"{np.median(self.latencies_s):.1f} s from cue to press (median)"
        return lines

    def to_json(self) -> dict[str, object]:
        return {
            **(vars(self.trials) if self.trials else {}),
            "attempts": self.attempts,
            "hits": self.hits,
            "latency_s": float(np.median(self.latencies_s)) if self.hits else None,
            "false_presses": self.false_presses,
            "rest_min": self.rest_min,
            "false_per_min": self.false_per_min,
        }


def press_rate(presses: int, minutes: float) -> str:
    low, high = (count / minutes for count in poisson_interval(presses))
    return (
        f"{presses} in {minutes:.1f} min "
        f"({presses / minutes:.2f} a minute; 95% CI {low:.2f} to {high:.2f})"
    )
