"""Labels out of trigger channels, and trials out of labels that mark only an onset."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brainswitch.lab.signals import Flags, Floats, listing
from brainswitch.support.errors import InputError
from brainswitch_host.quality_marks import quality_marks
from brainswitch_host.readers.checks import check_label_count, warn
from brainswitch_host.readers.options import ReadOptions
from brainswitch_host.recording import Marker, Recording, label_key, label_text

REST = "rest"
_LONGEST_PULSE_S = 0.5  # A code that is held for longer marks a state, not an onset.
_SAME_CUE_S = 0.02  # The same label twice within this time is one cue.


def trigger_markers(
    path: Path, name: str, codes: NDArray[Any], times_s: Floats, rate_hz: float, given: ReadOptions
) -> list[Marker]:
    """A label for each run of one code, number or text. Each sample has a code and a time.

    Brief pulses mark onsets, and the resting level is nothing. Codes that are held mark states.
    An analogue input has no codes, and counts only if it was `given` as the label channel.
    """
    changes = np.flatnonzero(np.r_[True, codes[1:] != codes[:-1]])
    if len(changes) > len(codes) / 4 and len(set(codes[changes[:1000]].tolist())) > 8:
        return _analogue(path, name, codes, times_s, bool(given.label_channel))
    check_label_count(len(changes) // 2)
    found = np.rint(codes[changes]) + 0.0 if codes.dtype.kind == "f" else codes[changes]
    labels = np.array([label_text(code) for code in found.tolist()], object)
    keys = np.array([label_key(label) for label in labels], object)
    new = np.r_[True, keys[1:] != keys[:-1]]
    starts, labels = changes[new], labels[new]
    rows = np.diff(starts, append=len(codes))

    held_rows = rows * (rows >= max(2, _LONGEST_PULSE_S * rate_hz))

    def brief(runs: Flags) -> bool:
        return 2 * held_rows[runs].sum() <= rows[runs].sum()

    if all(label.isdecimal() and len(label) < 12 for label in labels):
        numbers = labels.astype(np.int64)
        levels, runs = np.unique(numbers, return_inverse=True)
        level = levels[np.bincount(runs, rows).argmax()]
        pulses = numbers != level
        resting = rows[pulses].sum() < len(codes) / 2 and pulses.any() and brief(pulses)
        labels = _from_rest(numbers, level, resting).astype(str).astype(object)
    active = (labels != "") & (labels != "0")
    if brief(active):
        return [*map(Marker, labels[active].tolist(), times_s[starts[active]].tolist())]
    lengths_s = np.diff(times_s[starts], append=times_s[-1] + 1 / rate_hz).round(6)
    held = map(Marker, labels.tolist(), times_s[starts].tolist(), lengths_s.tolist())
    return [marker for marker in held if marker.label]


def _from_rest(codes: NDArray[np.int64], level: int, resting: bool) -> NDArray[np.int64]:
    """Trigger codes relative to the resting level.

    The commonest level becomes 0 if the trigger rests there, and lines that are held high are
    cleared.
    """
    if not resting:
        return codes ^ (level & ~0xFF) if level >= 0xF000 else codes
    moved = codes[codes != level]
    toggled = (moved ^ level == abs(moved - level)) & (moved ^ level < moved)
    return codes ^ level if level >= 16 and toggled.mean() > 0.5 else codes * (codes != level)


def _analogue(path: Path, name: str, values: Any, times_s: Floats, given: bool) -> list[Marker]:
    markers = []
    with suppress(ValueError):  # text
        values = values.astype(float)
        markers = edge_markers(values, times_s, 20 * np.median(abs(values - np.median(values))))
    if given and not markers:
        raise InputError(f"{name!r} holds no codes or pulses. Give another --label-channel.")
    if not given:
        advice = " To make labels of its pulses, give it to --label-channel." if markers else ""
        warn(path, f"{name!r} is an analogue input, and holds no codes.{advice}")
    return markers if given else []


def edge_markers(
    values: Floats, times_s: Floats, min_height: float, number: int = 1
) -> list[Marker]:
    """Where an analogue input passes halfway from rest to a peak at least `min_height` above it."""
    known = values[np.isfinite(values)]
    if not len(known) or known.max() - (resting := np.median(known)) < min_height:
        return []
    high = values > (resting + known.max()) / 2
    label = "trigger" if number == 1 else f"trigger{number}"
    return [Marker(label, onset_s) for onset_s in times_s[1:][high[1:] & ~high[:-1]].tolist()]


def deduplicate(markers: Sequence[Marker]) -> list[Marker]:
    """The markers in time order, with a cue that is stored twice kept once."""
    kept: list[Marker] = []
    latest: dict[str, int] = {}
    for marker in sorted(markers, key=lambda each: each.onset_s):
        at = latest.get(key := label_key(marker.label))
        if at is None or marker.onset_s - kept[at].onset_s > _SAME_CUE_S:
            latest[key] = len(kept)
            kept.append(marker)
        elif marker.duration_s > kept[at].duration_s:
            kept[at] = marker
    return kept


def merge_label_streams(path: Path, sources: Mapping[str, Sequence[Marker]]) -> list[Marker]:
    """All the streams' labels. One that means different things in two gets its stream's name."""
    sources = {name: markers for name, markers in sources.items() if markers}
    every = [marker for markers in sources.values() for marker in markers]
    if len(sources) < 2:
        return every
    remedy = "To take only some, give each to --stream."
    warn(path, f"merging the labels of the streams {listing([*sources])}. {remedy}")
    together = Counter(marker.label for marker in deduplicate(every))
    alone = [Counter(marker.label for marker in deduplicate(each)) for each in sources.values()]
    mixed = {label for label in together if any(0 < c[label] < together[label] for c in alone)}
    return [
        replace(marker, label=f"{name}/{marker.label}") if marker.label in mixed else marker
        for name, markers in sources.items()
        for marker in markers
    ]


def with_trials(recording: Recording, options: ReadOptions) -> Recording:
    """Give each onset the task's span, and a rest trial beside it."""
    if not (options.task_span or options.rest_span):
        return recording
    wanted = {label_key(label) for label in options.onsets}
    if recording.markers and (absent := wanted - {label_key(m.label) for m in recording.markers}):
        warn(recording.path, f"it has no label {min(absent)!r}. Check --onsets.")
    marks = {label_key(each.label) for each in quality_marks(recording)}
    wanted = wanted or {label_key(each.label) for each in recording.markers} - marks
    onsets = [each for each in recording.markers if label_key(each.label) in wanted]
    others = [each for each in recording.markers if label_key(each.label) not in wanted]
    trials = onsets
    if options.task_span:
        trials = [_spanning(each.label, each.onset_s, options.task_span) for each in onsets]
    rests = []
    if options.rest_span:
        times_s = sorted({each.onset_s for each in onsets if label_key(each.label) != REST})
        rests = [_spanning(REST, time_s, options.rest_span) for time_s in times_s]
    efforts = [trial for trial in trials if label_key(trial.label) != REST]
    end_s = recording.duration_s + 1e-6
    candidates = (*trials, *_clear_of(rests, efforts))
    kept = [each for each in candidates if 0 <= each.onset_s <= end_s - each.duration_s]
    if dropped := len(trials) + len(rests) - len(kept):
        cause = "which reach outside the recording or rest during a task"
        warn(recording.path, f"leaving out {dropped} of {dropped + len(kept)} trials, {cause}.")
    return replace(recording, markers=(*others, *kept))


def _spanning(label: str, onset_s: float, span_s: tuple[float, float]) -> Marker:
    return Marker(label, onset_s + span_s[0], span_s[1] - span_s[0])


def _clear_of(rests: Sequence[Marker], efforts: Sequence[Marker]) -> list[Marker]:
    """The rests that share no more than a tenth of their time with the effort on either side."""
    starts_s = np.sort([effort.onset_s for effort in efforts])
    ends_s = np.sort([effort.onset_s + effort.duration_s for effort in efforts])
    begun = np.searchsorted(starts_s, [rest.onset_s + 0.9 * rest.duration_s for rest in rests])
    ended = np.searchsorted(ends_s, [rest.onset_s + 0.1 * rest.duration_s for rest in rests])
    return [*compress(rests, begun == ended)]
