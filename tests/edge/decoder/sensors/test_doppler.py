import numpy as np
import pytest
from scipy import signal

from brainswitch.decoder.sensors.doppler import DopplerFrontEnd
from brainswitch.decoder.sensors.reading import Quality
from brainswitch.decoder.stage import Stage
from brainswitch.decoder.streams import StreamInfo
from brainswitch.support.errors import InputError
from brainswitch_host.simulate.doppler import DopplerSimulator
from tests.support import flow

RATE_HZ = 11025
SIDES = ("left", "right")
AUDIO = StreamInfo("doppler", RATE_HZ, SIDES)
READY_MADE = StreamInfo("envelope", 100, SIDES)


def read(samples, live=AUDIO, trained=AUDIO):
    front_end = DopplerFrontEnd(Stage("doppler"), trained, live)
    cuts = np.arange(1, round(4 * len(samples) / live.rate_hz)) * live.rate_hz / 4
    return [front_end.step(hop) for hop in np.split(samples, cuts.round().astype(int))]


def joined(readings, name="envelope"):
    return np.vstack([reading.signals[name] for reading in readings])


def beats(rate_hz, seconds=6):
    return flow.pulse(np.arange(round(seconds * rate_hz)) / rate_hz, 80)[:, None] * [1, 0.8]


@pytest.fixture
def audio(rng):
    return DopplerSimulator(rng, RATE_HZ, artefacts_per_min=0).advance(9 * RATE_HZ, 0.8)[0]


@pytest.mark.parametrize("rate_hz", [8000, 11025, 48000])
def test_flow_with_brief_artefacts_gives_whole_clean_hops(rng, rate_hz):
    audio, truth = DopplerSimulator(rng, rate_hz, artefacts_per_min=30).advance(6 * rate_hz)
    readings = read(audio.astype(np.float32), StreamInfo("doppler", rate_hz, SIDES))
    assert all(reading.quality == Quality() for reading in readings)
    assert {reading.signals["envelope"].shape for reading in readings} == {(25, 2)}
    np.testing.assert_allclose(joined(readings).mean(axis=0), truth.mean(axis=0), atol=2)
    assert joined(readings, "audio").shape == (6 * min(rate_hz, 11025), 2)
    decimated = signal.resample_poly(audio, min(rate_hz, 11025), rate_hz)
    assert joined(readings, "audio").std() == pytest.approx(decimated.std(), rel=0.02)


FAILURES = {
    "gap": lambda audio, noise: np.nan,
    "infinity": lambda audio, noise: np.inf,
    "silence": lambda audio, noise: 0,
    "offset": lambda audio, noise: 0.3,
    "faint noise": lambda audio, noise: 0.005 * noise,
    "loud noise": lambda audio, noise: 0.2 * noise,
    "dull noise": lambda audio, noise: signal.lfilter([0.003], [1, -0.8], noise, axis=0),
    "clipping": lambda audio, noise: np.clip(30 * audio, -1, 1),
}


@pytest.mark.parametrize("failure", FAILURES)
def test_a_failure_is_a_loss_within_a_second_and_flow_returns(rng, audio, failure):
    broken = audio[2 * RATE_HZ : 5 * RATE_HZ]
    broken[:] = FAILURES[failure](broken, rng.normal(size=broken.shape))
    readings = read(audio)
    assert all(reading.quality.lost and not reading.signals for reading in readings[11:20])
    assert all(reading.quality == Quality() for reading in readings[:8] + readings[-4:])
    assert np.isfinite(joined(readings[-4:], "audio")).all()


def test_band_limited_noise_with_knocks_is_not_flow(rng):
    noise = rng.normal(size=6 * RATE_HZ)
    noise[np.arange(len(noise)) % RATE_HZ > 0.95 * RATE_HZ] *= 10
    mono = StreamInfo("doppler", RATE_HZ, ("mono",))
    readings = read(flow.band_limited(noise, RATE_HZ)[:, None], mono, mono)
    assert {reading.quality.lost for reading in readings[3:]} == {"Doppler probe lost"}


@pytest.mark.parametrize(("value", "fault"), [(0, "probe lost"), (np.nan, "samples missing")])
def test_one_lost_side_is_named_and_the_other_carries_on(audio, value, fault):
    expected = joined(read(audio))[:, 0]
    audio[2 * RATE_HZ :, 1] = value
    readings = read(audio)
    assert all(reading.quality == Quality(faults={"right": fault}) for reading in readings[11:])
    np.testing.assert_array_equal(joined(readings)[:, 0], expected)
    assert np.isfinite(joined(readings)).all()
    assert np.isfinite(joined(readings, "audio")).all()


def test_channels_are_matched_by_name(audio):
    swapped = StreamInfo("doppler", RATE_HZ, ("RIGHT", "Left "))
    np.testing.assert_array_equal(joined(read(audio[:, ::-1], swapped)), joined(read(audio)))


