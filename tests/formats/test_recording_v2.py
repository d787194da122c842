"""A flight recording of format 2, begun in mid-run, of a simulated person. Never remake it."""

from pathlib import Path

import numpy as np
import pytest

from brainswitch import Controls, load_model
from brainswitch.decoder.selection.command import EngineCommand
from brainswitch_host import read_recording, replay

HERE = Path(__file__).parent


def test_a_version_2_recording_opens_whole():
    recording = read_recording(HERE / "v2/recording.xdf")
    assert (recording.first_hop, recording.controls) == (41, ((0, Controls(sensitivity=1)),))
    ask = EngineCommand("ask", ("#1", "#2"), (0.5, 0.5))
    assert recording.requests == ((1.25, ask), (4.25, EngineCommand("standby")))
    assert len(recording.snapshot) == 20068
    samples = recording.streams["eeg"].read(0, 1000)
    assert samples.shape == (750, 8)
    assert np.abs(samples).mean() == pytest.approx(8394.5207)


def test_it_replays_even_in_a_version_that_its_snapshot_no_longer_fits():
    decisions = replay(load_model(HERE / "v1/auto.bsw"), read_recording(HERE / "v2/recording.xdf"))
    assert [each.time_s for each in decisions] == [0.25 * hop for hop in range(1, 25)]
