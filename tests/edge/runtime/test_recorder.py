"""The flight recorder and the event log, on sound, full and slow disks."""

import base64
import json
import os
import shutil
import stat
import threading
import zlib
from dataclasses import replace
from pathlib import Path

import pytest
import pyxdf

from brainswitch.decoder.events import Event
from brainswitch.decoder.selection.command import EngineCommand
from brainswitch.decoder.switch.contact import ContactSettings
from brainswitch.model import load_model
from brainswitch.runtime.logs.event_log import EventLog
from brainswitch.runtime.mode import inputs
from brainswitch.runtime.observer import Inbox
from brainswitch.runtime.recordings import recorder as recorder_module
from brainswitch.runtime.recordings.recorder import FlightRecorder
from brainswitch.support.storage import KEPT_FREE_BYTES
from brainswitch_host import replay
from brainswitch_host.readers import read_recording
from brainswitch_host.simulate import simulate
from tests.support.live import until
from tests.support.service import eeg_session, example_model, replayed, run_loop, times

V2 = Path(__file__).parents[2] / "formats" / "v2"


def logged(path):
    streams, _ = pyxdf.load_xdf(path, select_streams=[{"type": "Log"}])
    return [json.loads(row[0]) for row in streams[0]["time_series"]]


def essence(decisions, shift_s=0.0):
    return [(d.time_s + shift_s, d.score, d.threshold, len(times(d.events))) for d in decisions]


def assert_replays(path, heard):
    """The file's decisions are the live ones, to the last bit, from its first to its last."""
    log = logged(path)
    start_s = log[0]["start_s"]
    # Not the signal's duration: at 250 Hz that falls half a sample short of every fourth decision.
    last_s = max(row["time_s"] for row in log if row["event"] == "decision")
    live = [d for d in heard.decisions if 0 < d.time_s - start_s <= last_s]
    again = replay(load_model(path.with_suffix(".bsw")), read_recording(path))
    assert essence(again, start_s) == essence(live) != []


def caught_up(worker):
    done = threading.Event()
    worker.submit(done.set)
    assert done.wait(60)


def test_replay_has_the_live_decisions_with_the_carers_controls_and_the_mode(tmp_path):
    inbox, model = Inbox(), replace(example_model(), contact=ContactSettings(mode="latched"))
    inbox.send(inputs.SetSensitivity(2))
    recording = simulate(seed=1, trials=6)
    doppler = recording.streams["doppler"]
    singles = doppler.read(0, doppler.samples).astype("float32").astype(float)  # As a card gives.
    recording.streams["doppler"] = doppler.from_array(doppler.info, singles)
    cues = {
        60: lambda: inbox.send(inputs.Pause()),
        65: lambda: [*map(inbox.send, [inputs.Unpause(), inputs.SetSensitivity(-1)])],
    }
    with FlightRecorder(tmp_path / "new", 10**9, raw=True) as recorder:
        heard = run_loop(recording, recorder, model=model, inbox=inbox, cues=cues)
        caught_up(recorder)
    (path,) = tmp_path.glob("new/*.xdf")
    assert_replays(path, heard)
    again = replayed(load_model(path.with_suffix(".bsw")), read_recording(path))
    assert times(again, "release") == times(heard.events, "release") != []
    modes = {each.suffix: stat.S_IMODE(each.stat().st_mode) for each in tmp_path.rglob("*")}
    assert modes == {"": 0o700, ".xdf": 0o600, ".bsw": 0o600}


def test_new_files_change_no_decision_and_each_replays_and_the_oldest_go_first(tmp_path):
    inbox, cap, totals = Inbox(), 4 * 10**6, []
    (tmp_path / "notes.txt").write_text("not the recorder's")

    def measure():
        caught_up(recorder)
        totals.append(sum(path.stat().st_size for path in tmp_path.iterdir()))

    cues = dict.fromkeys(range(5, 700, 5), measure)
    with FlightRecorder(tmp_path, cap, raw=True) as recorder:
        heard = run_loop(eeg_session(trials=24), recorder, inbox=inbox, cues=cues)
        caught_up(recorder)
    unbroken = replay(example_model(), eeg_session(trials=24))
    assert essence(heard.decisions) == essence(unbroken)[: len(heard.decisions)]
    paths = sorted(tmp_path.glob("*.xdf"))
    assert len(paths) > 1
    assert not paths[0].name.startswith("flight-000001")
    for path in paths:
        assert_replays(path, heard)
    assert cap / 2 < max(totals) <= cap
    assert (tmp_path / "notes.txt").exists()


