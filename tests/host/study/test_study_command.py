import csv
import logging
import shutil
import signal
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

from brainswitch import InputError
from brainswitch_host import read_recording, train
from brainswitch_host.commands.study import study
from brainswitch_host.simulate import Session, Setup
from brainswitch_host.study.design import class_pairs, group_people, study_recipes
from tests.support.command import BRAINSWITCH, brainswitch
from tests.support.reports import assert_sound, lettering, opened

SETUP = Setup(eeg_channels=2, eeg_rate_hz=125, audio_rate_hz=8000, eeg_effect=2, flow_effect=2)
QUICK = """folds = 3
fusion = "weighted"
eeg.features.tangent.bands_hz = [[8, 13], [14, 30]]
"""
ODD_NAME = "=1+1;@<script>"
FILES = ["ann.xdf", f"{ODD_NAME}.xdf", "cut.edf"]
COMMON = ["--task", "left", "--rest", "rest", "--recipe", "quick.toml"]
SMALL = [*FILES[:2], *COMMON, "--task", "right", "--use", "eeg"]


def run(*words):
    study.main([*map(str, words)], standalone_mode=False)


def rows(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    for person, name in enumerate(FILES[:2]):
        labels, setup = ("left", "right", "rest"), replace(SETUP, person=person)
        Session(trials=24, trial_s=5, labels=labels, setup=setup).write(folder / name)
    (folder / "cut.edf").write_bytes(b"0       ")
    (folder / "quick.toml").write_text(QUICK)
    return folder


@pytest.fixture(autouse=True)
def in_lab(lab, monkeypatch):
    monkeypatch.chdir(lab)


@pytest.fixture(scope="module")
def fused(lab):
    words = [*FILES, *COMMON, "--optimistic", "--jobs", 2, "-o", "fused"]
    return brainswitch("study", *words, cwd=lab)


@pytest.fixture(scope="module")
def serial(lab):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(lab)
        run(*SMALL, "--jobs", 1, "-o", "serial")
    return lab / "serial"


def test_a_bad_file_costs_only_its_person(fused):
    assert "Warning: cut is left out: cut.edf" in fused.stderr
    assert "Left out 1 of 3 cases" in fused.stdout
    assert [row["person"] for row in rows("fused/failures.csv")] == ["cut"]
    assert [row["signal"] for row in rows("fused/results.csv")] == ["Fused", "EEG", "Doppler"] * 2
    assert [row["people"] for row in rows("fused/fusion_tests.csv")] == ["2"]


def test_the_figures_are_those_that_train_finds(fused):
    training = train([read_recording("ann.xdf")], task="left", rest="rest", recipe="quick.toml")
    whole, eeg, doppler = rows("fused/results.csv")[:3]
    for key in "accuracy", "sensitivity", "specificity", "auc", "chance_bound":
        assert float(whole[key]) == pytest.approx(getattr(training.performance.trials, key), 1e-5)
    assert float(eeg["weight"]) + float(doppler["weight"]) == pytest.approx(1, 1e-5)
    last = [row for row in rows("fused/over_time.csv") if row["time_s"] == "5"]
    assert [row["accuracy"] for row in last[:3]] == [e["accuracy"] for e in (whole, eeg, doppler)]


def test_no_cell_is_a_formula_whichever_mark_splits_the_row(fused):
    assert rows("fused/results.csv")[-1]["person"] == "'=1+1;'@<script>"


@pytest.mark.slow
def test_the_page_in_a_browser(fused, lab):
    with opened(lab / "fused" / "study.html") as page:
        assert_sound(page)
        text = page.inner_text("body")
    for words in ODD_NAME, "Optimistic accuracy", "Fusion weights", "cut.edf", "Simulated signal":
        assert words in text
    assert "A gain from fusion over EEG alone is not shown" in text


@pytest.mark.slow
def test_recipes_are_compared_as_switches(tmp_path):
    deaf = tmp_path / "_<b>deaf.toml"
    deaf.write_text(QUICK.replace("[[8, 13], [14, 30]]", "[[38, 44]]"))
    run(*FILES[:2], *COMMON, "--recipe", deaf, "--use", "eeg", "--jobs", 1, "-o", tmp_path)
    test = rows(tmp_path / "switch_tests.csv")[0]
    assert (test["recipe"], test["against"], test["higher"]) == ("quick", deaf.stem, "2")
    with opened(tmp_path / "study.html") as page:
        assert_sound(page)
        assert lettering(page).count(deaf.stem) == 2
        text = page.inner_text("body")
    assert f"quick minus {deaf.stem}" in text
    assert "no recipe is shown to catch more" in text


def test_the_optimistic_figure_comes_only_on_request(serial):
    assert {row["optimistic_accuracy"] for row in rows(serial / "results.csv")} == {""}
    assert "ptimistic" not in (serial / "study.html").read_text()


def test_only_what_is_missing_or_changed_runs_again(serial, tmp_path, caplog):
    caplog.set_level(logging.INFO, "brainswitch")
    out = shutil.copytree(serial, tmp_path / "out")
    next((out / "finished").iterdir()).write_text('{"signals": {')
    run(*SMALL, "--jobs", 1, "-o", out)
    assert "Cases to run: 1. Already finished: 3." in caplog.text
    assert rows(out / "results.csv") == rows(serial / "results.csv")

    moved = shutil.copy("ann.xdf", tmp_path)
    markers = read_recording(moved).markers[1:]
    lines = [f"{each.onset_s},{each.duration_s},{each.label}\n" for each in markers]
    (tmp_path / "ann_events.csv").write_text("".join(["onset,duration,label\n", *lines]))
    run(moved, *SMALL[1:], "--jobs", 1, "-o", out)
    assert "Cases to run: 2. Already finished: 2." in caplog.text


@pytest.mark.slow
def test_a_killed_study_carries_on(serial, tmp_path):
    words = ["study", *SMALL, "--jobs", "1", "-o", tmp_path]
    with subprocess.Popen([BRAINSWITCH, *words], stderr=subprocess.PIPE, text=True) as process:
        assert any(line.startswith("[1/4]") for line in process.stderr)
        process.send_signal(signal.SIGKILL)
    assert "Already finished: 0" not in brainswitch(*words).stderr
    assert rows(tmp_path / "results.csv") == rows(serial / "results.csv")


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_figures(serial, lab, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.chdir(tmp_path)
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        address = cluster.scheduler_address
        brainswitch("study", *SMALL, "--cluster", address, "-o", tmp_path / "out", cwd=lab)
        assert any("_numbered" in name for name in cluster.scheduler.task_prefixes)
    assert rows(tmp_path / "out" / "results.csv") == rows(serial / "results.csv")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([*FILES[:2], "--events", "e.tsv"], "--events labels one recording"),
        (["ann.xdf", "./ann.xdf"], "given twice"),
        (["ann.xdf", "--person", "("], "not a regular expression"),
        (["ann.xdf", "--person", "sub-"], "ann.xdf does not match"),
        (["ann.xdf", "--task", "REST"], "on both sides"),
        (["ann.xdf", "--task", "b", "--task", "c", "--rest", "d"], "3 of --task and 2 of --rest"),
        (["ann.xdf", "--recipe", "psd_nirs"], "Did you mean 'psd-nirs'"),
        (["ann.xdf", "--recipe", "./quick.toml"], "two recipes are called 'quick'"),
        (["ann.xdf", "-o", "quick.toml"], "cannot be made a folder"),
        (["refused/results.csv"], "also an input"),
        (["ann.xdf", "--jobs", "2", "--cluster", "x"], "Leave out --jobs"),
        (["ann.xdf", "--use", "fnirs"], "no case could be run. ann.xdf has no fNIRS"),
    ],
)
def test_a_mistake_is_explained(words, message):
    with pytest.raises(InputError, match=message):
        run(*COMMON, "-o", "refused", *words)


def test_files_are_grouped_into_people():
    files = [Path("sub-1/a.edf"), Path("sub-2/a.edf"), Path("sub-1/b.edf")]
    assert [each.name for each in group_people(files, None)] == ["sub-1/a.edf", "sub-2/a.edf", "b"]
    grouped = {each.name: each.files for each in group_people(files, r"sub-(\d+)")}
    assert grouped == {"1": (files[0], files[2]), "2": (files[1],)}


def test_tasks_and_rests_pair_off_in_order():
    pairs = class_pairs([("left",), ("left", "right")], [("right",), ("rest",)])
    assert list(map(str, pairs)) == ["left against right", "left, right against rest"]


def test_each_recipe_has_its_papers_folds():
    recipes = study_recipes(["fbcsp-envelope", "csp-wavelet", "psd-nirs", "rqa-nirs"])
    assert [each.folds for each in recipes] == [10, 10, 12, 5]
    assert recipes[2].fold_order == "chronological"
