"""Recordings laid end to end as a row of hops, with their trials."""

import copy
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from brainswitch.lab.signals import HOP_S, Flags, Floats, Indices, listing
from brainswitch.support.errors import InputError
from brainswitch_host.recording import Marker, Recording, label_key
from brainswitch_host.training.evaluation.bad_spans import BadSpans

GRACE_S = 1.0
"""A press this soon after a task trial's end still belongs to it."""
LATEST_SETTLING = 0.75
"""The largest share of a trial that is skipped while the features' windows fill."""
_ROUNDING_S = 1e-6
_SAME_CUE_S = 0.02  # Two trials of one class that start this close are one.


@dataclass(frozen=True)
class Trial:
    """One cued period of task or rest. Its times are on the timeline, not in its own file."""

    is_task: bool
    onset_s: float
    end_s: float
    label: str = ""
    """Its marker's label, as `label_key` gives it."""


class Timeline:
    """Several recordings joined into one sequence of hops (decision steps), with their labelled
    trials.
    """

    def __init__(
        self,
        recordings: Sequence[Recording],
        task: Sequence[str],
        rest: Sequence[str],
        idle: Sequence[Recording] = (),
    ) -> None:
        """The labels of `idle` recordings are ignored: all of them is time with no effort."""
        self.recordings = self.unedited = [*recordings, *idle]
        """`recordings` end up with gaps for what is marked bad. `unedited` stay as they came."""
        self.cued_recordings = len(recordings)
        """How many of them have trials. They come first, oldest first."""
        edges = np.cumsum([0, *(hop_count(each) for each in self.recordings)]).tolist()
        self.spans = [slice(start, stop) for start, stop in pairwise(edges)]
        self.recording_of_hop = np.repeat(np.arange(len(self.spans)), np.diff(edges))
        self.time_s = HOP_S * np.arange(1, edges[-1] + 1)
        self.trials: list[Trial] = []
        self.in_effort = np.zeros(edges[-1], dtype=bool)
        """The hops in which a press is no false one: task trials, and all that is `marked_bad`."""
        self.cued_task = np.zeros(edges[-1], dtype=bool)
        """The hops of task trials: without the `GRACE_S` after each."""
        self.marked_bad = np.zeros(edges[-1], dtype=bool)
        """The hops that the lab's quality marks leave out, and `GRACE_S` after them."""
        self.notes: list[tuple[int, str]] = []
        """What became of a recording's marks and trials, by its number from 1."""
        self.lengths_inferred = False
        self._lengths_s: dict[bool, list[float]] = {}
        self._trial_of_hop: dict[float, Indices] = {}
        bad = [BadSpans(each, (*task, *rest)) for each in self.recordings]
        for index, span in enumerate(self.spans):
            if index < len(recordings):
                self._add_trials(index, bad[index], task, rest)
            self._leave_out(bad[index], span)
            self.notes += [(index + 1, account)] if (account := bad[index].account()) else []
        self._in_any_effort = self.in_effort
        self.recordings = [each.without_them() for each in bad]
        self.is_task = np.array([trial.is_task for trial in self.trials], dtype=bool)

    def __len__(self) -> int:
        return len(self.time_s)

    @property
    def usual_trial_s(self) -> float:
        """The median length of a trial, in the class that has the shorter ones."""
        return float(min(map(np.median, self._lengths_s.values()), default=np.inf))

    def labelled(self, labels: Sequence[str]) -> Flags:
        """The trials that have one of these labels."""
        keys = {*map(label_key, labels)}
        return np.array([trial.label in keys for trial in self.trials], dtype=bool)

    def narrowed(self, task: Sequence[str]) -> "Timeline":
        """The same trials, of which only those with these labels are task."""
        narrow = copy.copy(self)
        narrow.is_task = self.labelled(task)
        pairs = zip(self.trials, narrow.is_task.tolist(), strict=True)
        narrow.trials = [replace(trial, is_task=is_task) for trial, is_task in pairs]
        narrow.in_effort, narrow.cued_task = self.marked_bad.copy(), np.zeros_like(self.cued_task)
        for trial in narrow.trials:
            narrow._mark_if_effort(trial)
        return narrow

    def hops(self, start_s: float, stop_s: float) -> slice:
        """The hops that end from `start_s` to `stop_s`, both included."""
        start, stop = self.time_s.searchsorted([start_s - _ROUNDING_S, stop_s + _ROUNDING_S])
        return slice(int(start), int(stop))

    def trial_of_hop(self, settle_s: float) -> Indices:
        """The trial that each hop shows, once `settle_s` of it has passed; else -1."""
        if settle_s not in self._trial_of_hop:
            owner = self._trial_of_hop[settle_s] = np.full(len(self), -1)
            for index, trial in enumerate(self.trials):
                wait_s = min(settle_s, LATEST_SETTLING * (trial.end_s - trial.onset_s))
                owner[self.hops(trial.onset_s + wait_s, trial.end_s)] = index
        return self._trial_of_hop[settle_s].copy()

    def trial_means(self, values: Floats, settle_s: float) -> Floats:
        """Each trial's mean of a value per hop; NaN for a trial that has none."""
        owner = self.trial_of_hop(settle_s)
        counted = (owner >= 0) & ~np.isnan(values)
        sums = np.bincount(owner[counted], values[counted], len(self.trials))
        counts = np.bincount(owner[counted], minlength=len(self.trials))
        return sums / np.where(counts, counts, np.nan)

    def showing_effort(self, settle_s: float) -> Flags:
        """The efforts, and the time after each that it takes to leave the features' window."""
        return _prolonged(self.in_effort, settle_s)

    def showing_any_effort(self, settle_s: float) -> Flags:
        """As `showing_effort`, but also for the efforts that a `narrowed` timeline leaves out."""
        return _prolonged(self._in_any_effort, settle_s)

    def known_without(self, hidden: Flags, settle_s: float) -> Flags:
        """The hops of which one can say if they show an effort, without the `hidden` labels."""
        in_trial = self.trial_of_hop(settle_s) >= 0
        from_the_cue = hidden | np.roll(hidden, -1)
        return ~hidden & (in_trial | ~_prolonged(from_the_cue, settle_s + GRACE_S + HOP_S))

    def presses_outside_efforts(self, pressed: Flags) -> int:
        return int((pressed & ~self.in_effort).sum())

    def _leave_out(self, bad: BadSpans, span: slice) -> None:
        zero_s, stop_s = span.start * HOP_S, span.stop * HOP_S
        for start_s, end_s in bad.spans:
            hops = self.hops(zero_s + start_s + HOP_S / 2, min(zero_s + end_s + GRACE_S, stop_s))
            self.marked_bad[hops] = self.in_effort[hops] = True

    def _add_trials(
        self, index: int, bad: BadSpans, task: Sequence[str], rest: Sequence[str]
    ) -> None:
        recording, span, marks = self.recordings[index], self.spans[index], set(bad.marks)
        recording = replace(
            recording, markers=tuple(m for m in recording.markers if m not in marks)
        )
        is_task = {label_key(label): label in task for label in (*task, *rest)}
        start_s, stop_s = span.start * HOP_S, span.stop * HOP_S
        markers = [each for each in recording.markers if label_key(each.label) in is_task]
        markers.sort(key=lambda marker: marker.onset_s)
        durations_s = self._durations_s(markers, recording)
        if cut := _cut_short(markers, durations_s, recording):
            self.notes.append((index + 1, cut))
        dropped = bad.drop_trials(
            [(m.onset_s, m.onset_s + s) for m, s in zip(markers, durations_s, strict=True)],
            [is_task[label_key(marker.label)] for marker in markers],
        )
        for marker, duration_s, is_bad in zip(markers, durations_s, dropped, strict=True):
            if is_bad:
                continue
            onset_s = start_s + marker.onset_s
            end_s = min(onset_s + duration_s, stop_s)
            key = label_key(marker.label)
            trial = Trial(is_task[key], onset_s, end_s, key)
            self._lengths_s.setdefault(trial.is_task, []).append(duration_s)
            if onset_s < start_s or end_s - onset_s < 2 * HOP_S or self._repeats_last(trial):
                continue
            self.trials.append(trial)
            self._mark_if_effort(trial)

    def _mark_if_effort(self, trial: Trial) -> None:
        if trial.is_task:
            stop_s = self.spans[self.recording_of_hop[int(trial.onset_s / HOP_S)]].stop * HOP_S
            self.in_effort[self.hops(trial.onset_s, min(trial.end_s + GRACE_S, stop_s))] = True
            self.cued_task[self.hops(trial.onset_s + HOP_S / 2, trial.end_s)] = True

    def _repeats_last(self, trial: Trial) -> bool:
        """A cue that is stored under two names is one trial."""
        return any(
            last.is_task == trial.is_task and trial.onset_s - last.onset_s < _SAME_CUE_S
            for last in self.trials[-1:]
        )

    def _durations_s(self, markers: Sequence[Marker], recording: Recording) -> list[float]:
        """A marker with no length lasts until the next label, of any kind but a quality mark."""
        if all(marker.duration_s >= HOP_S for marker in markers):
            return [marker.duration_s for marker in markers]
        self.lengths_inferred = True
        onsets_s = np.unique([marker.onset_s for marker in recording.markers])
        gaps_s = dict(zip(onsets_s.tolist(), np.diff(onsets_s).tolist(), strict=False))
        known_s = [gaps_s[marker.onset_s] for marker in markers if marker.onset_s in gaps_s]
        usual_s = float(np.median(known_s)) if known_s else recording.duration_s
        return [
            each.duration_s if each.duration_s >= HOP_S else gaps_s.get(each.onset_s, usual_s)
            for each in markers
        ]