def test_channels_with_other_names_are_taken_in_order(audio):
    numbered = StreamInfo("doppler", RATE_HZ, ("1", "2"))
    np.testing.assert_array_equal(joined(read(audio, numbered)), joined(read(audio)))


def test_too_few_channels_are_refused():
    with pytest.raises(InputError, match="missing channels: left, right"):
        DopplerFrontEnd(Stage("doppler"), AUDIO, StreamInfo("doppler", RATE_HZ, ("mono",)))


def test_details_that_the_stream_lacks_come_from_training(rng):
    audio, truth = DopplerSimulator(rng, RATE_HZ, 1, iq=True).advance(3 * RATE_HZ)
    trained = StreamInfo("doppler", 5000, ("I", "Q"), {"iq": True, "angle_deg": 60})
    envelope = joined(read(audio, AUDIO, trained))
    assert envelope.shape == (300, 1)
    assert envelope.mean() == pytest.approx(2 * truth.mean(), rel=0.04)


@pytest.mark.parametrize("rate_hz", [2, 25, 100, 125, 1000])
def test_a_ready_made_envelope_comes_out_at_100_hz(rate_hz):
    readings = read(beats(rate_hz, 20), StreamInfo("envelope", rate_hz, SIDES))
    assert readings[-1].signals.keys() == {"envelope"}
    envelope = joined([reading for reading in readings if reading.signals])
    assert len(envelope) == 2000
    np.testing.assert_allclose(envelope.mean(axis=0), beats(100, 20).mean(axis=0), rtol=0.1)


def test_drop_outs_and_spikes_in_a_ready_made_envelope_are_held_through():
    spoiled = beats(100)
    spoiled[220:226, 0], spoiled[400:403, 1] = 0, 240
    readings = read(spoiled, READY_MADE)
    assert all(reading.quality == Quality() for reading in readings)
    np.testing.assert_allclose(joined(readings), beats(100), atol=5)


@pytest.mark.parametrize(("value", "lost"), [(0, "probe lost"), (55, "signal frozen")])
def test_a_ready_made_envelope_that_stops_is_lost(value, lost):
    stopped = beats(100)
    stopped[200:] = value
    assert {reading.quality.lost for reading in read(stopped, READY_MADE)[11:]} == {
        f"Doppler {lost}"
    }


@pytest.mark.parametrize("clip", ["clip1", "clip2", "clip3", "clip4"])
def test_real_artefacts_are_ridden_through(data, clip):
    audio, rate_hz = pytest.importorskip("soundfile").read(data / "doppler" / f"{clip}.wav")
    mono = StreamInfo("doppler", rate_hz, ("mono",))
    whole_hops = audio[: len(audio) // 11025 * 11025, None]
    assert all(reading.quality == Quality() for reading in read(whole_hops, mono, mono))


def test_a_short_gap_costs_only_its_hop(audio):
    audio[5 * RATE_HZ + 100 : 5 * RATE_HZ + 1000] = np.nan
    readings = read(audio)
    assert [each.quality for each in readings[19:22]] == [
        Quality(),
        Quality(artefact="samples are being lost"),
        Quality(),
    ]
    assert readings[20].signals["audio"].std() > 0.9 * readings[19].signals["audio"].std()


def vetoed_from(readings, hop):
    return all(each.quality.vetoes or each.quality.faults for each in readings[hop:])


@pytest.mark.parametrize("gain", [0.3, 3])
def test_a_step_in_one_sides_volume_is_vetoed_and_named(audio, gain):
    audio = audio / 4
    audio[4 * RATE_HZ :, 1] *= gain
    readings = read(audio)
    assert vetoed_from(readings, 17)
    assert readings[-1].quality.faults == {"right": "volume changed suddenly"}


def test_a_slipped_probe_is_vetoed_and_named_and_in_the_end_accepted():
    slipped = beats(100, 30)
    slipped[500:, 0] *= 0.75
    readings = read(slipped, READY_MADE)
    assert vetoed_from(readings[:80], 21)
    assert readings[60].quality.faults == {"left": "flow changed suddenly"}
    assert readings[-1].quality == Quality()
    np.testing.assert_allclose(joined(readings[-4:]), beats(100, 30)[-100:], rtol=0.03)


def test_one_side_copied_to_both_is_vetoed_and_named(audio, rng):
    audio[4 * RATE_HZ :, 1] = 0.8 * audio[4 * RATE_HZ :, 0] + rng.normal(0, 1e-3, 5 * RATE_HZ)
    for readings in read(audio), read(beats(100)[:, [0, 0]], READY_MADE):
        assert vetoed_from(readings, 16)
        assert readings[-1].quality.faults == {"right": "a copy of left"}
