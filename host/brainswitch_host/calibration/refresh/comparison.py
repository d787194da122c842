"""Comparing the model in use with a retrained one, on trials that neither has seen.

A new model that had seen nothing of today could not follow a person who has changed. So this is
two-fold cross-validation: each new round is cut in two, and a candidate that is trained with one
half is judged on the other.
"""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from brainswitch.lab.decoding import ContactSettings, Event
from brainswitch.lab.signals import HOP_S, Flags, Floats
from brainswitch.model import Model
from brainswitch_host.calibration.refresh.config import RetrainConfig
from brainswitch_host.methods.statistics import area_under_roc, poisson_interval
from brainswitch_host.recording import Recording, Stream
from brainswitch_host.training.evaluation.cued_efforts import EffortPresses
from brainswitch_host.training.evaluation.replaying import replay
from brainswitch_host.training.evaluation.timeline import GRACE_S, Timeline, hop_count

log = logging.getLogger("brainswitch")


@dataclass(frozen=True, eq=False)
class Evaluation:
    """One model's results on held-out trials."""

    evidence: Floats
    """Each trial's mean; neutral where it had none."""
    is_task: Flags
    hits: int
    """The trials whose first press was by the effort that was cued."""
    false_presses: int
    effort_min: float
    rest_min: float

    @classmethod
    def of(
        cls, timeline: Timeline, evidence: Floats, pressed: Flags, settle_s: float, hits: int
    ) -> "Evaluation":
        return cls(
            np.nan_to_num(timeline.trial_means(evidence, settle_s)),
            timeline.is_task,
            hits=hits,
            false_presses=int((pressed & ~timeline.in_effort).sum()),
            effort_min=float((timeline.in_effort & ~timeline.marked_bad).sum()) * HOP_S / 60,
            rest_min=max(float((~timeline.in_effort).sum()), 1) * HOP_S / 60,
        )

    @classmethod
    def pooled(cls, evaluations: Sequence["Evaluation"]) -> "Evaluation":
        evidence, is_task, *counts = zip(
            *(vars(each).values() for each in evaluations), strict=True
        )
        return cls(np.concatenate(evidence), np.concatenate(is_task), *map(sum, counts))

    @property
    def attempts(self) -> int:
        return int(self.is_task.sum())

    @property
    def auc(self) -> float:
        return area_under_roc(self.evidence, self.is_task)

    @property
    def z(self) -> float:
        """How many standard errors above chance the efforts rank: the rank-sum test's statistic."""
        trials = len(self.is_task)
        error = math.sqrt((trials + 1) / (12 * self.attempts * (trials - self.attempts)))
        return (self.auc - 0.5) / error

    @property
    def corrected_tpr(self) -> float:
        """The true positive rate, less what the model's false presses would hit by chance."""
        luck = 1 - math.exp(-self.false_presses / self.rest_min * self.effort_min / self.attempts)
        return self.hits / self.attempts - luck

    @property
    def score(self) -> float:
        """The mean of the corrected true positive rate and the rescaled AUC: 0 is chance and 1 is
        perfect.

        Presses are what counts, but the AUC varies less.
        """
        return (self.corrected_tpr + 2 * self.auc - 1) / 2

    def exceeds_budget(self, false_per_min: float) -> bool:
        """Whether even the lower confidence bound of its false presses is over the budget."""
        return poisson_interval(self.false_presses)[0] > false_per_min * self.rest_min

    def __str__(self) -> str:
        return (
            f"{self.hits} of {self.attempts} efforts, {self.false_presses} false in "
            f"{self.rest_min:.1f} min, AUC {self.auc:.2f}"
        )


def training_sets(
    config: RetrainConfig, known: Sequence[Recording], new: Sequence[Recording]
) -> list[list[Recording]]:
    """What each of two candidates learns from: all that is known, and half of each new round."""
    halves = [_halves(each, _middle_s(config.timeline([each]))) for each in new]
    return [[*known, *parts] for parts in zip(*halves, strict=True)]


def compare_models(
    old: Model, config: RetrainConfig, known: Sequence[Recording], new: Sequence[Recording]
) -> list[tuple[Evaluation, Evaluation]]:
    """For each `new` round, the evaluations of the old model and of the retrained candidates."""
    candidates = []
    for number, recordings in enumerate(training_sets(config, known, new), start=1):
        log.info("Training trial model %d of 2", number)
        candidates.append(config.fit_only(recordings))
    return [_evaluations(old, candidates, config, each) for each in new]


def _evaluations(
    old: Model, candidates: Sequence[Model], config: RetrainConfig, recording: Recording
) -> tuple[Evaluation, Evaluation]:
    timeline = config.timeline([recording])

    def evaluation(evidence: Floats, presses: Sequence[Event]) -> Evaluation:
        by_effort = EffortPresses.of(config.labels, timeline, presses).by_effort(old)
        hits = sum(each["hits"] for each in by_effort.values())
        pressed = np.isin(timeline.time_s, [each.time_s for each in presses])
        return Evaluation.of(timeline, evidence, pressed, old.training.get("settle_s", 0.0), hits)

    cut_s = _middle_s(timeline)
    (late_evidence, late), (early_evidence, early) = (_run(each, recording) for each in candidates)
    evidence = np.where(timeline.time_s > cut_s, late_evidence, early_evidence)
    presses = [e for e in early if e.time_s <= cut_s] + [e for e in late if e.time_s > cut_s]
    return evaluation(*_run(old, recording)), evaluation(evidence, presses)


def _run(model: Model, recording: Recording) -> tuple[Floats, list[Event]]:
    """The evidence at each hop, and the efforts: each is a press, whatever the contact's mode."""
    evidence, presses = np.full(hop_count(recording), np.nan), []
    decisions = replay(replace(model, contact=ContactSettings()), recording)
    for hop, decision in zip(range(len(evidence)), decisions, strict=False):
        evidence[hop] = np.nan if decision.score is None else decision.score
        presses += [event for event in decision.events if event.event == "press"]
    return evidence, presses


def _middle_s(timeline: Timeline) -> float:
    """Just after the first half's last trial, so that the next one keeps its lead-in."""
    middle = len(timeline.trials) // 2
    before, after = timeline.trials[middle - 1 : middle + 1]
    return min(before.end_s + GRACE_S + HOP_S, after.onset_s) // HOP_S * HOP_S


def _halves(recording: Recording, cut_s: float) -> tuple[Recording, Recording]:
    return _part(recording, 0, cut_s), _part(recording, cut_s, recording.duration_s)


def _part(recording: Recording, start_s: float, stop_s: float) -> Recording:
    def cut(stream: Stream) -> Stream:
        first, end = (min(stream.info.samples_at(at), stream.samples) for at in (start_s, stop_s))
        return Stream(
            stream.info, end - first, lambda a, b: stream.read(first + a, min(first + b, end))
        )

    markers = tuple(
        replace(marker, onset_s=marker.onset_s - start_s)
        for marker in recording.markers
        if start_s <= marker.onset_s < stop_s
    )
    streams = {modality: cut(stream) for modality, stream in recording.streams.items()}
    return replace(recording, streams=streams, markers=markers)
