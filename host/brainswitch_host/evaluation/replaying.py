"""The engine over a recording, at full speed."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from brainswitch.engine import Engine
from brainswitch.errors import naming
from brainswitch.events import Decision, Event
from brainswitch.model import Model
from brainswitch.streams import HOP_S
from brainswitch_host.evaluation.performance import Performance
from brainswitch_host.evaluation.timeline import Timeline
from brainswitch_host.recording import Recording

BLOCK_S = 4.0


def replay(model: Model, recording: Recording) -> Iterator[Decision]:
    """Each decision that the device would have made. The recording's labels play no part.

    If the signal ends in mid-press, the last decision carries the release.
    """
    with naming(recording.path):
        engine = Engine(model, recording.layout)
    return _decisions(engine, recording)


def _decisions(engine: Engine, recording: Recording) -> Iterator[Decision]:
    controls = deque(recording.controls)
    block_s = HOP_S if controls else BLOCK_S
    last: Decision | None = None
    for index, blocks in enumerate(recording.blocks(block_s)):
        while controls and controls[0][0] < (index + 1) * block_s:
            engine.controls = controls.popleft()[1]
        for modality, block in blocks.items():
            for decision in engine.push(modality, block):
                if last:
                    yield last
                last = decision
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
    labels = model.training.get("labels", {})
    timeline = Timeline([recording], labels.get("task", ()), labels.get("rest", ()))
    if not timeline.trials:
        return None
    pressed = np.isin(timeline.time_s, [each.time_s for each in events if each.event == "press"])
    evidence = np.array(scores[: len(timeline)], dtype=float) if scores else None
    return Performance.of(timeline, evidence, pressed, model.training.get("settle_s", 0.0))
