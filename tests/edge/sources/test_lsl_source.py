"""The LSL source through real pylsl. Every test runs in a network namespace of its own."""

import json
import subprocess
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from brainswitch.decoder.streams import StreamInfo
from brainswitch.sources import SourceError, lsl, make_source
from brainswitch.support.lsl import load_pylsl
from tests.support.command import BRAINSWITCH
from tests.support.live import read_until, until
from tests.support.lsl_namespace import in_namespace

EXAMPLE = Path(__file__).parents[3] / "models/example.bsw"


def outlet(
    name="amp", labels=("C4", "Cz", "C3"), unit="mV", rate_hz=250, kind="EEG", source_id=None
):
    pylsl = load_pylsl()
    info = pylsl.StreamInfo(name, kind, len(labels), rate_hz, "double64", source_id or name)
    info.set_channel_labels(list(labels))
    info.set_channel_units(unit)
    return pylsl.StreamOutlet(info)


def connect(source):
    def connected():  # As `Acquisition` does, since a busy machine may miss one search.
        try:
            source.read()
        except SourceError as error:
            if "no LSL stream" not in str(error):
                raise
            source.close()
            source.open()
        return source.info

    source.close()
    source.open()
    until(connected)
    return source


def amplifier():
    return make_source("eeg", "lsl:amp", expected=StreamInfo("eeg", 250, ("C3", "C4")))


def failure(source):
    with pytest.raises(SourceError) as caught:
        read_until(source, lambda _: False)
    source.close()
    return str(caught.value)


@in_namespace
def test_samples_come_by_label_until_the_outlet_vanishes():
    lsl.BACKLOG_S = lsl.STALE_S = 30
    sender, sent_mv = outlet(), np.arange(300.0).reshape(100, 3)
    source = connect(amplifier())
    until(sender.have_consumers)
    sender.push_chunk(sent_mv)
    np.testing.assert_array_equal(read_until(source, lambda n: n >= 100), 1e3 * sent_mv[:, [2, 0]])
    del sender
    assert "has gone" in failure(source)

    _changed = outlet(rate_hz=500)
    source.open()
    assert "came back with other channels" in failure(source)


@in_namespace
def test_an_outlet_that_stays_but_falls_silent_is_noticed():
    lsl.STALE_S = 0.2
    _sender, source = outlet(), amplifier()
    source.open()
    assert "sends nothing" in failure(source)


@in_namespace
def test_an_absent_or_ambiguous_name_lists_what_there_is():
    _senders = outlet(), outlet()
    texts = "lsl:other", "lsl:amp?host=elsewhere", "lsl:amp"
    sources = [make_source("eeg", text) for text in texts]
    for source in sources:
        source.open()
    absent, elsewhere, ambiguous = map(failure, sources)
    assert "found: 'amp' on" in absent
    assert "with host 'elsewhere'" in elsewhere
    assert "several LSL streams" in ambiguous


def muse(address):
    """As muse-lsl makes them: one name and one id for all, and its spare input called EEG."""
    labels = ("TP9", "AF7", "AF8", "TP10", "Right AUX")
    return [
        outlet("Muse", ("PPG1", "PPG2", "PPG3"), "mmHg", 64, "PPG", f"Muse{address}"),
        outlet("Muse", ("X", "Y", "Z"), "g", 52, "ACC", f"Muse{address}"),
        outlet("Muse", labels, "microvolts", 256, "EEG", f"Muse{address}"),
    ]


@in_namespace
def test_outlets_of_one_name_are_told_apart_by_type_and_id():
    lsl.STALE_S = 30
    _first = muse("00:55")
    with closing(connect(make_source("eeg", "lsl:Muse"))) as source:
        assert source.info == StreamInfo("eeg", 256, ("TP9", "AF7", "AF8", "TP10"))
    second, source = muse("00:66"), make_source("eeg", "lsl:Muse")
    source.open()
    assert "add ?id=" in failure(source)
    with closing(connect(make_source("eeg", "lsl:Muse?id=Muse00:66"))):
        until(second[-1].have_consumers)


@pytest.mark.slow
@in_namespace
def test_fnirs_recorded_from_lsl_can_be_trained_on(tmp_path):
    from brainswitch.runtime.recordings.xdf import XdfWriter
    from brainswitch_host import read_recording, train
    from brainswitch_host.simulate import Setup, simulate

    session = simulate(trials=12, setup=Setup(modalities=("fnirs",)))
    light = session.streams["fnirs"]
    distances_mm, pylsl = light.info.details["distances_mm"], load_pylsl()
    info = pylsl.StreamInfo(
        "NIRS", "NIRS", len(light.info.channels), light.info.rate_hz, "double64", "n"
    )
    channels, probes = (info.desc().append_child(tag) for tag in ("channels", "probes"))
    numbers = {pair: number for number, pair in enumerate(distances_mm, 1)}
    for pair, nm in map(str.split, light.info.channels):
        channel = channels.append_child("channel")
        fields = {"source": f"S{numbers[pair]}", "detector": f"D{numbers[pair]}", "wavelen": nm}
        for tag, text in (fields | {"type": "Intensity"}).items():
            channel.append_child_value(tag, text)
    for pair, number in numbers.items():
        for role, y_mm in (("Source", 0), ("Detector", distances_mm[pair])):
            probe = probes.append_child("probe").append_child_value("function", role)
            location = probe.append_child_value("label", f"{role[0]}{number}").append_child(
                "location"
            )
            location.append_child_value("X", str(20 * number)).append_child_value("Y", str(y_mm))
    lsl.BACKLOG_S = lsl.STALE_S = 30
    sender = pylsl.StreamOutlet(info)
    with (
        closing(connect(make_source("fnirs", "lsl:NIRS"))) as source,
        (tmp_path / "a.xdf").open("wb") as file,
    ):
        until(sender.have_consumers)
        with XdfWriter(file, {"fnirs": source.info}, simulated=True) as xdf:
            for blocks in session.blocks(5):
                sender.push_chunk(np.ascontiguousarray(sent := blocks["fnirs"]))
                xdf.write("fnirs", read_until(source, lambda n, sent=sent: n >= len(sent)))
            for marker in session.markers:
                xdf.mark(marker.label, marker.onset_s, marker.duration_s)
    recording = read_recording(tmp_path / "a.xdf")
    expected_mm = {f"S{number}_D{number}": distances_mm[pair] for pair, number in numbers.items()}
    kept = recording.streams["fnirs"].read(0, light.samples)
    np.testing.assert_array_equal(kept, light.read(0, light.samples))
    model = train([recording], task="task", rest="rest").model
    assert model.sensors["fnirs"].trained.details["distances_mm"] == expected_mm


