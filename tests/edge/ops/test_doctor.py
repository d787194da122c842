import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from brainswitch.decoder.streams import StreamInfo
from brainswitch.ops.doctor import signals, system, upkeep
from brainswitch.ops.doctor.capture import Capture
from brainswitch.ops.doctor.notifications import check_notifications
from brainswitch.ops.doctor.run_checks import run_checks
from brainswitch.ops.doctor.sandbox import check_sandbox
from brainswitch.ops.doctor.voice import check_voice
from brainswitch.runtime.settings import Settings
from brainswitch_host.hil import CytonEmulator
from brainswitch_host.simulate import simulate
from tests.support.command import brainswitch
from tests.support.live import until
from tests.support.receiver import SECRET, Receiver
from tests.support.service import EXAMPLE, Terminal, eeg_session, example_model
from tests.support.talking import VirtualCard, is_audible

UNIT = Path(__file__).parents[3] / "hardware/systemd/brainswitch.service"


@pytest.fixture
def put(tmp_path, monkeypatch):
    """Writes a file of a made-up system."""
    monkeypatch.setattr(system, "ROOT", tmp_path)

    def write(name, text):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)

    return write


def heard_from(signal, times_s=(0.0,), info=None):
    info = info or StreamInfo("eeg", 250, ("C3",))
    source = SimpleNamespace(info=info, when_silent="", when_bursty="Set the timer.")
    return Capture(source, np.array_split(signal, len(times_s)), list(times_s), samples=len(signal))


def failures(findings):
    return {each.subject: each.text for each in findings if each.verdict == "FAIL"}


def test_a_sound_device_passes_and_is_not_pressed(tmp_path):
    recording = simulate(seed=1, trials=2)
    recording.streams["doppler"].between(0, 14).astype("<f4").tofile(tmp_path / "audio")
    with CytonEmulator(reset_s=0) as board, Terminal() as terminal, ThreadPoolExecutor() as pool:
        eeg = recording.streams["eeg"].between(0, 12.5)
        pool.submit(lambda: board.streaming.wait(60) and board.play(eeg))
        sources = [f"--eeg=cyton:{board.port}", f"--doppler=pcm:{tmp_path}/audio?format=f32le"]
        flags = [f"--output=serial:{terminal.port}", f"--state-dir={tmp_path}/state"]
        done = brainswitch("doctor", EXAMPLE, *sources, *flags)
        assert terminal.lines() == []
    for subject in ("onnxruntime", "model", "EEG signal", "Doppler signal", "audio", "output"):
        assert f"ok    {subject} " in done.stdout
    assert "decoding takes" in done.stdout
    assert not (tmp_path / "state").exists()


def test_every_failure_is_listed_with_its_remedy(tmp_path):
    (tmp_path / "model.bsw").write_text("rubbish")
    words = [f"--eeg=cyton:{tmp_path}/a", f"--output=hid:{tmp_path}/b"]
    done = brainswitch("doctor", tmp_path / "model.bsw", *words, f"--state-dir={EXAMPLE}", status=1)
    for remedy in ("Copy it again", "Plug it in", "install.sh --hid", f"Check {EXAMPLE}"):
        assert remedy in done.stdout
    assert "4 of the checks failed" in done.stderr


def test_a_press_is_made_when_asked_for():
    with Terminal() as terminal:
        settings = Settings(outputs=(f"serial:{terminal.port}",), speaker="off")
        assert not failures(run_checks(settings, listen_s=2, press=True))
        until(lambda: terminal.lines() == ["press", "release"])


