"""Every feature set's values at every hop, taken from the device's own signal path."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from typing import TypeVar

import numpy as np

from brainswitch.lab.features import FeatureExtractor, Measurement, Stage, open_feature_set
from brainswitch.lab.sensors import Sensor
from brainswitch.lab.signals import (
    HOP_S,
    MODALITY_NAMES,
    Flags,
    Floats,
    HopCutter,
    Indices,
    Modality,
)
from brainswitch.support.errors import errors_prefixed
from brainswitch_host.methods.plan import FeaturePlan
from brainswitch_host.recording import Recording, Stream
from brainswitch_host.training import memmap
from brainswitch_host.training.evaluation.blocks import block_seconds
from brainswitch_host.training.evaluation.timeline import Timeline, name_files

# The length of each excerpt that a feature plan adapts to, and the time before it for filters to
# settle.
STRETCH_S, LEAD_IN_S = 4.0, 1.0
BATCH_BYTES, MIN_BATCH = 2**21, 8
RELEASE_EVERY_HOPS = 256
NOTABLE_SHARE = 0.1  # A sensor fault that lasts more than this share of a recording gets a warning.
_Item = TypeVar("_Item")


@dataclass(frozen=True, eq=False)
class Measured:
    """One feature set's (hops, ...) values; only the `valid` hops hold any."""

    plan: FeaturePlan
    stage: Stage
    values: Floats
    valid: Flags
    afresh: Flags
    """The hops at which the device forgets its history: a recording's first, and any lost."""

    def at(self, hops: Indices) -> Floats:
        """A copy of the values at these hops."""
        rows = np.empty((len(hops), *self.values.shape[1:]), self.values.dtype)
        # The system maps far more than a row at a time, so scattered rows are released often.
        edges = np.flatnonzero(np.diff(hops // RELEASE_EVERY_HOPS, prepend=-1, append=-1))
        for first, stop in pairwise(edges.tolist()):
            # In any other mode, NumPy would copy them twice.
            self.values.take(hops[first:stop], axis=0, out=rows[first:stop], mode="clip")
            memmap.release_pages(self.values)
        return rows

    def batches(self, hops: Indices) -> Iterator[Floats]:
        """The values at these hops, in batches that stay in the processor's cache."""
        size = max(BATCH_BYTES // self.values[0].nbytes, MIN_BATCH)
        return (self.at(hops[start : start + size]) for start in range(0, len(hops), size))

    def earlier(self, hops: Indices, ages: Sequence[int]) -> Indices:
        """(ages, hops): where the device's context for these valid hops comes from."""
        latest_valid, oldest = self._history
        return latest_valid[np.maximum(hops - np.array(ages)[:, None], oldest[hops])]

    @cached_property
    def _history(self) -> tuple[Indices, Indices]:
        """At each hop: the latest that had values, and the first since it started afresh."""
        every = np.arange(len(self.valid))
        start = np.maximum.accumulate(np.where(self.afresh, every, 0))
        next_valid = np.minimum.accumulate(np.where(self.valid, every, every[-1])[::-1])[::-1]
        return np.maximum.accumulate(np.where(self.valid, every, 0)), next_valid[start]


@dataclass(frozen=True, eq=False)
class SensorLog:
    """One sensor's features and signal quality at every hop."""

    features: dict[str, Measured]
    artefact: Flags
    channels_changed: Flags
    suspect_eeg: Flags
    """The hops of `artefact` in which a fault of the EEG is suspected, and no more."""
    warnings: list[str]
    aside: Measured | None
    """What was measured for people and not for the classifier, in the cued recordings only."""


def measure(
    timeline: Timeline,
    modality: Modality,
    sensor: Sensor,
    plans: Mapping[str, FeaturePlan],
    aside: FeaturePlan | None = None,
) -> SensorLog:
    """Compute a sensor's feature sets at every hop. One pass does all, since the front end costs
    more than most.
    """
    signals = sensor.open(sensor.trained).signals
    cued = timeline.recordings[: timeline.cued_recordings]
    excerpt = partial(_excerpt, [each.streams[modality] for each in cued], sensor)
    afresh = np.diff(timeline.recording_of_hop, prepend=-1) > 0

    def table(plan: FeaturePlan, hops: int) -> Measured | None:
        with errors_prefixed(name_files(timeline.recordings)):
            plan = plan.adapted(signals, excerpt)
        if not (stage := plan.stage(signals)):
            return None
        values = memmap.zeros((hops, *open_feature_set(stage, signals).shape), plan.precision)
        return Measured(plan, stage, values, np.zeros(hops, dtype=bool), afresh[:hops])

    features = {name: each for name, plan in plans.items() if (each := table(plan, len(timeline)))}
    extra = table(aside, timeline.spans[len(cued) - 1].stop) if aside else None
    flags = np.zeros((3, len(timeline)), dtype=bool)
    log = SensorLog(features, flags[0], flags[1], flags[2], [], extra)
    for index, (recording, span) in enumerate(
        zip(timeline.recordings, timeline.spans, strict=True)
    ):
        stream = recording.streams[modality]
        tables = [*features.values(), *([extra] if extra and index < len(cued) else [])]
        with errors_prefixed(recording.path):
            extractor = FeatureExtractor(sensor, stream.info, [each.stage for each in tables])
        measurements = _measurements(extractor, stream, recording, tables)
        troubles: Counter[str] = Counter()
        hops = range(span.start, span.stop)
        for hop, (quality, rows, changed) in zip(hops, measurements, strict=False):
            if quality.vetoes:
                log.artefact[hop] = True
                log.suspect_eeg[hop] = modality == "eeg" and not quality.artefact
            log.channels_changed[hop] = changed
            if quality.lost:
                afresh[hop] = True
                troubles[quality.lost] += not timeline.marked_bad[hop]
            if quality.faults:
                troubles.update(f"{name} {fault}" for name, fault in quality.faults.items())
            for measured, row in zip(tables, rows, strict=True):
                if row is not None:
                    measured.values[hop], measured.valid[hop] = row, True
                if not hop % RELEASE_EVERY_HOPS:
                    memmap.release_pages(measured.values)
        if notable := [
            f"{trouble} ({count / len(hops):.0%} of the time)"
            for trouble, count in troubles.items()
            if count > NOTABLE_SHARE * len(hops)
        ]:
            log.warnings.append(
                f"{MODALITY_NAMES[modality]} in file {index + 1}: {', '.join(notable)}."
            )
    return log


def _measurements(
    extractor: FeatureExtractor, stream: Stream, recording: Recording, tables: Sequence[Measured]
) -> Iterator[Measurement]:
    made_per_s = sum(each.values[:1].size for each in tables) / HOP_S
    block_s = block_seconds(stream.info.rate_hz * len(stream.info.channels) + made_per_s)
    cutter, end_s = HopCutter(stream.info, recording.first_hop), math.ceil(recording.duration_s)
    for start_s in range(0, end_s, block_s):
        block = stream.between(start_s, min(start_s + block_s, end_s))
        yield from extractor.run(cutter.push(block))


def _excerpt(streams: Sequence[Stream], sensor: Sensor, signal: str, max_s: float) -> Floats:
    places = [
        (stream, start_s)
        for stream in streams
        for start_s in np.arange(LEAD_IN_S, stream.duration_s - STRETCH_S, STRETCH_S)
    ]
    stretches: list[tuple[int, Floats]] = []
    for stream, start_s in _spread(places, round(max_s / STRETCH_S)):
        hops = HopCutter(stream.info).push(stream.between(start_s - LEAD_IN_S, start_s + STRETCH_S))
        stretch = list(map(sensor.open(stream.info).step, hops))[round(LEAD_IN_S / HOP_S) :]
        qualities = [each.quality for each in stretch]
        if not any(each.lost for each in qualities):
            flaws = sum(bool(each.artefact or each.faults) for each in qualities)
            stretches.append((flaws, np.concatenate([each.signals[signal] for each in stretch])))
    # The cleaner half at least, so that someone who blinks all the time can still be trained.
    max_flaws = np.median([flaws for flaws, _ in stretches] or [0])
    clean = [samples for flaws, samples in stretches if flaws <= max_flaws]
    nothing = np.empty((0, len(sensor.open(sensor.trained).signals[signal].channels)))
    return np.concatenate([nothing, *clean])


def _spread(items: Sequence[_Item], max_count: int) -> list[_Item]:
    count = min(len(items), max_count)
    return [items[index * len(items) // count] for index in range(count)]
