"""What a recording's quality marks take out of it: stretches of signal, and whole trials."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from brainswitch.lab.signals import Block, listing
from brainswitch_host.quality_marks import quality_marks, rejects_trial, with_its_length
from brainswitch_host.recording import Marker, Recording, Stream

# Both were chosen by judgement.
MIN_SPAN_S = 1.0
"""A briefer artefact, such as a blink, stays in. Nobody marks those at home, so the threshold and
the held-out figures must allow for them.
"""
MAX_BAD_SHARE = 0.25
"""A trial is left out whole if more than this share of it is marked bad."""
_ROUNDING_S = 0.02

Span = tuple[float, float]


class BadSpans:
    """One recording's quality marks, and the time and trials that they leave out.

    `cues` are the labels that the user named, which are never marks.
    """

    def __init__(self, recording: Recording, cues: Collection[str]) -> None:
        self._recording = recording
        self.marks = quality_marks(recording, cues)
        heeded = [] if recording.keep_bad else self.marks
        self._rejections = [with_its_length(m, recording) for m in heeded if rejects_trial(m)]
        artefacts = [mark for mark in heeded if not rejects_trial(mark)]
        self._brief = [mark for mark in artefacts if mark.duration_s < MIN_SPAN_S]
        self._long = [m for m in (*artefacts, *self._rejections) if m.duration_s >= MIN_SPAN_S]
        self._marked = _merged([(m.onset_s, m.onset_s + m.duration_s) for m in self._long])
        self._dropped: list[tuple[Span, bool]] = []

    def drop_trials(self, trials: Sequence[Span], is_task: Sequence[bool]) -> list[bool]:
        """Which of these trials, in time order, are left out. Their time then joins `spans`."""
        dropped = [self._marked_s(trial) > MAX_BAD_SHARE * np.ptp(trial) for trial in trials]
        for mark in (each for each in self._rejections if each.duration_s < MIN_SPAN_S):
            # It rejects the trial that it falls in, or else the next.
            begun = [
                at for at, (start, _) in enumerate(trials) if start <= mark.onset_s + _ROUNDING_S
            ]
            within = begun and mark.onset_s < trials[begun[-1]][1]
            if (at := len(begun) - bool(within)) < len(trials):
                dropped[at] = True
        self._dropped = [(trials[at], is_task[at]) for at in np.flatnonzero(dropped).tolist()]
        return dropped

    @property
    def spans(self) -> list[Span]:
        """The stretches that are left out, in seconds of the recording."""
        end_s = self._recording.duration_s
        spans = _merged([*self._marked, *(trial for trial, _ in self._dropped)])
        return [(max(a, 0.0), min(b, end_s)) for a, b in spans if b > 0 and a < end_s]

    def without_them(self) -> Recording:
        """The recording with a gap in every stream for each of `spans`."""
        if not (spans := self.spans):
            return self._recording
        streams = {name: _blanked(each, spans) for name, each in self._recording.streams.items()}
        return replace(self._recording, streams=streams)

    def account(self) -> str:
        """What was left out and what was not, for the researcher; blank if nothing is marked."""
        sentences = []
        if spans := self.spans:
            tasks = sum(is_task for _, is_task in self._dropped)
            marks = _counted([*dict.fromkeys([*self._long, *self._rejections])])
            trials = (
                f"{len(self._dropped)} trials ({tasks} task, {len(self._dropped) - tasks} rest)"
            )
            sentences.append(
                f"left out {trials} and {sum(b - a for a, b in spans):.0f} s of signal in all, "
                f"as marked bad ({marks}). --keep-bad brings them back."
            )
        if self._brief:
            sentences.append(
                f"{len(self._brief)} artefact marks ({_counted(self._brief)}) last under "
                f"{MIN_SPAN_S:g} s. They end no trial, and their signal stays in, as at home."
            )
        return " ".join(sentences)

    def _marked_s(self, trial: Span) -> float:
        return sum(max(min(b, trial[1]) - max(a, trial[0]), 0) for a, b in self._marked)


def _counted(marks: Sequence[Marker]) -> str:
    counts = Counter(mark.label for mark in marks)
    return listing([f"{label} x {count}" for label, count in counts.most_common()], most=6)


def _merged(spans: Sequence[Span]) -> list[Span]:
    merged: list[Span] = []
    for start_s, end_s in sorted(spans):
        if merged and start_s <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], end_s))
        else:
            merged.append((start_s, end_s))
    return merged


def _blanked(stream: Stream, spans: Sequence[Span]) -> Stream:
    edges = np.rint(np.ravel(spans) * stream.info.rate_hz)

    def read(start: int, stop: int) -> Block:
        block = stream.read(start, stop)
        inside = np.searchsorted(edges, start + np.arange(len(block)), "right") % 2 == 1
        return np.where(inside[:, None], np.nan, block) if inside.any() else block

    return replace(stream, read=read)
