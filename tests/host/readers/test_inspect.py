import json
from pathlib import Path

from click.testing import CliRunner

from brainswitch.decoder.events import Event
from brainswitch.runtime.recordings.xdf import XdfWriter
from brainswitch_host.commands.inspect import inspect
from tests.support.command import brainswitch
from tests.support.reading import EEG, NAMES, save_edf

MODEL = Path(__file__).parents[3] / "models" / "example.bsw"


def shown(*words):
    # In colour, click passes escape codes on as it would to a terminal.
    result = CliRunner().invoke(inspect, list(map(str, words)), color=True, catch_exceptions=False)
    return result.stdout


def test_a_doubtful_unit_is_reported_rather_than_refused(tmp_path):
    done = brainswitch("inspect", save_edf(tmp_path / "a.edf", unit="V"), "--json")
    facts = json.loads(done.stdout)
    stream = {"kind": "eeg", "rate_hz": 100, "channels": NAMES, "samples": 1000, "details": {}}
    assert facts["streams"] == [stream]
    assert (facts["events"], facts["duration_s"], facts["simulated"]) == ({"task": 1}, 10, False)
    assert len(done.stderr.splitlines()) == 1
    assert "--eeg-unit uV" in done.stderr


def test_the_reading_flags_shape_what_is_listed(tmp_path, caplog):
    path = save_edf(tmp_path / "a.edf", unit="V")
    text = shown(path, "--eeg-unit", "uv", "--rest-span", "-2,-0.5", "--channel-names", "A,-,-,B")
    assert "eeg: 2 channels at 100 Hz, 1000 samples\n  A, B\n" in text
    assert text.split()[-8:] == ["1", "1.5", "s", "rest", "1", "4.0", "s", "task"]
    assert not caplog.records


def test_a_files_text_cannot_steer_the_terminal(tmp_path):
    rows = "".join(f"{n / 100},{uv},\x1b]0;owned\x07\x9b2J\n" for n, uv in enumerate(EEG[:, 0]))
    (tmp_path / "a\x1b.csv").write_text("time_s,C\x1b[31m3,label\n" + rows, encoding="utf-8")
    for flags in ([], ["--json"]):
        text = shown(tmp_path / "a\x1b.csv", *flags)
        assert "owned" in text
        assert text.replace("\n", "").isprintable()


def test_a_flight_recording_without_signal_shows_what_the_switch_did(tmp_path):
    states = [
        Event("status", at, {"state": s}) for at, s in ((0, "ready"), (7, "blocked"), (9, "ready"))
    ]
    decisions = [Event("decision", hop / 4, {"score": 0.0}) for hop in range(1, 41)]
    with (tmp_path / "a.xdf").open("wb") as file, XdfWriter(file, {}, simulated=False) as xdf:
        for event in sorted([*states, *decisions, Event("press", 3)], key=lambda e: e.time_s):
            xdf.event(event)
    assert json.loads(shown(tmp_path / "a.xdf", "--json"))["flight"] == {
        "duration_s": 10,
        "decisions": 40,
        "events": {"press": 1, "status": 3},
        "states_s": {"ready": 8, "blocked": 2},
    }
    text = shown(tmp_path / "a.xdf")
    assert "10.0 s" in text and "40 decisions" in text and "No signal" not in text


def test_a_model_shows_what_it_needs_and_how_it_did():
    text, facts = shown(MODEL), json.loads(shown(MODEL, "--json"))
    assert facts["recipe"] in text
    assert all(word in text for word in ("C3", "Accuracy", "simulated"))