def test_an_onnxruntime_that_kills_its_importer_is_survived(tmp_path, monkeypatch):
    (tmp_path / "onnxruntime.py").write_text("import signal; signal.raise_signal(signal.SIGILL)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert "Illegal instruction" in brainswitch("doctor", EXAMPLE, status=1).stdout
    with Terminal() as terminal:
        brainswitch("release", f"--output=serial:{terminal.port}")
        assert until(terminal.lines) == ["release"]


def test_every_failed_electrode_is_named():
    stream = eeg_session().streams["eeg"]
    eeg = stream.between(0, 12).copy()
    eeg[:, [0, 5]] = 0
    heard = heard_from(eeg, info=stream.info)
    text = failures(signals.check_quality(example_model(), "eeg", heard))["EEG signal"]
    assert [name for name in stream.info.channels if name in text] == ["C3", "P4"]


@pytest.mark.parametrize(
    ("gaps_s", "failing"),
    [
        ([0.004] * 2500, []),
        ([0.016] * 625, []),
        ([0.5] * 20, ["EEG bursts"]),
        ([0.499, 0.0005, 0.0005] * 20, ["EEG bursts"]),
        ([0.008] * 2500, ["EEG rate"]),
    ],
)
def test_lumps_and_a_wrong_rate_are_told_from_a_steady_stream(gaps_s, failing):
    heard = heard_from(np.ones((2500, 1)), np.cumsum(gaps_s))
    assert list(failures(signals.check_pace("eeg", heard))) == failing


def test_lost_samples_are_counted():
    eeg = np.ones((1000, 1))
    eeg[::20] = np.nan
    assert "5.0%" in failures(signals.check_pace("eeg", heard_from(eeg)))["EEG losses"]


def test_a_mono_input_is_found_out(rng):
    assert failures(signals.check_stereo(heard_from(rng.normal(size=(99, 1)).repeat(2, axis=1))))


def test_too_slow_a_computer_fails(monkeypatch):
    monkeypatch.setattr(signals, "MAX_CORE_SHARE", 0)
    stream = eeg_session().streams["eeg"]
    heard = heard_from(stream.between(0, 12), info=stream.info)
    assert "lighter recipe" in failures([signals.check_cpu(example_model(), {"eeg": heard})])["CPU"]


@pytest.mark.parametrize(("value", "verdict"), [("16\n", "FAIL"), ("1\n", "ok")])
def test_the_latency_timer_is_read_through_the_ports_link(put, tmp_path, value, verdict):
    put("sys/bus/usb-serial/devices/ttyUSB3/latency_timer", value)
    (tmp_path / "by-id").symlink_to("ttyUSB3")
    assert [each.verdict for each in system.check_latency_timer(tmp_path / "by-id")] == [verdict]


@pytest.mark.parametrize(
    ("boot", "running", "verdict"),
    [
        ("dtparam=audio=on\ndtparam=strict_gpiod\n", None, "ok"),
        ("#dtparam=strict_gpiod\n", None, "FAIL"),
        ("dtparam=strict_gpiod=off\n", None, "FAIL"),
        ("dtparam=strict_gpiod\n", "Y\n", "FAIL"),
        ("", "N\n", "ok"),
    ],
)
@pytest.mark.parametrize(
    ("label", "own", "other"),
    [("pinctrl-rp1", "rp1", "bcm2835"), ("pinctrl-bcm2711", "bcm2835", "rp1")],
)
def test_strict_gpiod_must_be_in_force_in_the_headers_own_driver(
    put, monkeypatch, boot, running, verdict, label, own, other
):
    monkeypatch.setattr(system, "header_label", lambda: label)
    put("boot/firmware/config.txt", boot)
    if running:  # The kernel holds both drivers, and the setting reaches one.
        put(f"sys/module/pinctrl_{own}/parameters/persist_gpio_outputs", running)
        put(f"sys/module/pinctrl_{other}/parameters/persist_gpio_outputs", "Y\n")
    assert system.check_strict_gpiod().verdict == verdict


@pytest.mark.parametrize(
    ("changes", "drop_in", "problem"),
    [
        ({}, "", ""),
        ({"state_dir": Path("/media/stick")}, "", ""),
        ({"state_dir": Path("/srv/kept")}, "", "add: ReadWritePaths=-/srv/kept"),
        ({"state_dir": Path("/srv/kept")}, "ReadWritePaths=-/srv", ""),
        ({"model": Path("/home/pi/me.bsw")}, "", "cannot see /home/pi/me.bsw"),
        ({"model": Path("/home/pi/me.bsw")}, "ProtectHome=read-only", ""),
        ({"doppler": "pcm:/tmp/audio?rate=8000"}, "", "cannot see /tmp/audio"),
        ({"page": "0.0.0.0:8765"}, "", "no phone can reach the page"),
        ({"page": "0.0.0.0:8765"}, "IPAddressAllow=192.168.1.0/24", ""),
        ({"eeg": "lsl:Muse"}, "", "LSL cannot reach"),
        ({"speaker": "pulse:bluez_output.1"}, "", "cannot reach a desktop's sound server"),
        ({"speaker": "pulse"}, "Environment=PULSE_SERVER=unix:/run/sound", ""),
    ],
)
def test_what_the_units_sandbox_hides_is_found(put, tmp_path, changes, drop_in, problem):
    put("etc/systemd/system/brainswitch.service", UNIT.read_text())
    put("etc/systemd/system/brainswitch.service.d/override.conf", f"[Service]\n{drop_in}")
    settings = Settings(**{"state_dir": Path("/var/lib/brainswitch"), "page": "8765", **changes})
    (finding,) = check_sandbox(settings, tmp_path / "etc/brainswitch/settings.toml")
    assert (finding.verdict, problem in finding.text) == ("FAIL" if problem else "ok", True)
    assert not list(check_sandbox(settings, tmp_path / "other.toml"))


@pytest.mark.parametrize(
    ("host", "allowed", "verdict"),
    [
        ("localhost", "localhost", "ok"),
        ("192.0.2.7", "192.0.2.0/24", "ok"),
        ("192.0.2.7", "2001:db8::/32", "FAIL"),
        ("push.example", "localhost", "FAIL"),
        ("push.example", "192.0.2.0/24", "warn"),
        ("push.example", "any", "ok"),
    ],
)
def test_a_notification_that_the_unit_would_stop_is_found(put, tmp_path, host, allowed, verdict):
    """This only compares text. Nothing is looked up or sent."""
    put("etc/systemd/system/brainswitch.service", UNIT.read_text())
    put("etc/systemd/system/brainswitch.service.d/a.conf", f"IPAddressAllow={allowed}\nPrivateTmp=")
    put("notify.txt", f"ntfy://{host}/{SECRET}")
    settings = Settings(notify_file=tmp_path / "notify.txt")
    (finding,) = check_sandbox(settings, tmp_path / "etc/brainswitch/settings.toml")
    assert finding.verdict == verdict
    assert SECRET not in finding.text and host not in finding.text


def test_notification_addresses_are_tried_only_when_asked_and_never_quoted(tmp_path):
    pytest.importorskip("apprise")
    settings = Settings(notify_file=tmp_path / "notify.txt")
    with Receiver() as receiver:
        settings.notify_file.write_text(f"{receiver.url}\n{SECRET}")
        settings.notify_file.chmod(0o644)
        quiet = list(check_notifications(settings, send=False))
        assert [each.verdict for each in quiet] == ["warn", "ok", "FAIL"]
        assert receiver.messages.empty()
        settings.notify_file.chmod(0o640)
        sent = list(check_notifications(settings, send=True))
        assert [each.verdict for each in sent] == ["ok", "FAIL"]
        assert "test" in receiver.next()["title"]
    assert SECRET not in repr([quiet, sent])


def test_an_unset_sensor_and_a_missing_switch_output_are_named():
    with Terminal() as terminal:
        settings = Settings(
            model=EXAMPLE, outputs=(f"serial:{terminal.port}?role=call",), speaker="off"
        )
        report = "\n".join(map(str, run_checks(settings, listen_s=2, press=True)))
        until(lambda: terminal.lines() == ["press", "release"])
    for text in ("Give --doppler", "Give --eeg", "none is set for the switch", "has made a call"):
        assert text in report


@pytest.mark.parametrize(("status", "verdict"), [(0, "warn"), (1, "FAIL")])
@pytest.mark.parametrize("aloud", [False, True])
def test_the_speaker_is_tried_in_silence_unless_asked(
    tmp_path, monkeypatch, aloud, status, verdict
):
    if not shutil.which("espeak-ng"):
        pytest.skip("espeak-ng is not installed")
    (tmp_path / "aplay").write_text(f"#!/bin/sh\ncat >>{tmp_path}/played\nexit {status}")
    (tmp_path / "aplay").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    (finding,) = check_voice(Settings(speaker="alsa:card"), aloud=aloud)
    assert (finding.verdict, is_audible((tmp_path / "played").read_bytes())) == (verdict, aloud)
    assert ("cannot tell whether a speaker" in finding.text) == (status == 0)


def test_choices_that_sound_the_same_are_named(tmp_path, monkeypatch):
    monkeypatch.setenv("ALSA_CONFIG_PATH", VirtualCard(tmp_path).environment["ALSA_CONFIG_PATH"])
    board = tmp_path / "board.toml"
    board.write_text('version = 1\nchoices = [{label = "Hand", choices = ["Right", "Write"]}]')
    findings = check_voice(Settings(speaker="alsa:default", board=board), aloud=False)
    assert 'warn  board           "Right" and "Write" sound' in "".join(map(str, findings))


def test_a_battery_with_no_gauge_or_on_the_mains_is_named(put):
    assert "nothing warns that it is low" in upkeep.check_battery().text
    for name, text in {"type": "Battery", "capacity": "80", "status": "Discharging"}.items():
        put(f"sys/class/power_supply/battery/{name}", text)
    assert upkeep.check_battery() == ("ok", "battery", "80 %")
    put("sys/class/power_supply/battery/status", "Charging")
    assert "Unplug the charger" in upkeep.check_battery().text


@pytest.mark.parametrize(
    ("source", "night", "verdict"),
    [(None, "22:00-07:00", "FAIL"), (None, None, "warn"), ("time server", "22:00-07:00", "ok")],
)
def test_the_night_needs_a_clock_that_can_be_believed(monkeypatch, source, night, verdict):
    monkeypatch.setattr(upkeep, "clock_source", lambda: source)
    findings = run_checks(Settings(night=night, speaker="off"), listen_s=2, press=False)
    assert [each.verdict for each in findings if each.subject == "clock"] == [verdict]


def test_a_device_that_awaits_its_first_calibration_passes_but_not_with_a_bad_board(tmp_path):
    (tmp_path / "board.toml").write_text("choices = 1")
    settings = Settings(tmp_path / "new.bsw", page="0", board=tmp_path / "board.toml")
    findings = list(run_checks(settings, listen_s=2, press=False))
    assert list(failures(findings)) == ["board"]
    assert any("Calibrate on the page" in each.text for each in findings)


def test_a_forbidden_port_fails(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # Root may open anything.
    assert "may not use" in failures([system.check_device_file(Path(tmp_path))])["permissions"]


@pytest.mark.parametrize(
    ("name", "record", "verdict"),
    [
        ("flight-000001-20260301T000000Z.xdf", "raw", "warn"),
        ("flight-000001-20260301T000000Z.xdf", "off", "FAIL"),
        ("holiday.mp4", "raw", "FAIL"),
    ],
)
def test_a_full_disk_fails_unless_the_recorder_can_clear_it(
    tmp_path, monkeypatch, name, record, verdict
):
    (tmp_path / "recordings").mkdir()
    with (tmp_path / "recordings" / name).open("wb") as file:
        file.truncate(100 * 10**6)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=40 * 10**6))
    assert system.check_state_folder(Settings(state_dir=tmp_path, record=record)).verdict == verdict
