import re
import shutil
import subprocess
from contextlib import nullcontext
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

from brainswitch.model import load_model
from brainswitch.sources.cyton_packets import microvolts_per_count
from brainswitch.support.errors import InputError
from brainswitch_host import Stream, replay
from brainswitch_host.commands.hil import hil
from brainswitch_host.hil import play_live
from brainswitch_host.hil.playback import Sampler, fit_to_wires
from brainswitch_host.simulate.session import Session, Setup
from tests.support.cables import audio_cable, null_modem, private
from tests.support.command import BRAINSWITCH, brainswitch
from tests.support.trained import EXAMPLE, samples, train_on, with_samples

MODEL = load_model(EXAMPLE)
CLEAR = Setup(eeg_effect=2, flow_effect=2, fnirs_effect=2)


def efforts(trials=2, **changes):
    setup = replace(CLEAR, **changes)
    return Session(seed=3, trials=trials, labels=["task"], lead_in_s=8, setup=setup)


def as_converted(recording):
    step_uv = microvolts_per_count(24)
    return with_samples(recording, np.rint(samples(recording).astype(float) / step_uv) * step_uv)


def replayed(model, recording):
    return [event for decision in replay(model, recording) for event in decision.events]


@pytest.mark.slow
def test_a_failed_check_is_exit_1_and_a_failure_in_junit(tmp_path):
    efforts().write(tmp_path / "day.xdf")
    (tmp_path / "hits.toml").write_text("duration_s = 5\n[limits]\nleast_hit_share = 1")
    (tmp_path / "all.toml").write_text("[limits]\nleast_hit_share = 0.5")
    words = ["--scenario=hits.toml", "--scenario=all.toml", "--speed=200", "--junit=rig.xml"]
    done = brainswitch("hil", EXAMPLE, "day.xdf", *words, status=1, cwd=tmp_path)
    assert re.search(r"pass +the switch follows the log +[1-9]", done.stdout)
    suites = ElementTree.parse(tmp_path / "rig.xml").getroot()
    assert [suite.get("failures") for suite in suites] == ["1", "0"]


def test_long_gaps_in_the_eeg_keep_their_length_at_any_speed():
    recording = as_converted(efforts().record())
    holed = samples(recording)
    holed[:100] = holed[700:1500] = holed[-400:] = np.nan
    recording = with_samples(recording, holed)
    assert play_live(EXAMPLE, recording, speed=200) == replayed(MODEL, recording)


def test_eeg_at_another_rate_is_resampled_in_place():
    recording = efforts(1, eeg_rate_hz=160, modalities=("eeg",)).record()
    eeg = recording.streams["eeg"]
    wave = np.sin(2 * np.pi * 10 * np.arange(eeg.samples) / 160)[:, None] * np.ones(8)
    recording = replace(recording, streams={"eeg": Stream.from_array(eeg.info, wave)})
    played = fit_to_wires(MODEL, recording).recording.streams["eeg"]
    assert played.info.rate_hz == 250
    step = 2 * np.pi * 10 / 250  # The resampler's delay is taken out to the nearest sample.
    assert_allclose(played.between(1, 5)[:, 0], np.sin(step * np.arange(1000)), atol=step / 2)


@pytest.mark.parametrize("ppm", [0, 200, -200])
def test_a_drifting_clock_takes_more_or_fewer_samples_of_the_same_signal(ppm):
    info = replace(CLEAR.layout["eeg"], channels=("C3",))
    sampler = Sampler(Stream.from_array(info, np.arange(50_001.0)[:, None]))
    sampler.ppm = ppm
    taken = np.concatenate([sampler.until(time_s / 3) for time_s in range(1, 601)])[:, 0]
    assert len(taken) == 50_000 + ppm // 20
    assert_allclose(taken, np.arange(len(taken)) / (1 + ppm * 1e-6), atol=1.001)


