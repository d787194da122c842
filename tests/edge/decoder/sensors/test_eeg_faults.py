"""The EEG front end alone, on a simulated cap with each kind of ordinary fault."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from brainswitch.decoder.hops import HopCutter
from brainswitch.decoder.sensors.eeg_bands import FAST, MAINS, SLOW, front_end_filters
from brainswitch.decoder.sensors.faults import list_faults
from brainswitch.decoder.sensors.precalibration import open_check
from brainswitch_host import read_recording
from brainswitch_host.simulate import Setup, simulate
from brainswitch_host.training.eeg_sensor import fit_eeg_sensor
from tests.support.trained import samples

RATE_HZ, ONSET_S = 125, 8
SETUP = Setup(
    modalities=("eeg",),
    electrodes=("C3", "Cz", "C4", "F3", "F4", "P3", "P4", "Pz"),
    eeg_rate_hz=RATE_HZ,
    pops_per_min=0,
)
INFO = SETUP.layout["eeg"]


@pytest.fixture(scope="module")
def sensor():
    return fit_eeg_sensor([simulate(trials=4, setup=SETUP)], INFO, 45)[0]


@pytest.fixture(scope="module")
def rest_uv():
    eeg = samples(simulate(seed=1, trials=4, labels=("rest",), setup=SETUP))[: 40 * RATE_HZ]
    return signal.sosfiltfilt(signal.butter(2, 0.5, "high", fs=RATE_HZ, output="sos"), eeg, axis=0)


def bridge(eeg, rng):
    eeg[:, [0, 5]] = eeg[:, [0, 5]].mean(axis=1, keepdims=True) + rng.normal(0, 0.1, (len(eeg), 2))


def scale(by, channels=slice(None)):
    def damage(eeg, rng):
        eeg[:, channels] *= by

    return damage


def white(eeg, rng):
    eeg[:] = rng.normal(0, 6, eeg.shape)


def pink(eeg, rng):
    spectrum = np.fft.rfft(rng.normal(size=eeg.shape), axis=0)
    spectrum /= np.sqrt(np.maximum(np.fft.rfftfreq(len(eeg), 1 / RATE_HZ), 1))[:, None]
    noise = np.fft.irfft(spectrum, len(eeg), axis=0)
    eeg[:] = 7 * noise / noise.std()


def unworn(eeg, rng):
    """What the leads pick up from the room is the same in all of them."""
    pink(eeg, rng)
    eeg[:] = (eeg + eeg[::-1, :1]) / 1.4


def swap(eeg, rng):
    eeg[:, [0, 2]] = eeg[:, [2, 0]]


def everywhere(fault):
    return dict.fromkeys(INFO.channels, fault)


NOISE = everywhere("giving noise, not EEG")
NEEDING_NO_STATISTICS = {
    "bridge": (bridge, {"C3": "bridged with P3", "P3": "bridged with C3"}),
    "one halved": (scale(0.5, 1), {"Cz": "weaker than before"}),
    "all halved": (scale(0.5), everywhere("weaker than before")),
    "all doubled": (scale(2), everywhere("stronger than before")),
    "white noise": (white, NOISE),
    "pink noise": (pink, NOISE),
}
FAULTS = NEEDING_NO_STATISTICS | {
    "unworn cap": (unworn, NOISE),
    "swap": (swap, {"C3": "swapped with C4", "C4": "swapped with C3"}),
}


def read(sensor, eeg, info=INFO):
    return list(map(sensor.open(info).step, HopCutter(info).push(eeg)))


def damaged(rest_uv, damage, rng, from_s=ONSET_S, until_s=ONSET_S + 8):
    eeg = rest_uv[: until_s * RATE_HZ].copy()
    damage(eeg[from_s * RATE_HZ :], rng)
    return eeg


def assert_vetoed_and_named(readings, expected):
    qualities = [each.quality for each in readings[4 * ONSET_S + 3 :]]
    assert all(each.vetoes or each.faults for each in qualities)
    assert qualities[-1].faults == expected


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_vetoed_within_a_second_and_named(sensor, rest_uv, rng, fault):
    damage, expected = FAULTS[fault]
    assert_vetoed_and_named(read(sensor, damaged(rest_uv, damage, rng)), expected)


@pytest.mark.parametrize("fault", NEEDING_NO_STATISTICS)
def test_a_sensor_of_format_1_finds_what_needs_no_statistics(sensor, rest_uv, rng, fault):
    arrays = {name: sensor.stage.arrays[name] for name in ("sos", "usual_uv")}
    old = replace(sensor, stage=replace(sensor.stage, arrays=arrays))
    damage, expected = FAULTS[fault]
    assert_vetoed_and_named(read(old, damaged(rest_uv, damage, rng)), expected)


@pytest.mark.parametrize("fault", ["bridge", "white noise", "pink noise", "unworn cap", "swap"])
def test_a_fault_that_is_there_from_the_start_is_named(sensor, rest_uv, rng, fault):
    damage, expected = FAULTS[fault]
    assert read(sensor, damaged(rest_uv, damage, rng, 0, 5))[-1].quality.faults == expected


@pytest.mark.parametrize("fault", ["bridge", "white noise", "pink noise"])
def test_the_check_with_no_model_names_it_too(rest_uv, rng, fault):
    damage, expected = FAULTS[fault]
    hops = HopCutter(INFO).push(damaged(rest_uv, damage, rng, 0, 5))
    assert list(map(open_check(INFO).judge, hops))[-1].faults == expected


def test_clean_signal_has_no_fault_and_few_suspect_hops(sensor, rest_uv):
    qualities = [each.quality for each in read(sensor, rest_uv)]
    assert not any(each.faults or each.lost for each in qualities)
    assert np.mean([bool(each.suspect) for each in qualities]) < 0.15


@pytest.mark.parametrize("from_s", [0, ONSET_S])
@pytest.mark.parametrize("damage", [scale(0.4), scale(0.4, 1), scale(2.5)])
def test_a_gain_that_stays_is_accepted_and_undone(sensor, rest_uv, rng, damage, from_s):
    def last_levels(eeg):
        readings = read(sensor, eeg)[-20:]
        assert not any(each.quality.faults for each in readings)
        return np.vstack([each.signals["eeg"] for each in readings]).std(axis=0)

    found = last_levels(damaged(rest_uv, damage, rng, from_s, 40))
    np.testing.assert_allclose(found, last_levels(rest_uv), rtol=0.25)


def test_a_fault_of_the_whole_cap_is_listed_once_with_its_own_remedy(sensor, rest_uv, rng):
    quality = read(sensor, damaged(rest_uv, white, rng, 0, 5))[-1].quality
    ((_, channel, fault, remedy),) = list_faults({"eeg": quality})
    assert (channel, fault) == (None, "giving noise, not EEG")
    assert "reference and ground" in remedy


@pytest.mark.parametrize("failed", [*range(len(INFO.channels)), [0, 3, 6], [1, 3, 4, 7]])
def test_electrodes_that_have_failed_do_not_hide_that_the_cap_is_off(sensor, rest_uv, rng, failed):
    eeg = damaged(rest_uv, pink, rng, 8, 40)
    eeg[6 * RATE_HZ :, failed] = 0
    assert all(each.quality.lost for each in read(sensor, eeg)[4 * 15 :])


@pytest.mark.parametrize("failed", INFO.channels)
def test_an_electrode_that_has_failed_brings_no_blame_on_the_others(sensor, rest_uv, failed):
    eeg = rest_uv.copy()
    eeg[6 * RATE_HZ :, INFO.channels.index(failed)] = 0
    assert all(each.quality.faults == {failed: "flat"} for each in read(sensor, eeg)[4 * 10 :])


@pytest.mark.parametrize(("gap_s", "lost"), [(0.07, False), (0.4, False), (1.0, True)])
def test_only_a_long_gap_loses_the_sensor(sensor, rest_uv, gap_s, lost):
    eeg = rest_uv[: 8 * RATE_HZ] + 30_000
    eeg[5 * RATE_HZ : round((5 + gap_s) * RATE_HZ)] = np.nan
    qualities = [each.quality for each in read(sensor, eeg)]
    assert qualities[20].vetoes
    assert any(each.lost for each in qualities) == lost
    assert not any(each.faults for each in qualities)


def test_a_radio_drop_out_is_filled_in_even_under_hum(sensor, rest_uv):
    time_s = np.arange(8 * RATE_HZ) / RATE_HZ
    whole = rest_uv[: 8 * RATE_HZ] + 30_000 + 60 * np.sin(2 * np.pi * 50 * time_s)[:, None]
    gappy = np.where(((time_s + 0.9) % 2 < 0.032)[:, None], np.nan, whole)
    clean, filled = (
        np.vstack([e.signals["eeg"] for e in read(sensor, each)]) for each in (whole, gappy)
    )
    assert (filled - clean).std() < 0.15 * clean.std()
    assert not any(each.quality.artefact for each in read(sensor, gappy)[4:])


def test_a_trickle_of_samples_is_no_signal(sensor, rest_uv):
    eeg = rest_uv[: 4 * RATE_HZ].copy()
    eeg[2 * RATE_HZ :][np.arange(2 * RATE_HZ) % 31 > 3] = np.nan
    assert read(sensor, eeg)[-1].quality.lost == "no EEG signal"


@pytest.mark.parametrize("rate_hz", [125, 250, 2000])
def test_the_filters_are_butterworths(rate_hz):
    def butter(order, edges_hz, kind):
        return signal.butter(order, edges_hz, kind, fs=rate_hz, output="sos")

    notches = [butter(2, (hz - 2, hz + 2), "bandstop") for hz in (50, 60)]
    expected = {
        -1: np.vstack([butter(2, 1, "highpass"), *notches]),
        SLOW: butter(2, (2, 8), "bandpass"),
        FAST: np.vstack([butter(2, (20, 45), "bandpass"), *notches]),
        MAINS: butter(3, (48, 62), "bandpass"),
    }
    for band, sos in expected.items():
        found = signal.sosfreqz(front_end_filters(rate_hz)[band + 1])[1]
        np.testing.assert_allclose(found, signal.sosfreqz(sos)[1], atol=1e-9)


def test_real_eeg_of_a_later_day_is_not_refused(data):
    first, later = (read_recording(data / "eeg/weeks" / f"day{n}-check.edf") for n in ("01", "05"))
    stream = later.streams["eeg"]
    sensor, _ = fit_eeg_sensor([first], first.streams["eeg"].info, 45)
    readings = read(sensor, stream.between(0, 90), stream.info)
    assert np.mean([bool(each.quality.lost or each.quality.faults) for each in readings]) < 0.05


def test_an_electrode_that_settles_to_its_usual_level_is_left_as_it_is(sensor, rest_uv):
    eeg = rest_uv.copy()
    eeg[: ONSET_S * RATE_HZ, 1] *= 2.2
    readings, clean = read(sensor, eeg), read(sensor, rest_uv)
    assert not any(each.quality.faults for each in readings[4 * ONSET_S + 16 :])
    np.testing.assert_allclose(readings[-1].signals["eeg"], clean[-1].signals["eeg"], atol=1e-6)


def half_bridge(eeg, rng):
    eeg[:, :2] = (eeg[:, :2] + eeg[:, :2].mean(axis=1, keepdims=True)) / 2


@pytest.mark.parametrize("damage", [scale(0.78), half_bridge])
def test_a_fall_too_small_to_name_is_still_vetoed(sensor, rest_uv, rng, damage):
    readings = read(sensor, damaged(rest_uv, damage, rng, 24, 28))
    assert all(each.quality.vetoes for each in readings[4 * 24 + 3 :])
