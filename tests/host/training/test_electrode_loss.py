"""The costs that training measures, against what the device then does."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from brainswitch import load_model
from brainswitch.decoder.sensors.eeg_required import MAX_COST
from brainswitch_host import read_recording, replay
from brainswitch_host.simulate import Setup
from tests.support.trained import event_times, samples, session, trained, with_samples

SETUP = Setup(
    modalities=("eeg",), electrodes=("C3", "Fz", "O1", "O2"), eeg_rate_hz=125, eeg_effect=2
)
"""Only C3 lies over a hand's rhythm."""


def without(recording, channel):
    eeg = samples(recording)
    eeg[:, recording.streams["eeg"].info.channels.index(channel)] = 0
    return with_samples(recording, eeg)


@pytest.fixture(scope="module")
def day():
    return session(SETUP, seed=1, trials=8)


@pytest.mark.parametrize("recipe", ["auto", "csp-wavelet", "psd-nirs"])
def test_the_electrode_over_the_rhythm_costs_most(recipe):
    costs = trained(SETUP, recipe).model.training["electrode_costs"]
    assert costs["C3"] > MAX_COST > costs["O2"]


def test_the_switch_says_that_it_needs_that_one(day):
    decisions = list(replay(trained(SETUP, "auto").model, without(day, "C3")))
    assert {(each.state, each.reason) for each in decisions[12:]} == {
        ("blocked", "check electrode C3 (flat); the switch needs C3")
    }


def test_it_carries_on_without_another(day):
    model = trained(SETUP, "auto").model
    decisions = list(replay(model, without(day, "O2")))
    assert {each.state for each in decisions[12:]} == {"degraded"}
    assert len(event_times(decisions)) >= 0.6 * len(event_times(replay(model, day))) > 0


def test_two_that_stand_in_for_each_other_are_not_both_spared(day):
    model = trained(SETUP, "auto").model
    costs = np.zeros((4, 4))
    costs[2, 3] = costs[3, 2] = 0.9
    sensor = model.sensors["eeg"]
    stage = replace(sensor.stage, arrays={**sensor.stage.arrays, "loss_costs": costs})
    model = replace(model, sensors={"eeg": replace(sensor, stage=stage)})
    *_, last = replay(model, without(without(day, "O1"), "O2"))
    assert last.state == "blocked"


def test_a_model_of_format_1_promises_nothing_without_an_electrode():
    folder = Path(__file__).parents[2] / "formats/v1"
    recording = without(read_recording(folder / "recording.xdf"), "Fz")
    alone = replace(recording, streams={"eeg": recording.streams["eeg"]})
    *_, last = replay(load_model(folder / "auto.bsw"), alone)
    assert last.state == "blocked"
    assert "never tried without Fz" in last.reason
