"""The whole signal path as a pure state machine: blocks of samples in, decisions out."""

import math
from collections import deque
from collections.abc import KeysView, Mapping

import numpy as np

from brainswitch.errors import InputError
from brainswitch.events import Controls, Decision, Event, State
from brainswitch.meter import Measurement, Meter
from brainswitch.model.classifier import Classifier
from brainswitch.model.parts import Model
from brainswitch.sensors.reading import Quality
from brainswitch.streams import HOP_S, MODALITY_NAMES, Block, Modality, StreamInfo
from brainswitch.switch.contact import Contact
from brainswitch.switch.drift import DriftTracker
from brainswitch.switch.fusion import Rule, fuse
from brainswitch.switch.status import problems
from brainswitch.switch.trigger import Easing, EvidenceAverage, Trigger, eased

FALLBACK_WAIT_S = 7.0
"""A short outage is waited out, so that it cannot hand the switch to a weaker sensor."""
FALLBACK_WAITS_APART_S = 30.0
"""Else a sensor that comes and goes would silence the others."""


class Engine:
    """Runs a model on the offered streams, which all start at time zero.

    It has no clock, thread or I/O: time is counted in samples, so a live run and a replay of the
    same samples decide alike. A stream that the model does not use is ignored, and one that it
    lacks counts as a lost sensor.
    """

    def __init__(self, model: Model, offered: Mapping[Modality, StreamInfo]) -> None:
        _check_enough_streams(model, offered)
        self.controls = Controls()
        self._model = model
        self._stages = {modality: model.stages(modality) for modality in model.sensors}
        self._modalities = {rule: model.modalities(rule) for rule in model.rules}
        self._meters = {
            modality: Meter(sensor, offered[modality], self._stages[modality])
            for modality, sensor in model.sensors.items()
            if modality in offered
        }
        self._waiting: dict[Modality, deque[Measurement]] = {each: deque() for each in self._meters}
        self._absent = {
            modality: Quality(lost=f"no {MODALITY_NAMES[modality]} signal")
            for modality in model.sensors
            if modality not in offered
        }
        self._classifiers = {
            name: Classifier(branch.classifier) for name, branch in model.branches.items()
        }
        self._trackers = {
            name: DriftTracker(branch.drift)
            for name, branch in model.branches.items()
            if branch.drift
        }
        self._average = EvidenceAverage(model.trigger)
        self._easing = Easing(model.trigger)
        self._trigger = Trigger(model.trigger)
        self._contact = Contact(model.contact)
        self._rule: Rule | None = None
        self._failed: list[KeysView[str]] = []
        self._status: tuple[State, str] | None = None
        self._time_s = self._wait_until_s = self._next_wait_s = 0.0

    def push(self, modality: Modality, block: Block) -> list[Decision]:
        """Take (samples, channels), NaN where missing; decide as far as every stream has come."""
        if modality not in self._meters:
            return []
        self._waiting[modality].extend(self._meters[modality].push(block))
        decisions = []
        while all(self._waiting.values()):
            latest = {each: queue.popleft() for each, queue in self._waiting.items()}
            decisions.append(self._decide(latest))
        return decisions

    def finish(self) -> list[Event]:
        """Open the switch: the signal has ended."""
        return self._contact.open(self._time_s)

    def _decide(self, latest: Mapping[Modality, Measurement]) -> Decision:
        self._time_s += HOP_S
        quality = {modality: each.quality for modality, each in latest.items()} | self._absent
        scores = self._classify(latest)
        steady = scores | {
            name: tracker.step(scores.get(name, math.nan))
            for name, tracker in self._trackers.items()
        }
        rule = next((each for each in self._model.rules if each.branches <= scores.keys()), None)
        if rule is not self._rule:
            self._change_rule(rule)
        evidence = self._average.step(fuse(rule.terms, steady) if rule else math.nan)
        if (failed := [each.faults.keys() for each in quality.values()]) != self._failed:
            # The score jumps when a channel is filled in from its neighbours.
            self._failed = failed
            self._trigger.step(math.nan, math.nan)
        easing = self._easing.step(evidence)
        calibrated = rule.threshold(self.controls.sensitivity) if rule else math.nan
        threshold = float(eased(calibrated, easing))
        state, reason = self._describe(quality, evidence)

        events = []
        if (state, reason) != self._status:
            self._status = state, reason
            events.append(Event("status", self._time_s, {"state": state, "reason": reason}))
        if rule and state in ("ready", "degraded"):
            vetoed = any(quality[each].artefact for each in self._modalities[rule])
            waiting = self._time_s < self._wait_until_s
            effort = self._trigger.step(math.nan if waiting else evidence, threshold, vetoed)
            events += self._contact.step(self._time_s, effort)
        else:
            self._trigger.step(math.nan, threshold)
            events += self._contact.open(self._time_s)
        return Decision(
            time_s=self._time_s,
            score=None if math.isnan(evidence) else evidence,
            threshold=threshold if rule else None,
            closed=self._contact.closed,
            state=state,
            reason=reason,
            branch_scores=scores,
            quality=quality,
            events=tuple(events),
        )

    def _change_rule(self, rule: Rule | None) -> None:
        rank = self._model.rules.index
        falling_back = rule and self._rule and rank(rule) > rank(self._rule)
        self._rule, self._wait_until_s = rule, 0.0
        if falling_back and self._time_s >= self._next_wait_s:
            self._wait_until_s = self._time_s + FALLBACK_WAIT_S
            self._next_wait_s = self._time_s + FALLBACK_WAITS_APART_S
        # Another rule's evidence has another scale, so the change itself must not press.
        self._trigger.step(self._average.step(math.nan), math.nan)

    def _classify(self, latest: Mapping[Modality, Measurement]) -> dict[str, float]:
        measured = {
            stage: features
            for modality, measurement in latest.items()
            for stage, features in zip(self._stages[modality], measurement.features, strict=True)
            if features is not None
        }
        scores = {}
        for name, branch in self._model.branches.items():
            if all(stage in measured for _, stage in branch.inputs):
                features = np.concatenate([measured[stage] for _, stage in branch.inputs])
                if math.isfinite(score := self._classifiers[name].score(features)):
                    scores[name] = score
        return scores

    def _describe(self, quality: Mapping[Modality, Quality], evidence: float) -> tuple[State, str]:
        if self.controls.paused:
            return "paused", "paused by the carer"
        reason = "; ".join(problems(quality))
        if not math.isnan(evidence):
            return ("degraded" if reason else "ready"), reason
        if self._rule:
            return "blocked", reason or "the signal is unlike any in training"
        reason = reason or next((each.artefact for each in quality.values() if each.artefact), "")
        return ("blocked", reason) if reason else ("starting", "collecting signal")


def _check_enough_streams(model: Model, offered: Mapping[Modality, StreamInfo]) -> None:
    if not any(model.modalities(rule) <= offered.keys() for rule in model.rules):
        missing = sorted(model.modalities(model.rules[0]) - offered.keys())
        names = " and ".join(MODALITY_NAMES[modality] for modality in missing)
        raise InputError(
            f"the model cannot work without {names}. Supply that signal, or train without it."
        )
