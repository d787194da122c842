"""Every feature set's values at every tick, taken from the device's own signal path."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from brainswitch.errors import naming
from brainswitch.meter import HopCutter, Meter
from brainswitch.sensors import Sensor
from brainswitch.stage import Stage
from brainswitch.streams import HOP_S, MODALITY_NAMES, Flags, Floats, Modality
from brainswitch_host.evaluation.timeline import Timeline, name_files
from brainswitch_host.recipes.plans import FeaturePlan
from brainswitch_host.recording import Stream

BLOCK_S = 4.0
EXCERPT_HOPS = 16
NOTABLE_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Measured:
    """One feature set's (ticks, ...) values; only the `valid` ticks hold any."""

    plan: FeaturePlan
    stage: Stage
    values: Floats
    valid: Flags


@dataclass(frozen=True, eq=False)
class SensorLog:
    features: dict[str, Measured]
    artefact: Flags
    warnings: list[str]


def measure(
    timeline: Timeline, modality: Modality, sensor: Sensor, plans: Mapping[str, FeaturePlan]
) -> SensorLog:
    signals = sensor.open(sensor.trained).signals
    excerpt = partial(_excerpt, [each.streams[modality] for each in timeline.recordings], sensor)
    with naming(name_files(timeline.recordings)):
        plans = {name: plan.adapted(signals, excerpt) for name, plan in plans.items()}
    staged = {name: stage for name, plan in plans.items() if (stage := plan.stage(signals))}
    stages = list(staged.values())
    shapes = [each.shape for each in Meter(sensor, sensor.trained, stages).feature_sets]
    features = {
        name: Measured(
            plans[name], stage, np.zeros((len(timeline), *shape)), np.zeros(len(timeline), bool)
        )
        for (name, stage), shape in zip(staged.items(), shapes, strict=True)
    }
    log = SensorLog(features, np.zeros(len(timeline), dtype=bool), [])
    for recording, span in zip(timeline.recordings, timeline.spans, strict=True):
        stream = recording.streams[modality]
        with naming(recording.path):
            meter = Meter(sensor, stream.info, stages)
        measurements = (
            measurement
            for start_s in np.arange(0, recording.duration_s, BLOCK_S)
            for measurement in meter.push(stream.between(start_s, start_s + BLOCK_S))
        )
        troubles: Counter[str] = Counter()
        ticks = range(span.start, span.stop)
        for tick, (quality, rows) in zip(ticks, measurements, strict=False):
            log.artefact[tick] = quality.artefact is not None
            troubles.update([quality.lost] if quality.lost else [])
            troubles.update(f"{name} {fault}" for name, fault in quality.faults.items())
            for measured, row in zip(features.values(), rows, strict=True):
                if row is not None:
                    measured.values[tick], measured.valid[tick] = row, True
        if notable := [
            f"{trouble} ({count / len(ticks):.0%} of the time)"
            for trouble, count in troubles.items()
            if count > NOTABLE_SHARE * len(ticks)
        ]:
            number = timeline.recordings.index(recording) + 1
            log.warnings.append(
                f"{MODALITY_NAMES[modality]} in file {number}: {', '.join(notable)}."
            )
    return log


def _excerpt(streams: Sequence[Stream], sensor: Sensor, signal: str, most_s: float) -> Floats:
    stretches: list[tuple[int, Floats]] = []
    for stream in streams:
        front_end = sensor.open(stream.info)
        readings = map(front_end.step, HopCutter(stream.info).push(stream.read(0, stream.samples)))
        while stretch := list(islice(readings, EXCERPT_HOPS)):
            qualities = [each.quality for each in stretch]
            if not any(each.lost for each in qualities):
                flaws = sum(bool(each.artefact or each.faults) for each in qualities)
                stretches.append((flaws, np.concatenate([e.signals[signal] for e in stretch])))
    # The cleaner half at least, so that someone who blinks all the time can still be trained.
    most_flaws = np.median([flaws for flaws, _ in stretches] or [0])
    clean = [samples for flaws, samples in stretches if flaws <= most_flaws]
    count = min(len(clean), round(most_s / HOP_S / EXCERPT_HOPS))
    nothing = np.empty((0, len(front_end.signals[signal].channels)))
    return np.concatenate([nothing, *(clean[i * len(clean) // count] for i in range(count))])
