"""An engine restored from a snapshot goes on exactly as the one that it was taken from."""

import base64
import json
import zlib
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from brainswitch import Controls, Engine, load_model
from brainswitch.decoder.hops import HopQueue
from brainswitch.decoder.native.envelope import Envelope
from brainswitch.decoder.native.resampler import Resampler
from brainswitch.decoder.snapshot import Snapshot, SnapshotError, Survey, restore
from brainswitch_host import read_recording
from brainswitch_host.simulate import simulate
from tests.support.service import example_model

V1 = Path(__file__).parents[2] / "formats" / "v1"


def hops_of(recording):
    queue = HopQueue(recording.layout)
    blocks = (each for step in recording.blocks(4) for each in step.items())
    return [hop for key, block in blocks for hop in queue.push(key, np.array(block))]


@cache
def eventful():
    """EEG and Doppler, with a flat electrode, a bridge, a blink and a gap in each sensor."""
    recording = simulate(seed=1, trials=6)
    hops = hops_of(recording)[:280]
    for index, hop in enumerate(hops):
        eeg = hop.blocks["eeg"]
        if 60 <= index < 75:
            eeg[:, 0] = 0
        if 200 <= index < 215:
            eeg[:, 1] = eeg[:, 2]
    hops[50].blocks["eeg"][10:30] += 400
    hops[100].blocks["eeg"][:] = hops[130].blocks["doppler"][:] = np.nan
    return recording.layout, hops


CUES = {
    40: lambda engine: setattr(engine, "controls", Controls(sensitivity=1)),
    80: lambda engine: engine.ask(["yes", "no"]),
    180: lambda engine: engine.standby(),
    250: lambda engine: engine.resume(),
}


def steps(engine, hops, first=0):
    for index, hop in enumerate(hops[first:], first):
        CUES.get(index, lambda _: None)(engine)
        yield engine.step(hop)


def assert_resumes(model, layout, hops, cuts):
    engine = Engine(model, layout)
    survey, live, packed = Survey(engine, model), [], {}
    for decision in steps(engine, hops):
        live.append(decision)
        if len(live) in cuts:
            packed[len(live)] = Snapshot(survey).pack()
    for cut in cuts:
        again = Engine(model, layout)
        restore(Survey(again, model), packed[cut])
        assert list(steps(again, hops, cut)) == live[cut:]
    assert any(decision.branch_scores for decision in live[cuts[-1] :])


def test_faults_questions_and_standby_carry_over():
    assert_resumes(example_model(), *eventful(), cuts=[1, 51, 70, 101, 121, 131, 207, 240])


@pytest.mark.parametrize("path", sorted(V1.glob("*.bsw")), ids=lambda path: path.stem)
def test_every_recipe_carries_over(path):
    recording = read_recording(V1 / "recording.xdf")
    assert_resumes(load_model(path), recording.layout, hops_of(recording), cuts=[7, 17, 61, 90])


def taken():
    layout, hops = eventful()
    engine = Engine(example_model(), layout)
    survey = Survey(engine, example_model())
    list(steps(engine, hops[:30]))
    return Snapshot(survey).pack()


def restored(packed):
    restore(Survey(Engine(example_model(), eventful()[0]), example_model()), packed)


def test_a_damaged_snapshot_is_refused():
    packed = taken()
    middle = len(packed) // 2
    for damaged in (packed[:-40], packed[:middle] + "AAAA" + packed[middle + 4 :], "é", ""):
        with pytest.raises(SnapshotError, match="damaged"):
            restored(damaged)


@pytest.mark.parametrize(
    "change",
    [
        ["engine", ["dict", [["controls", ["object", "pathlib", "Path", ["dict", []]]]]]],
        ["engine", ["dict", [["controls", ["array", "|O", [1], "C", "AAAAAAAAAAA="]]]]],
        ["model.trigger", ["dict", [["refractory_s", 0]]]],
        ["engine.nothing", ["list", []]],
    ],
)
def test_a_snapshot_holds_only_the_decoders_own_state(change):
    state = json.loads(zlib.decompress(base64.b64decode(taken()))) | {"changes": [change]}
    with pytest.raises(SnapshotError, match="damaged"):
        restored(base64.b64encode(zlib.compress(json.dumps(state).encode())).decode())


def test_a_snapshot_of_another_model_is_refused():
    model, layout = load_model(V1 / "auto.bsw"), read_recording(V1 / "recording.xdf").layout
    with pytest.raises(SnapshotError, match="another model"):
        restore(Survey(Engine(model, layout), model), taken())


def test_kernels_refuse_counts_that_would_take_them_out_of_bounds():
    resampler, envelope = Resampler(250, 100, 1), Envelope(8000, 1)
    with pytest.raises(ValueError, match="phase"):
        resampler.set_state([np.full_like(resampler.get_state()[0], 1e9)])
    for spoilt in (slice(0, 16), slice(16, None)):
        memory = envelope.get_state()
        memory[0][spoilt] = 0x7F
        with pytest.raises(ValueError, match="out of range"):
            envelope.set_state(memory)
