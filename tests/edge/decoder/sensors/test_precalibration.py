from pathlib import Path

import numpy as np
import pytest

from brainswitch.decoder.hops import HopCutter
from brainswitch.decoder.sensors.precalibration import open_check
from brainswitch_host import Recording, Stream, read_recording
from brainswitch_host.simulate.person import Setup, SimulatedPerson
from brainswitch_host.training.fnirs_sensor import fit_fnirs_sensor


def verdicts(info, samples):
    check = open_check(info)
    return [each for hop in HopCutter(info).push(samples) if (each := check.judge(hop))]


def simulated(modality):
    person = SimulatedPerson(0, Setup(modalities=(modality,), pops_per_min=0))
    return person.layout[modality], np.array(person.advance(16, "rest")[modality])


@pytest.mark.parametrize("modality", ["eeg", "doppler", "fnirs"])
def test_good_sensors_pass_and_a_missing_one_is_lost(modality):
    info, samples = simulated(modality)
    assert {(each.lost, len(each.faults)) for each in verdicts(info, samples)} == {(None, 0)}
    samples[-len(samples) // 8 :] = np.nan
    assert verdicts(info, samples)[-1].lost


def test_each_failed_electrode_is_named_with_its_fault(rng):
    info, eeg_uv = simulated("eeg")
    time_s = np.arange(len(eeg_uv)) / info.rate_hz
    eeg_uv[:, 0] = rng.normal(0, 0.15, len(time_s))
    eeg_uv[:, 1] = 187_500
    eeg_uv[:, 2] += 400 * np.sin(2 * np.pi * 4 * time_s)
    eeg_uv[:, 3] += 400 * np.sin(2 * np.pi * 50 * time_s)
    eeg_uv[:, 4] += 100 * np.sin(2 * np.pi * 30 * time_s)
    faults = ["flat", "railed", "loose", "picking up mains hum", "noisy"]
    assert verdicts(info, eeg_uv)[-1].faults == dict(zip(info.channels, faults, strict=False))


@pytest.mark.parametrize(("modality", "name"), [("doppler", "left"), ("fnirs", "S1_D1")])
def test_a_silent_probe_or_optode_is_named(modality, name):
    info, samples = simulated(modality)
    samples[:, 0] = 0
    assert list(verdicts(info, samples)[-1].faults) == [name]


def test_it_finds_the_five_dead_electrodes_of_a_real_recording(data):
    stream = read_recording(data / "eeg" / "daisy-a" / "train1_raw.fif").streams["eeg"]
    found = {tuple(each.faults) for each in verdicts(stream.info, stream.between(0, 60))}
    assert [len(names) for names in found] == [5]


def test_a_copied_fnirs_pair_is_named_with_a_model_and_without():
    info, light = simulated("fnirs")
    sensor, _ = fit_fnirs_sensor(
        [Recording(Path(), {"fnirs": Stream.from_array(info, light)})], info, None
    )
    light[:, 2:4] = 0.7 * light[:, :2]
    *_, reading = map(sensor.open(info).step, HopCutter(info).push(light))
    for quality in reading.quality, verdicts(info, light)[-1]:
        assert quality.faults == {"S1_D1": "a copy of S1_D2", "S1_D2": "a copy of S1_D1"}
