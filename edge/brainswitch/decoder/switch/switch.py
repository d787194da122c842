"""The switch: from classifier scores to efforts. The engine and the trainer both step this."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from brainswitch.decoder.state import Among, Part, declare
from brainswitch.decoder.streams import HOP_S
from brainswitch.decoder.switch.drift import DriftSettings, DriftTracker
from brainswitch.decoder.switch.fusion import FusionRule
from brainswitch.decoder.switch.trigger import Evidence, EvidenceAverage, Trigger, TriggerSettings

# Falling back on another sensor. Both values were chosen by judgement.
FALLBACK_WAIT_S = 7.0
"""Nothing presses for this long, so that a short outage cannot hand over to a weaker sensor."""
FALLBACK_WAITS_APART_S = 30.0
"""The least time between two such waits, lest a sensor that comes and goes silence the others."""

MIN_LEAD = 1.0
"""A press waits until its effort's evidence is this far above any other's, in natural logarithms.

The value was chosen by judgement: odds of about 3 to 1.
"""


class Scores(NamedTuple):
    """What the classifiers and the quality gate made of one hop."""

    by_branch: Mapping[str, float]
    """A branch that has no score is left out."""
    disturbed: Collection[str] = ()
    """The branches that read a sensor with an artefact."""
    channels_changed: bool = False
    """A channel has just failed or come back."""


class Switch:
    """Corrects each hop's scores for drift and fuses them into evidence for its `trigger`.

    With several groups of efforts, the evidence is that of the group that leads. So there is one
    threshold and one budget of false presses, however many efforts the person has.

    Evidence does not depend on the threshold, so training fuses once and tries many.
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
    )

    def __init__(
        self,
        rules: Sequence[FusionRule],
        drift: Mapping[str, DriftSettings],
        settings: TriggerSettings,
    ) -> None:
        self.rule: FusionRule | None = None
        """The best rule whose branches all had a score in the latest hop."""
        self.corrected: Mapping[str, float] = {}
        """The latest hop's scores, less their drift and divided by the day's spread."""
        self.trigger = Trigger(settings)
        self._rules = rules
        self._trackers = {name: DriftTracker(each) for name, each in drift.items()}
        self._average = EvidenceAverage(settings)
        self._other_averages = [EvidenceAverage(settings) for _ in rules[0].by_group[1:]]
        self._time_s = self._wait_until_s = self._next_wait_s = 0.0

    @property
    def by_group(self) -> list[float]:
        """Each group's evidence in the latest hop; empty if there was none."""
        averages = (each.value for each in (self._average, *self._other_averages))
        return [each for each in averages if each is not None]

    def retune(self, levels_sd: Mapping[str, float]) -> None:
        """Prepare for a new tuning, whose jump in the scores must not press.

        Its resting levels count only before the first hop. Later, the trackers know better.
        """
        self.trigger.reset()
        for name, tracker in self._trackers.items():
            if not self._time_s:
                tracker.start_from(levels_sd.get(name, 0.0))

    def fuse(
        self, scores: Scores, pace: float = 1.0, spreads: Mapping[str, float] | None = None
    ) -> Evidence:
        """Turn one hop's scores into evidence.

        `pace` scales the speed of drift tracking, and `spreads` divide the corrected scores.
        """
        corrected, easing_sd = dict(scores.by_branch), {}
        for name, tracker in self._trackers.items():
            if name in corrected:
                spread = spreads.get(name, 1.0) if spreads else 1.0
                corrected[name] = tracker.step(corrected[name], pace) / spread
                easing_sd[name] = tracker.easing_sd / spread
            else:
                tracker.skip()
        return self.fuse_corrected(corrected, easing_sd, scores.disturbed, scores.channels_changed)

    def fuse_corrected(
        self,
        corrected: Mapping[str, float],
        easing_sd: Mapping[str, float],
        disturbed: Collection[str],
        channels_changed: bool,
    ) -> Evidence:
        """Fuse scores that are already corrected, as training does once for all its rules."""
        self._time_s += HOP_S
        self.corrected = corrected
        rule = self._best_rule(corrected)
        # The score jumps when a channel is filled in from its neighbours, and another rule's
        # evidence has another scale. Neither change may press.
        interrupted = channels_changed or rule is not self.rule
        if rule is not self.rule:
            self._change_rule(rule)
        if rule is None or not (fused := rule.evidence(corrected)):
            self._reset_averages()
            return Evidence(None)
        values = [self._average.step(fused[0])]
        values += map(EvidenceAverage.step, self._other_averages, fused[1:])
        value = max(values)
        in_doubt = len(values) > 1 and value > 0 and value - sorted(values)[-2] < MIN_LEAD
        return Evidence(
            value,
            in_doubt or not rule.branches.isdisjoint(disturbed),
            interrupted,
            self._time_s < self._wait_until_s,
            self._easing(rule, max(fused), easing_sd) if any(easing_sd.values()) else 0.0,
            values.index(value),
        )

    def _reset_averages(self) -> None:
        for average in self._average, *self._other_averages:
            average.reset()

    def _best_rule(self, scores: Mapping[str, float]) -> FusionRule | None:
        for rule in self._rules:
            if scores.keys() >= rule.branches:
                return rule
        return None

    def _easing(self, rule: FusionRule, fused: float, easing_sd: Mapping[str, float]) -> float:
        """Convert the trackers' easing from standard deviations into evidence."""
        eased = {name: each + easing_sd.get(name, 0.0) for name, each in self.corrected.items()}
        gain = max(rule.evidence(eased), default=fused) - fused
        return gain if gain > 0 else 0.0

    def _change_rule(self, rule: FusionRule | None) -> None:
        rank = self._rules.index
        falling_back = rule and self.rule and rank(rule) > rank(self.rule)
        self.rule, self._wait_until_s = rule, 0.0
        if falling_back and self._time_s >= self._next_wait_s:
            self._wait_until_s = self._time_s + FALLBACK_WAIT_S
            self._next_wait_s = self._time_s + FALLBACK_WAITS_APART_S
        self._reset_averages()
