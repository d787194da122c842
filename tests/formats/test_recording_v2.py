"""Flight recordings of format 2, begun in mid-run, of a simulated person. Never remake them.

`mid_run/expected.json` has the events and first scores that the release gave for each:

- `standby` begins in standby, after a question and a failed electrode. It goes on to an effort
  that must not press, one that does, and a question with its answer.
- `three-sensors` (EEG, Doppler audio and fNIRS) and `fnirs` (another recipe) begin in mid-effort.
"""

import json
import lzma
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from brainswitch import Controls, load_model
from brainswitch.decoder.selection.command import EngineCommand
from brainswitch.decoder.snapshot import restore
from brainswitch.decoder.snapshot.values import get_state
from brainswitch_host import read_recording, replay

HERE = Path(__file__).parent
EXPECTED = json.loads((HERE / "v2/mid_run/expected.json").read_text())


def test_a_version_2_recording_opens_whole():
    recording = read_recording(HERE / "v2/recording.xdf")
    assert (recording.first_hop, recording.controls) == (41, ((0, Controls(sensitivity=1)),))
    ask = EngineCommand("ask", ("#1", "#2"), (0.5, 0.5))
    assert recording.requests == ((1.25, ask), (4.25, EngineCommand("standby")))
    assert len(recording.snapshot) == 20068
    samples = recording.streams["eeg"].read(0, 1000)
    assert samples.shape == (750, 8)
    assert np.abs(samples).mean() == pytest.approx(8394.5207)


def test_it_replays_even_with_a_model_that_its_snapshot_does_not_fit():
    decisions = replay(load_model(HERE / "v1/auto.bsw"), read_recording(HERE / "v2/recording.xdf"))
    assert [each.time_s for each in decisions] == [0.25 * hop for hop in range(1, 25)]


@pytest.mark.parametrize("name", EXPECTED)
def test_a_recording_from_mid_run_replays_as_it_did(name, tmp_path, caplog):
    expected, path = EXPECTED[name], tmp_path / "flight.xdf"
    path.write_bytes(lzma.decompress((HERE / f"v2/mid_run/{name}.xdf.xz").read_bytes()))
    model, recording = load_model(HERE / "v2" / expected["model"]), read_recording(path)
    decisions = list(replay(model, recording))
    assert "afresh" not in caplog.text
    scores = [each.score for each in decisions[: len(expected["scores"])]]
    assert scores == pytest.approx(expected["scores"], abs=1e-6)
    events = [json.loads(event.to_json()) for each in decisions for event in each.events]
    assert len(events) == len(expected["events"])
    for event, released in zip(events, expected["events"], strict=True):
        assert {key: event.get(key) for key in released} == released  # It may have gained keys.
    assert next(replay(model, replace(recording, snapshot=""))).score is None


def test_the_scores_that_an_offer_is_read_from_are_migrated(tmp_path):
    """No event shows them in so short a recording."""
    path = tmp_path / "flight.xdf"
    path.write_bytes(lzma.decompress((HERE / "v2/mid_run/three-sensors.xdf.xz").read_bytes()))
    model, recording = load_model(HERE / "v2/auto.bsw"), read_recording(path)
    state = get_state(restore(model, recording.layout, recording.snapshot))
    scores = dict(state["selection"]["scores"]["scores"])
    assert scores.keys() == model.questions.responses.keys()
    assert all(np.isfinite(each).any() for each in scores.values())
