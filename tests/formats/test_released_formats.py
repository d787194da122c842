"""Files as each format version wrote them, from a simulated person. Never remake them."""

import json
from pathlib import Path

import numpy as np
import pytest

from brainswitch import Controls, load_model
from brainswitch_host import Marker, read_recording, replay
from tests.support.trained import event_times

V1 = Path(__file__).with_name("v1")
EXPECTED = json.loads((V1 / "expected.json").read_text())


def test_a_version_1_recording_opens_whole():
    recording = read_recording(V1 / "recording.xdf")
    assert recording.simulated
    assert recording.markers == (Marker("rest", 2, 8), Marker("task", 14, 8))
    assert recording.controls == ((1, Controls(sensitivity=1)),)
    for modality, rate_hz, shape, mean_size in [
        ("eeg", 125, (3000, 4), 6542.194865),
        ("doppler", 6000, (30000, 2), 0.03189447),
        ("fnirs", 7.8125, (188, 20), 0.2422452),
    ]:
        stream = recording.streams[modality]
        samples = stream.read(0, stream.samples)
        assert (stream.info.rate_hz, samples.shape) == (rate_hz, shape)
        assert np.abs(samples).mean() == pytest.approx(mean_size, rel=1e-5)


@pytest.mark.parametrize("recipe", EXPECTED)
def test_a_version_1_model_scores_and_presses_as_it_did(recipe):
    model = load_model(V1 / f"{recipe}.bsw")
    decisions = list(replay(model, read_recording(V1 / "recording.xdf")))
    last_scores = {name: score for each in decisions for name, score in each.branch_scores.items()}
    assert last_scores == pytest.approx(EXPECTED[recipe]["last_scores"], abs=1e-3)
    assert event_times(decisions) == EXPECTED[recipe]["presses_s"]