def test_a_conversation_replays_from_files_that_begin_in_mid_run_and_hold_no_words(
    tmp_path, monkeypatch
):
    def talk(events, shift_s=0.0):
        kept = [each for each in events if each.event in ("offer", "answer")]
        starts_s = [each.details["start_s"] + shift_s for each in kept if each.event == "offer"]
        return [
            (each.event, each.time_s + shift_s, each.details.get("index")) for each in kept
        ], starts_s

    monkeypatch.setattr(recorder_module, "_LONGEST_FILE_S", 25)
    inbox = Inbox()
    cues = {
        30: lambda: inbox.request(EngineCommand("ask", ("suction", "blanket"))),
        70: lambda: inbox.request(EngineCommand("cancel")),
    }
    with FlightRecorder(tmp_path, 10**9, raw=True) as recorder:
        heard = run_loop(eeg_session(trials=10), recorder, inbox=inbox, cues=cues)
        caught_up(recorder)
    _, asked, *later = sorted(tmp_path.glob("*.xdf"))
    again = replayed(load_model(asked.with_suffix(".bsw")), read_recording(asked))
    assert talk(again, 25) == talk(heard.events) != ([], [])
    snapshot = zlib.decompress(base64.b64decode(read_recording(later[0]).snapshot))
    assert b"suction" not in asked.read_bytes() + snapshot


def test_with_another_model_a_file_from_mid_run_replays_afresh_and_says_so(caplog):
    recording = read_recording(V2 / "recording.xdf")
    decisions = list(replay(example_model(), recording))
    assert decisions[0].score is None
    assert "Starting afresh" in caplog.text


def test_without_consent_only_decisions_are_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder_module, "_LONGEST_FILE_S", 40)
    inbox = Inbox()
    with FlightRecorder(tmp_path, 10**9, raw=False) as recorder:
        heard = run_loop(eeg_session(), recorder, inbox=inbox)
        caught_up(recorder)
    paths = sorted(tmp_path.iterdir())
    assert len(paths) > 1
    kinds = {stream["info"]["channel_format"][0] for stream in pyxdf.load_xdf(paths[0])[0]}
    assert kinds == {"string"}
    scores = [row["score"] for path in paths for row in logged(path) if row["event"] == "decision"]
    assert scores == [decision.score for decision in heard.decisions]


def test_a_disk_that_another_program_filled_is_reported_until_there_is_room(tmp_path, monkeypatch):
    usage, earlier = shutil.disk_usage(tmp_path), tmp_path / "flight-000001-20250101T000000Z.xdf"
    earlier.write_bytes(bytes(1000))
    cues = dict.fromkeys(range(1, 200), lambda: caught_up(recorder))
    cues[10] = lambda: monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=0))
    cues[35] = monkeypatch.undo
    with FlightRecorder(tmp_path, 10**9, raw=True) as recorder:
        heard = run_loop(eeg_session(), recorder, cues=cues)
        caught_up(recorder)
    assert any("not recording: the disk is full" in reason for reason in heard.reasons)
    assert "not recording" not in heard.reasons[-1]
    assert times(heard.events) == times(replayed(example_model(), eeg_session()))
    kept, *paths = sorted(tmp_path.glob("*.xdf"))
    assert (kept, len(paths)) == (earlier, 2)  # Deleting it would have been in vain.
    for path in paths:
        assert_replays(path, heard)


