"""`run` as systemd sees it: a process that is watched, signalled and killed."""

import itertools
import os
import resource
import signal
import socket
import subprocess
import sys
from functools import partial

import pyxdf

from brainswitch.model import load_model
from brainswitch_host.readers import read_recording
from tests.support.command import BRAINSWITCH, json_lines
from tests.support.live import until
from tests.support.service import (
    EXAMPLE,
    Terminal,
    eeg_session,
    first_press_s,
    live_run,
    replayed,
    times,
)


def test_the_watchdog_is_fed_while_a_sensor_is_missing(tmp_path):
    name = f"brainswitch-test-{os.getpid()}"
    environment = os.environ | {"NOTIFY_SOCKET": f"@{name}", "WATCHDOG_USEC": "200000"}
    command = [BRAINSWITCH, "run", EXAMPLE, f"--eeg=cyton:{tmp_path}/gone"]
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(f"\0{name}")
        manager.settimeout(60)
        messages = iter(lambda: manager.recv(4096).decode(), None)
        with subprocess.Popen(command, env=environment) as process:
            try:
                assert next(messages) == "READY=1"
                status = next(each for each in messages if each != "WATCHDOG=1")
                assert status.startswith("STATUS=starting: waiting for EEG: cannot open")
                assert list(itertools.islice(messages, 2)) == ["WATCHDOG=1"] * 2
            finally:
                process.terminate()
            assert next(each for each in messages if each != "WATCHDOG=1") == "STOPPING=1"
    assert process.returncode == 0


def test_sighup_swaps_the_model_in_and_the_run_goes_on():
    with live_run(EXAMPLE, stderr=subprocess.PIPE) as (process, events, play):
        play(0, 5)
        process.send_signal(signal.SIGHUP)
        next(line for line in process.stderr if "passed its checks" in line)
        play(5, eeg_session().duration_s)
        assert "new model" in next(e for e in events if e["event"] == "engine")["reason"]


def test_sighup_from_a_closed_terminal_ends_the_run():
    near, far = os.openpty()
    not_under_nohup = partial(signal.signal, signal.SIGHUP, signal.SIG_DFL)
    with live_run(EXAMPLE, stdin=far, preexec_fn=not_under_nohup) as (process, _, _):
        os.close(far)
        os.close(near)
        process.send_signal(signal.SIGHUP)
        assert process.wait() == 0


def test_a_recording_cut_off_by_sigkill_opens_and_replays_the_press(tmp_path):
    with live_run(EXAMPLE, "--state-dir", tmp_path, "--record=raw") as (process, _, play):
        play(0, first_press_s() + 1)
        path = until(lambda: next(tmp_path.glob("recordings/*.xdf"), None))
        seconds = itertools.count(first_press_s() + 1, 0.02)
        # The press is on the disk, with some signal after it.
        while len(path.read_bytes().partition(b'"press"')[2]) < 20_000:
            play(start_s := next(seconds), start_s + 0.02)
        until(lambda: '"press"' in (tmp_path / "events.jsonl").read_text())
        process.kill()
    assert "EEG" in [stream["info"]["type"][0] for stream in pyxdf.load_xdf(path)[0]]
    again = replayed(load_model(path.with_suffix(".bsw")), read_recording(path))
    log = json_lines((tmp_path / "events.jsonl").read_text())
    assert times(again)[0] == next(row["time_s"] for row in log if row["event"] == "press")


def test_writes_that_fail_and_a_reader_that_leaves_do_not_stop_the_switch(tmp_path):
    words = [EXAMPLE, "--state-dir", tmp_path, "--record=raw"]
    with (
        Terminal() as terminal,
        live_run(*words, f"--output=serial:{terminal.port}") as (process, events, play),
    ):
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (100, 100))
        play(0, 10)
        next(event for event in events if "not recording" in event.get("reason", ""))
        process.stdout.close()
        play(10, first_press_s() + 1)
        until(lambda: terminal.lines()[:2] == ["press", "release"])
        process.terminate()
        assert process.wait() == 0


def test_run_imports_nothing_for_options_that_were_not_given():
    code = "import sys, brainswitch.commands.run; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not loaded & {
        "gpiod",
        "evdev",
        "pylsl",
        "brainswitch.runtime.recordings.xdf",
        "brainswitch.ops.doctor",
    }