@in_namespace
def test_samples_left_unread_give_way_to_a_gap():
    lsl.BACKLOG_S, lsl.STALE_S = 0.3, 30
    sender = outlet()
    with closing(connect(amplifier())) as source:
        until(sender.have_consumers)
        began_s = time.monotonic()
        while (age_s := time.monotonic() - began_s) < 3 * lsl.BACKLOG_S:
            sender.push_sample([age_s] * 3)
            time.sleep(1 / 250)
        samples = read_until(source, bool)
    assert np.isnan(samples[0]).all()
    assert not (samples < 100).any()


def run_beside_replay(model, streams, *, speed):
    """What `run` announces as the streams are sent over LSL, and what a replay of them does."""
    from brainswitch.model import load_model
    from brainswitch_host import Recording, replay

    recording = Recording(Path("sent"), streams)
    replayed = [e for decision in replay(load_model(model), recording) for e in decision.events]
    units = {"eeg": "uV", "doppler": "cm/s", "fnirs": "a.u."}
    senders = {
        key: outlet(key, info.channels, units[key], info.rate_hz)
        for key, info in recording.layout.items()
    }
    words = [word for key in streams for word in (f"--{key}", f"lsl:{key}")]
    duration_s = recording.duration_s - 1
    command = [BRAINSWITCH, "run", model, "--json", f"--duration={duration_s}", "--patience=30"]
    with subprocess.Popen([*command, *words], stdout=subprocess.PIPE, text=True) as process:
        until(lambda: process.poll() or all(each.have_consumers() for each in senders.values()))
        live = []
        for index, blocks in enumerate(recording.blocks(0.25)):
            for key, block in blocks.items():
                senders[key].push_chunk(np.ascontiguousarray(block, dtype=float))
            while index == 1 and not (live and live[-1]["time_s"]):  # Until it has started.
                live.append(json.loads(process.stdout.readline()))
            time.sleep(0.25 / speed)
        live += [json.loads(line) for line in process.stdout]
    assert process.returncode == 0
    return (
        [e for e in events if 0 < e["time_s"] < duration_s - 1]
        for events in (live, [json.loads(each.to_json()) for each in replayed])
    )


@pytest.mark.slow
@in_namespace
def test_run_on_lsl_eeg_decides_as_replay_does():
    from brainswitch_host.simulate import simulate

    eeg = simulate(seed=1, trials=2).streams["eeg"]
    live, replayed = run_beside_replay(EXAMPLE, {"eeg": eeg}, speed=10)
    assert live == replayed
    assert any(each.get("state") == "degraded" for each in live)


@pytest.mark.slow
@in_namespace
def test_run_on_lsl_eeg_and_fnirs_decides_as_replay_does(tmp_path):
    from brainswitch_host import train
    from brainswitch_host.simulate import Setup, simulate

    person = Setup(modalities=("eeg", "fnirs"), eeg_effect=2, fnirs_effect=2)
    model = tmp_path / "model.bsw"
    training = simulate(trials=24, setup=person)
    train([training], task=["task"], rest=["rest"], recipe="psd-nirs").save(model)
    streams = simulate(seed=1, trials=4, setup=person).streams
    live, replayed = run_beside_replay(model, streams, speed=10)
    assert live == replayed
    assert any(each.get("state") == "ready" for each in live)


@pytest.mark.slow
@in_namespace
def test_run_on_an_lsl_envelope_decides_as_replay_does():
    from brainswitch.decoder.sensors.doppler import ENVELOPE_RATE_HZ, open_envelope
    from brainswitch_host import Stream
    from brainswitch_host.simulate import simulate

    streams = dict(simulate(seed=1, trials=4).streams)
    audio = streams["doppler"]
    info = StreamInfo("envelope", ENVELOPE_RATE_HZ, audio.info.channels)
    cm_s = open_envelope(audio.info).run(audio.read(0, audio.samples))
    streams["doppler"] = Stream.from_array(info, cm_s)
    live, replayed = run_beside_replay(EXAMPLE, streams, speed=10)
    assert live == replayed
    assert any(each.get("state") == "ready" for each in live)