@pytest.mark.parametrize("length_s", [2.25, 2.5, 2.75])
def test_files_replay_whole_at_whichever_hop_of_a_second_they_begin_and_end(
    length_s, tmp_path, monkeypatch
):
    monkeypatch.setattr(recorder_module, "_LONGEST_FILE_S", length_s)
    session = eeg_session()
    eeg = session.streams["eeg"]
    session = replace(session, streams={"eeg": eeg.from_array(eeg.info, eeg.between(0, 12))})
    with FlightRecorder(tmp_path, 10**9, raw=True) as recorder:
        heard = run_loop(session, recorder)
        caught_up(recorder)
    paths = sorted(tmp_path.glob("*.xdf"))
    for path in paths:
        assert_replays(path, heard)
    assert sum(row["event"] == "decision" for path in paths for row in logged(path)) == 48


def test_a_full_disk_makes_room_from_the_oldest_recordings(tmp_path, monkeypatch):
    usage, disk_bytes = shutil.disk_usage(tmp_path), KEPT_FREE_BYTES + 4 * 10**6
    earlier = [tmp_path / f"flight-00000{number}-20250101T000000Z.xdf" for number in (1, 2, 3, 4)]
    for path in earlier:
        path.write_bytes(bytes(10**6))

    def small_disk(_):
        return usage._replace(free=disk_bytes - sum(p.stat().st_size for p in tmp_path.iterdir()))

    monkeypatch.setattr(shutil, "disk_usage", small_disk)
    cues = dict.fromkeys(range(5, 200, 5), lambda: caught_up(recorder))
    with FlightRecorder(tmp_path, 10**9, raw=True) as recorder:
        heard = run_loop(eeg_session(trials=8), recorder, cues=cues)
        caught_up(recorder)
    assert not any("not recording" in reason for reason in heard.reasons)
    assert (earlier[0].exists(), earlier[-1].exists()) == (False, True)
    new = sorted({*tmp_path.glob("*.xdf")} - {*earlier})
    assert sum(read_recording(path).duration_s for path in new) == heard.decisions[-1].time_s


def test_a_hung_disk_holds_up_no_decision_and_leaves_no_hole(tmp_path, monkeypatch):
    inbox, moving = Inbox(), threading.Event()
    monkeypatch.setattr(os, "fsync", lambda _: moving.wait())
    monkeypatch.setattr(recorder_module, "_WAITING_BYTES", 2**18)
    with FlightRecorder(tmp_path, 10**9, raw=True) as recorder:
        heard = run_loop(eeg_session(), recorder, inbox=inbox)
        moving.set()
        caught_up(recorder)
    assert "not recording: the disk is too slow" in heard.reasons[-1]
    assert times(heard.events) == times(replayed(example_model(), eeg_session()))
    (path,) = tmp_path.glob("*.xdf")
    assert_replays(path, heard)


def test_the_log_keeps_the_latest_events_within_its_cap(tmp_path):
    with EventLog(tmp_path, 2000) as log:
        for second in range(60):
            log.on_event(Event("press", second))
        caught_up(log)
    older, newer = tmp_path / "events.1.jsonl", tmp_path / "events.jsonl"
    text = older.read_text() + newer.read_text()
    seconds = [e["time_s"] for e in map(json.loads, text.splitlines()) if e["event"] == "press"]
    assert 1000 < len(text) <= 2000
    assert seconds == list(range(60 - len(seconds), 60))
    assert stat.S_IMODE(newer.stat().st_mode) == 0o600


def test_a_line_torn_by_a_power_cut_spoils_no_other(tmp_path):
    (tmp_path / "events.jsonl").write_text('{"at": "20')
    with EventLog(tmp_path, 2000) as log:
        log.on_event(Event("press", 1))
        caught_up(log)
    assert json.loads((tmp_path / "events.jsonl").read_text().splitlines()[1])["event"] == "start"


def test_a_log_on_a_full_disk_says_so_until_it_can_write(tmp_path):
    (tmp_path / "events.jsonl").symlink_to("/dev/full")
    with EventLog(tmp_path, 2000) as log:
        log.on_event(Event("press", 1))
        assert "event log: No space left on device. Free some space" in str(
            until(lambda: log.problem)
        )
        (tmp_path / "events.jsonl").unlink()
        log.on_event(Event("release", 2))
        until(lambda: not log.problem)
