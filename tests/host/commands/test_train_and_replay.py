import csv
import shutil

import pytest

from brainswitch_host.simulate import write_xdf
from tests.support.command import brainswitch, json_lines
from tests.support.trained import EEG, EXAMPLE, session

LABELS = ["--task", "task", "--rest", "rest"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    write_xdf(session(), folder / "day1.xdf")
    write_xdf(session(EEG, seed=1, trials=8), folder / "day2.xdf")
    return folder


def test_train_then_replay(folder):
    done = brainswitch("train", "day1.xdf", *LABELS, "-o", "m.bsw", cwd=folder)
    assert "95% CI" in done.stdout
    assert "simulated" in done.stdout
    assert "fold 5 of 5" in done.stderr
    done = brainswitch("replay", "m.bsw", "day2.xdf", "--json", "--trace", "t.csv", cwd=folder)
    *events, summary = json_lines(done.stdout)
    assert {event["event"] for event in events} == {"status", "press", "release"}
    assert (summary["event"], summary["attempts"]) == ("summary", 4)
    assert summary["hits"] >= 3  # The first effort begins like a fall in level, and is vetoed.
    rows = list(csv.DictReader((folder / "t.csv").read_text().splitlines()))
    assert list(rows[0].items())[:2] == [("time_s", "0.25"), ("score", "")]
    closed = [row for row in rows if row["closed"] == "1"]
    assert all(float(row["score"]) >= float(row["threshold"]) for row in closed)
    presses_s = [event["time_s"] for event in events if event["event"] == "press"]
    assert [float(row["time_s"]) for row in closed] == presses_s


def test_replay_can_try_confirm_mode(folder):
    done = brainswitch("replay", EXAMPLE, "day2.xdf", "--confirm-s", 4, cwd=folder)
    assert "armed" in done.stdout
    assert " press\n" not in done.stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["nowhere.xdf", *LABELS], "nowhere.xdf: no such file"),
        (["day1.xdf", "--task", "move", "--rest", "rest"], "no trial is labelled 'move'"),
        (["day2.xdf", *LABELS], "too few trials (4 task, 4 rest)"),
        (["day1.xdf", *LABELS, "--channels", "C3,T7"], "missing channels: T7"),
    ],
)
def test_a_failed_training_says_why_and_spares_the_old_model(folder, words, message):
    shutil.copy(EXAMPLE, folder / "old.bsw")
    done = brainswitch("train", *words, "-o", "old.bsw", status=2, cwd=folder)
    assert message in done.stderr
    assert len(done.stderr.splitlines()) == 1
    assert (folder / "old.bsw").read_bytes() == EXAMPLE.read_bytes()


@pytest.mark.slow
def test_a_model_at_chance_exits_3(folder):
    brainswitch(
        "simulate", "-o", "noise.xdf", "--use=eeg", "--eeg-effect=0", "--trials=16", cwd=folder
    )
    done = brainswitch("train", "noise.xdf", *LABELS, "-o", "weak.bsw", status=3, cwd=folder)
    assert "not above chance" in done.stderr
    assert not (folder / "weak.bsw").exists()


def test_a_damaged_model_exits_2(folder):
    (folder / "cut.bsw").write_bytes(EXAMPLE.read_bytes()[:5000])
    done = brainswitch("replay", "cut.bsw", "day2.xdf", status=2, cwd=folder)
    assert "cut.bsw is damaged" in done.stderr


def test_a_trace_never_replaces_an_input(folder):
    done = brainswitch("replay", EXAMPLE, "day2.xdf", "--trace", "day2.xdf", status=2, cwd=folder)
    assert "also an input" in done.stderr


@pytest.mark.slow
def test_real_movement_is_decoded_on_a_later_run(data, tmp_path):
    runs = [data / "eeg/physionet" / f"S001R{run:02}.edf" for run in (3, 7, 11)]
    labels = ["--task", "T1,T2", "--rest", "T0", "--channels", "C3,Cz,C4,FC3,FC4,CP3,CP4,Pz"]
    brainswitch("train", *runs[:2], *labels, "-o", tmp_path / "m.bsw")
    summary = json_lines(brainswitch("replay", tmp_path / "m.bsw", runs[2], "--json").stdout)[-1]
    assert summary["auc"] > 0.8
    assert summary["simulated"] is False
