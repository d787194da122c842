"""Every feature set's values at every tick, taken from the device's own signal path."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from brainswitch.errors import naming
from brainswitch.meter import HopCutter, Meter
from brainswitch.sensors import Sensor
from brainswitch.stage import Stage
from brainswitch.streams import HOP_S, MODALITY_NAMES, Flags, Floats, Modality
from brainswitch_host.evaluation.timeline import Timeline
from brainswitch_host.recipes.plans import FeaturePlan
from brainswitch_host.recording import Stream

BLOCK_S = 4.0
EXCERPT_S = 60.0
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
    excerpt = partial(_excerpt, timeline.recordings[0].streams[modality], sensor)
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


def _excerpt(stream: Stream, sensor: Sensor, signal: str) -> Floats:
    front_end = sensor.open(stream.info)
    hops = HopCutter(stream.info).push(stream.between(0, min(stream.duration_s, 5 * EXCERPT_S)))
    readings = [each for each in map(front_end.step, hops) if not each.quality.lost]
    clean = [each.signals[signal] for each in readings if not each.quality.artefact]
    nothing = np.empty((0, len(front_end.signals[signal].channels)))
    return np.concatenate([nothing, *clean[: round(EXCERPT_S / HOP_S)]])