@pytest.mark.parametrize(
    ("scenario", "words", "message"),
    [
        ('kind = "unplg"\nat_s = 1', [], "Did you mean 'unplug'"),
        ('kind = "flat"\nat_s = 1\nduration_s = 1\nchannels = ["T9"]', [], "no electrode T9"),
        ('kind = "swap"\nat_s = 1\nduration_s = 1\nchannels = ["C3"]', [], "takes two channels"),
        ('kind = "gap"\nat_s = 1', [], "needs a duration_s"),
        ('kind = "stray_bytes"\nat_s = 1\nstream = "doppler"', [], "cannot be aimed at doppler"),
        ('kind = "gap"\nat_s = 1\nduration_s = 9', [], "the signal ends at 3 s"),
        ('kind = "drift"\nat_s = 1\nstream = "fnirs"', [], "no fnirs stream"),
        ('kind = "drift"\nat_s = 1', ["--speed=5"], "need real time"),
        ('kind = "drift"\nat_s = 1', ["--serial={folder}/a"], "needs --watch"),
        ('kind = "drift"\nat_s = 1', ["--serial={folder}/a", "--watch={folder}/b"], "cannot open"),
        (
            'kind = "stop"\nat_s = 1\nduration_s = 1',
            ["--serial={folder}/a", "--watch={folder}/b"],
            "another computer",
        ),
    ],
)
def test_what_cannot_be_played_is_refused(tmp_path, scenario, words, message):
    path = tmp_path / "bad.toml"
    path.write_text(f"duration_s = 3\nlead_in_s = 3\n[[fault]]\n{scenario}")
    words = [str(EXAMPLE), f"--scenario={path}", *(each.format(folder=tmp_path) for each in words)]
    with pytest.raises(InputError, match=message):
        CliRunner().invoke(hil, words, catch_exceptions=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("recipe", "other"),
    [("csp-wavelet", "doppler"), ("psd-nirs", "fnirs")],
)
def test_another_recipe_and_sensor_give_the_events_of_replay(tmp_path, recipe, other):
    setup = Setup(modalities=("eeg", other), eeg_effect=2, flow_effect=3, fnirs_effect=3)
    model_path = tmp_path / "model.bsw"
    train_on(
        Session(trials=24, trial_s=12 if other == "fnirs" else 6, setup=setup).record(),
        recipe=recipe,
    ).save(model_path)
    model = load_model(model_path)
    assert model.modalities(model.rules[0]) == {"eeg", other}
    day = Session(seed=1, trials=4, labels=["task"], setup=setup).record()
    live = play_live(model_path, day, speed=200)
    assert live == replayed(model, as_converted(day))
    assert "press" in [event.event for event in live]


@pytest.mark.slow
def test_a_device_at_the_far_end_of_cables_is_played_to_and_watched(tmp_path):
    with_audio = bool(shutil.which("pacat"))
    efforts(2).write(tmp_path / "day.xdf")
    with (
        null_modem() as (eeg_out, eeg_in),
        null_modem() as (switch_out, switch_in),
        audio_cable(tmp_path, 44_100) if with_audio else nullcontext(),
    ):
        rig = ["hil", EXAMPLE, "day.xdf", f"--serial={eeg_out}"]
        rig += [f"--watch={switch_in}", *(["--audio=speaker"] if with_audio else [])]
        run = ["run", EXAMPLE, f"--eeg=cyton:{eeg_in}", f"--output=serial:{switch_out}"]
        run += ["--patience=30", *(["--doppler=audio:probe?rate=44100"] if with_audio else [])]
        options = {"env": private(tmp_path), "cwd": tmp_path, "text": True}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        with subprocess.Popen([BRAINSWITCH, *rig], **options, **pipes) as bench:
            assert any("Start `brainswitch run`" in line for line in bench.stderr)
            with subprocess.Popen([BRAINSWITCH, *run], **options, **pipes) as device:
                report = bench.stdout.read()
                device.terminate()
                log = device.stdout.read()
    assert re.search(r"Presses +[1-9]", report), report + log
    assert re.search(r"pass +the switch ends open", report)
    assert ("status  ready" in log) == with_audio, "both sensors must be judged sound"
