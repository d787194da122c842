"""An engine restored from a snapshot goes on exactly as the one that it was taken from."""

import ast
import base64
import inspect
import json
import re
import zlib
from collections import deque
from collections.abc import Set
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from brainswitch import Controls, Engine, load_model
from brainswitch.decoder.hops import HopQueue
from brainswitch.decoder.native.envelope import Envelope
from brainswitch.decoder.native.kernel import Kernel
from brainswitch.decoder.native.resampler import Resampler
from brainswitch.decoder.snapshot import Snapshot, SnapshotError, restore, stored
from brainswitch.decoder.state import declare
from brainswitch.decoder.switch.drift import DriftTracker
from brainswitch_host import read_recording
from brainswitch_host.simulate import simulate
from tests.formats.make_snapshot import stateful_classes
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
    140: lambda engine: engine.ask(["yes", "no"]),
    180: lambda engine: engine.standby(),
    250: lambda engine: engine.resume(),
    255: lambda engine: engine.ask(["yes", "no"]),
}


def steps(engine, hops, first=0):
    for index, hop in enumerate(hops[first:], first):
        CUES.get(index, lambda _: None)(engine)
        yield engine.step(hop)


def differences(one, other, path="engine"):
    """The paths at which two engines differ, found without help from any declaration."""
    if one is other:
        return
    if isinstance(one, Kernel):
        one, other = one.get_state(), other.get_state()
    elif hasattr(one, "__dict__") and hasattr(other, "__dict__"):
        one, other = vars(one), vars(other)
    if isinstance(other, Set):  # A set of names may have been a mapping's keys.
        one, other = sorted(one), sorted(other)
    if isinstance(one, dict | list | tuple | deque) and type(one) is type(other):
        one, other = (
            each if isinstance(each, dict) else dict(enumerate(each)) for each in (one, other)
        )
        if one.keys() == other.keys():
            for key in one:
                yield from differences(one[key], other[key], f"{path}.{key}")
            return
    elif isinstance(one, float | np.ndarray) and isinstance(other, float | np.ndarray):
        if np.array_equal(one, other, equal_nan=True):
            return
    elif one == other:
        return
    yield path


def assert_resumes(model, streams, hops, cuts):
    engine, live, restored = Engine(model, streams), [], {}
    for decision in steps(engine, hops):
        live.append(decision)
        if len(live) in cuts:
            restored[len(live)] = restore(model, streams, Snapshot(engine, model, streams).pack())
            assert list(differences(engine, restored[len(live)])) == [], "Declare it in STATE."
    for cut in cuts:
        assert list(steps(restored[cut], hops, cut)) == live[cut:]
    assert any(decision.branch_scores for decision in live[cuts[-1] :])


def test_faults_standby_and_what_a_question_showed_carry_over():
    assert_resumes(example_model(), *eventful(), cuts=[1, 51, 70, 101, 121, 131, 207, 240])


@pytest.mark.parametrize("path", sorted(V1.glob("*.bsw")), ids=lambda path: path.stem)
def test_every_recipe_carries_over(path):
    recording = read_recording(V1 / "recording.xdf")
    assert_resumes(load_model(path), recording.layout, hops_of(recording), cuts=[7, 17, 61, 90])


def changed_attributes(kind):
    """The attributes of `self` that the class's methods assign to, apart from its constructor."""
    (definition,) = ast.parse(inspect.getsource(kind)).body
    methods = [each for each in definition.body if getattr(each, "name", "") != "__init__"]
    for node in (node for method in methods for node in ast.walk(method)):
        if isinstance(getattr(node, "ctx", None), ast.Store) and (
            match := re.match(r"self\.(\w+)", ast.unparse(node))
        ):
            yield match[1]


def test_every_attribute_that_a_method_assigns_to_is_declared():
    """This finds state that changes too seldom for the runs above to show it."""
    for kind in stateful_classes():
        declared = {attribute for attribute, _ in kind.STATE.saved.values()}
        assert set(changed_attributes(kind)) <= {*declared, *kind.STATE.unsaved}, kind


