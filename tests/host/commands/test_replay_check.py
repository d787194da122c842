"""`replay --check`: a cued round tunes the model to the day first."""

import json
from dataclasses import replace

import pytest

from brainswitch import InputError
from brainswitch_host.commands.replay import replay
from brainswitch_host.simulate import write_xdf
from tests.support.trained import EEG, EXAMPLE, session


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, check = tmp_path_factory.mktemp("check"), session(EEG, seed=3, trials=12)
    other = {"task": "rest", "rest": "task"}
    swapped = [replace(each, label=other.get(each.label, each.label)) for each in check.markers]
    write_xdf(check, folder / "check.xdf")
    write_xdf(replace(check, markers=tuple(swapped)), folder / "swapped.xdf")
    write_xdf(replace(session(EEG, seed=2, trials=6), markers=()), folder / "day.xdf")
    return folder


@pytest.fixture
def run(folder, monkeypatch, capsys):
    def run(*words):
        replay.main(
            [str(EXAMPLE), "day.xdf", "--json", "--trace=t.csv", *words], standalone_mode=False
        )
        events = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
        return events, (folder / "t.csv").read_text()

    monkeypatch.chdir(folder)
    return run


def test_a_check_changes_the_evidence_and_says_how(run):
    (first, *_), trace = run("--check", "check.xdf")
    assert (first["event"], first["time_s"]) == ("tuning", 0)
    assert list(first["tuning"]["branches"]) == ["eeg"]
    assert trace != run()[1]


def test_a_check_with_wrong_labels_changes_nothing_and_says_so(run, caplog):
    assert run("--check", "swapped.xdf") == run()
    assert "swapped.xdf changes nothing: its efforts do not stand out" in caplog.text


def test_a_file_without_the_models_labels_is_no_check(run):
    with pytest.raises(InputError, match=r"day\.xdf: no trial has one of the model's labels"):
        run("--check", "day.xdf")


def test_the_trace_cannot_overwrite_the_check(run):
    with pytest.raises(InputError, match=r"check\.xdf"):
        run("--check", "check.xdf", "--trace", "check.xdf")