def _cut_short(cues: Sequence[Marker], durations_s: Sequence[float], recording: Recording) -> str:
    """Which other labels end trials of no stated length at under half the usual; blank if none."""
    named = {cue.label for cue in cues}
    other_at = {round(m.onset_s, 3): m.label for m in recording.markers if m.label not in named}
    usual_s = np.quantile(durations_s, 0.75) if cues else 0.0
    enders = Counter(
        other_at.get(round(cue.onset_s + duration_s, 3))
        for cue, duration_s in zip(cues, durations_s, strict=True)
        if cue.duration_s < HOP_S and duration_s < usual_s / 2
    )
    if not (labels := [label for label in enders if label]):
        return ""
    return (
        f"{sum(enders[label] for label in labels)} trials are cut short by the next label "
        f"({listing(labels)}). If that is no end of a trial, give their length with --task-span."
    )


def _prolonged(hops: Flags, by_s: float) -> Flags:
    return np.convolve(hops, np.ones(round(by_s / HOP_S) + 1))[: len(hops)] > 0


def hop_count(recording: Recording) -> int:
    """How many whole hops there are in a recording."""
    return int(recording.duration_s / HOP_S + _ROUNDING_S)


def check_labels(recordings: Sequence[Recording], task: Sequence[str], rest: Sequence[str]) -> None:
    found = {
        label_key(marker.label): marker.label for each in recordings for marker in each.markers
    }
    if both := {*map(label_key, task)} & {*map(label_key, rest)}:
        raise InputError(f"{min(both)!r} is both a task and a rest label. Give it only once.")
    for label in (*task, *rest):
        if label_key(label) not in found:
            known = ", ".join(map(repr, sorted(found.values())[:20])) or "none"
            raise InputError(
                f"{name_files(recordings)}: no trial is labelled {label!r}. Choose --task and "
                f"--rest from the labels that are there: {known}."
            )
    for each in recordings:
        inside = any(0 <= marker.onset_s <= each.duration_s for marker in each.markers)
        if not inside and (stray := each.stray_labels()):
            raise InputError(f"{each.path}: {stray}")


def name_files(recordings: Sequence[Recording]) -> str:
    others = f" and {len(recordings) - 1} more" if len(recordings) > 1 else ""
    return f"{recordings[0].path}{others}"