def test_state_that_is_not_declared_is_noticed(monkeypatch):
    saved = {name: each for name, each in DriftTracker.STATE.saved.items() if name != "level"}
    monkeypatch.setattr(DriftTracker, "STATE", declare(**saved))
    with pytest.raises(AssertionError, match="Declare it"):
        assert_resumes(example_model(), *eventful(), cuts=[30])
    with pytest.raises(AssertionError, match="DriftTracker"):
        test_every_attribute_that_a_method_assigns_to_is_declared()


@cache
def taken():
    streams, hops = eventful()
    engine = Engine(example_model(), streams)
    list(steps(engine, hops[:30]))
    return Snapshot(engine, example_model(), streams).pack()


def restored(packed):
    return restore(example_model(), eventful()[0], packed)


def edited(**changes):
    content = json.loads(zlib.decompress(base64.b64decode(taken()))) | changes
    return base64.b64encode(zlib.compress(json.dumps(content).encode())).decode()


def test_no_snapshot_is_taken_during_a_question():
    streams, hops = eventful()
    engine = Engine(example_model(), streams)
    engine.ask(["suction", "blanket"])
    engine.step(hops[0])
    with pytest.raises(SnapshotError, match="question"):
        Snapshot(engine, example_model(), streams)


def test_state_that_a_snapshot_lacks_is_a_new_engines():
    engine = restored(edited(state={"controls": {"sensitivity": 2}}))
    assert engine.controls == Controls(sensitivity=2)
    new = Engine(example_model(), eventful()[0])
    assert list(differences(engine, new)) == ["engine.controls.sensitivity"]


def test_an_older_version_passes_through_each_later_upgrade(monkeypatch):
    packed, version = edited(state={"was_paused": True}), stored.VERSION
    upgrades = {version + 1: lambda state: {"controls": {"paused": state["was_paused"]}}}
    monkeypatch.setattr(stored, "UPGRADES", upgrades)
    monkeypatch.setattr(stored, "VERSION", version + 2)
    assert restored(packed).controls == Controls(paused=True)


def test_a_damaged_snapshot_is_refused():
    packed = taken()
    middle = len(packed) // 2
    for damaged in (packed[:-40], packed[:middle] + "AAAA" + packed[middle + 4 :], "é", ""):
        with pytest.raises(SnapshotError, match="damaged"):
            restored(damaged)


def conditioner_with(**array):
    array = {"dtype": "<f8", "shape": [1], "order": "C", "data": "AAAAAAAAAAA="} | array
    return {"extractors": {"eeg": {"front_end": {"conditioner": {"last_uv": array}}}}}


@pytest.mark.parametrize(
    "state",
    [
        {"_model": None},
        {"time_s": "noon"},
        {"controls": {"sensitivity": 9}},
        {"switch": None},
        {"switch": {"rule": 99}},
        {"switch": {"trigger": {"above_for": []}}},
        {"switch": {"average": {"latest": [0.0] * 1000}}},
        {"selection": {"wake_detector": {"levels": [["nothing", 0.0]]}}},
        {"extractors": {"eeg": {"front_end": {"conditioner": {"kernel": []}}}}},
        conditioner_with(),
        conditioner_with(dtype="|O"),
    ],
    ids=str,
)
def test_a_snapshot_holds_only_declared_state_of_the_declared_kinds(state):
    with pytest.raises(SnapshotError, match="damaged"):
        restored(edited(state=state))


def test_a_snapshot_of_another_model_other_sensors_or_a_newer_version_is_refused():
    streams = eventful()[0]
    with pytest.raises(SnapshotError, match="another model"):
        restore(load_model(V1 / "auto.bsw"), streams, taken())
    with pytest.raises(SnapshotError, match="other sensors"):
        restore(example_model(), {"eeg": streams["eeg"]}, taken())
    with pytest.raises(SnapshotError, match="newer"):
        restored(edited(version=stored.VERSION + 1))


def test_kernels_refuse_counts_that_would_take_them_out_of_bounds():
    resampler, envelope = Resampler(250, 100, 1), Envelope(8000, 1)
    with pytest.raises(ValueError, match="phase"):
        resampler.set_state([np.full_like(resampler.get_state()[0], 1e9)])
    for spoilt in (slice(0, 16), slice(16, None)):
        memory = envelope.get_state()
        memory[0][spoilt] = 0x7F
        with pytest.raises(ValueError, match="out of range"):
            envelope.set_state(memory)
