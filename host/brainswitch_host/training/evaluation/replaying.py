"""The engine over a recording, at full speed."""

import logging
import math
from bisect import bisect_right
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from brainswitch.lab.decoding import (
    CuedTrial,
    DayTuning,
    Decision,
    Engine,
    Event,
    RoundScores,
    Untuned,
    logged_tuning,
)
from brainswitch.lab.recordings import engine_for
from brainswitch.lab.signals import HopQueue
from brainswitch.model import Model
from brainswitch.support.errors import InputError, errors_prefixed
from brainswitch_host.recording import Recording
from brainswitch_host.training.evaluation.blocks import block_seconds
from brainswitch_host.training.evaluation.cued_efforts import EffortPresses, ModelLabels
from brainswitch_host.training.evaluation.performance import Performance

log = logging.getLogger("brainswitch")


def replay(model: Model, recording: Recording) -> Iterator[Decision]:
    """Each decision that the device would have made. The recording's labels play no part.

    If the signal ends in mid-press, the last decision carries the release.
    """
    return replay_tuned(model, recording, None)


def replay_tuned(
    model: Model, recording: Recording, tuning: DayTuning | None
) -> Iterator[Decision]:
    """As `replay`, but a `tuning` holds from the start, in place of any that was recorded."""
    if "eeg" in model.sensors:
        recording = recording.with_channels(model.sensors["eeg"].trained.channels)
    with errors_prefixed(recording.path):
        engine = engine_for(model, recording.layout, recording.snapshot, recording.first_hop)
        tunings = [(0.0, tuning)] if tuning else _recorded_tunings(recording)
    return _decisions(engine, recording, deque(tunings))


def tuning_from(model: Model, check: Recording) -> DayTuning | Untuned:
    """What the device would have made of this cued round, had it been the morning check."""
    labels = ModelLabels.of(model)
    if not (trials := labels.timeline([check]).trials):
        known = ", ".join(map(repr, [*labels.task, *labels.rest])) or "none"
        raise InputError(
            f"{check.path}: no trial has one of the model's labels ({known}), so it cannot serve "
            "as a check. Give a cued round with those labels."
        )
    scores = RoundScores(model)
    for decision in replay(model, check):
        scores.hear(decision)
    return scores.tuning(
        [
            CuedTrial(each.is_task, each.onset_s, each.end_s, labels.effort_of(each))
            for each in trials
        ]
    )


def _recorded_tunings(recording: Recording) -> list[tuple[float, DayTuning]]:
    events = [each for each in recording.log if each.event == "tuning"]
    return [(each.time_s, logged_tuning(each.details)) for each in events]


def _decisions(
    engine: Engine, recording: Recording, tunings: deque[tuple[float, DayTuning]]
) -> Iterator[Decision]:
    controls, requests = deque(recording.controls), deque(recording.requests)
    queue = HopQueue(recording.layout, recording.first_hop)
    last: Decision | None = None
    values_per_s = sum(each.rate_hz * len(each.channels) for each in recording.layout.values())
    for blocks in recording.blocks(block_seconds(values_per_s)):
        hops = [hop for each in blocks.items() for hop in queue.push(*each)]
        while hops:
            while controls and controls[0][0] < hops[0].time_s:
                engine.controls = controls.popleft()[1]
            while requests and requests[0][0] < hops[0].time_s:
                engine.request(requests.popleft()[1])
            while tunings and tunings[0][0] < hops[0].time_s:
                engine.tune(tunings.popleft()[1])
            # The engine runs as far as the next thing that it was told.
            told = [each[0][0] for each in (controls, requests, tunings) if each]
            count = bisect_right(hops, min(told, default=math.inf), key=lambda hop: hop.time_s)
            for decision in engine.run(hops[:count]):
                if last:
                    yield last
                last = decision
            hops = hops[count:]
    if last:
        yield replace(last, closed=False, events=(*last.events, *engine.finish()))


def judge(
    model: Model,
    recording: Recording,
    events: Sequence[Event],
    scores: Sequence[float | None] = (),
) -> Performance | None:
    """Measure presses, and scores if given, against the labels that the model was trained on.

    None if the recording has no such label.
    """
    timeline = ModelLabels.of(model).timeline([recording])
    for _, note in timeline.notes:
        log.warning("%s: %s", recording.path, note)
    if not timeline.trials:
        return None
    pressed = np.isin(timeline.time_s, [each.time_s for each in events if each.event == "press"])
    evidence = np.array(scores[: len(timeline)], dtype=float) if scores else None
    return Performance.of(timeline, evidence, pressed, model.training.get("settle_s", 0.0))


def presses_by_effort(model: Model, recording: Recording, events: Sequence[Event]) -> EffortPresses:
    """Which effort pressed in each of the recording's task trials."""
    labels = ModelLabels.of(model)
    return EffortPresses.of(labels, labels.timeline([recording]), events)
