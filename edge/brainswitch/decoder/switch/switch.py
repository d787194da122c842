"""The switch: from classifier scores to efforts. The engine and the trainer both step this."""

import math
from collections import deque
from collections.abc import Collection, Mapping, Sequence
from itertools import filterfalse
from typing import NamedTuple

import numpy as np

from brainswitch.decoder.native.fusion import FALLBACK_WAIT_S, MIN_LEAD, EvidenceKernel
from brainswitch.decoder.state import Among, Part, declare
from brainswitch.decoder.streams import HOP_S, Flags, Floats
from brainswitch.decoder.switch.drift import DriftSettings, DriftTracker
from brainswitch.decoder.switch.fusion import FusionRule, tables_of
from brainswitch.decoder.switch.kernel_state import Latest, Number
from brainswitch.decoder.switch.trigger import Course, Evidence, Trigger, TriggerSettings

__all__ = ["FALLBACK_WAIT_S", "MIN_LEAD", "Scores", "Switch"]


class Scores(NamedTuple):
    """What the classifiers and the quality gate made of one hop."""

    by_branch: Mapping[str, float]
    """A branch that has no score is left out."""
    disturbed: Collection[str] = ()
    """The branches that read a sensor with an artefact."""
    channels_changed: bool = False
    """A channel has just failed or come back."""


class EvidenceAverage:
    """The part of a switch's state that is one group's moving average of the evidence."""

    STATE = declare(latest=("_latest", deque[float]))
    _latest = Latest(lambda self: self._values)

    def __init__(self, values: Floats) -> None:
        self._values = values


class Switch:
    """Corrects each hop's scores for drift and fuses them into evidence for its `trigger`.

    With several groups of efforts, the evidence is that of the group that leads. So there is one
    threshold and one budget of false presses, however many efforts the person has.

    Evidence does not depend on the threshold, so training fuses once and tries many.
    `csrc/evidence.h` holds the rules for a change of sensor, and for a close contest of efforts.
    """

    STATE = declare(
        rule=("rule", Among("_rules")),
        corrected=("corrected", dict[str, float]),
        trigger=("trigger", Part),
        trackers=("_trackers", Part),
        average=("_average", Part),
        other_averages=("_other_averages", Part),
        time_s=("_time_s", float),
        wait_until_s=("_wait_until_s", float),
        next_wait_s=("_next_wait_s", float),
        unsaved=("kernel",),  # The attributes above are views of all that it carries.
    )
    _time_s = Number("time_s")
    _wait_until_s = Number("wait_until_s")
    _next_wait_s = Number("next_wait_s")

    def __init__(
        self,
        rules: Sequence[FusionRule],
        drift: Mapping[str, DriftSettings],
        settings: TriggerSettings,
    ) -> None:
        self.branches = sorted(set(drift).union(*(rule.branches for rule in rules)))
        """The names of the columns that `run` takes."""
        self.corrected: Mapping[str, float] = {}
        """The scores that `fuse` last took, less their drift and divided by the day's spread."""
        self.trigger = Trigger(settings)
        self._rules = rules
        self._trackers = {name: DriftTracker(each) for name, each in drift.items()}
        self.kernel = EvidenceKernel(
            [[tables_of(terms, self.branches) for terms in rule.by_group] for rule in rules],
            [self._trackers[name].kernel if name in drift else None for name in self.branches],
            round(settings.average_s / HOP_S),
        )
        self._average, *self._other_averages = map(EvidenceAverage, self.kernel.latest)

    @property
    def rule(self) -> FusionRule | None:
        """The best rule whose branches all had a score in the latest hop."""
        place = int(self.kernel.state.rule)
        return None if place < 0 else self._rules[place]

    @rule.setter
    def rule(self, rule: FusionRule | None) -> None:
        self.kernel.state.rule = -1 if rule is None else self._rules.index(rule)

    @property
    def by_group(self) -> list[float]:
        """Each group's evidence in the latest hop; empty if there was none."""
        return [
            sum(filterfalse(math.isnan, latest)) / len(latest)
            for latest in self.kernel.latest.tolist()
            if not math.isnan(latest[-1])
        ]

    def retune(self, levels_sd: Mapping[str, float]) -> None:
        """Prepare for a new tuning, whose jump in the scores must not press.

        Its resting levels count only before the first hop. Later, the trackers know better.
        """
        self.trigger.reset()
        for name, tracker in self._trackers.items():
            if not self._time_s:
                tracker.start_from(levels_sd.get(name, 0.0))

    def run(
        self,
        scores: Floats,
        disturbed: Flags,
        channels_changed: Flags,
        pace: float = 1.0,
        spreads: Mapping[str, float] | None = None,
    ) -> Course:
        """Turn the next hops' scores, (hops, branches) with NaN for none, into evidence.

        `disturbed` has the same shape, and `channels_changed` is (hops,): see `Scores`.
        `pace` scales the speed of drift tracking, and `spreads` divide the corrected scores.
        """
        divisors = np.array(self._divisors(spreads), float)
        return self.kernel.run(scores, disturbed, channels_changed, pace, divisors)

    def fuse(
        self, scores: Scores, pace: float = 1.0, spreads: Mapping[str, float] | None = None
    ) -> Evidence:
        """`run` for one hop, whose scores are given by name."""
        names, (by_branch, disturbed, channels_changed) = self.branches, scores
        value, *others = self.kernel.step(
            [by_branch.get(name, math.nan) for name in names],
            [name in disturbed for name in names],
            bool(channels_changed),
            pace,
            self._divisors(spreads),
        )
        corrected = dict(zip(names, self.kernel.corrected.tolist(), strict=True))
        self.corrected = {name: corrected.get(name, each) for name, each in by_branch.items()}
        return Evidence(None if math.isnan(value) else value, *others)

    def _divisors(self, spreads: Mapping[str, float] | None) -> list[float]:
        return [(spreads or {}).get(name, 1.0) for name in self.branches]
