from dataclasses import replace
from html import unescape
from pathlib import Path

import pytest

from brainswitch_host import train
from brainswitch_host.reports.training import write_training_report
from brainswitch_host.reports.verdict import verdict
from brainswitch_host.simulate import Setup, simulate
from brainswitch_host.simulate.session import write_xdf
from brainswitch_host.training.evaluation.performance import Performance
from tests.support.command import brainswitch
from tests.support.hands import hands_training
from tests.support.reports import NOT_MATHS, SCRIPT, assert_sound, lettering, opened
from tests.support.trained import BOTH, samples, session, train_on, with_samples

SMALL = Setup(modalities=("eeg",), eeg_channels=1, eeg_rate_hz=125, eeg_effect=3)


@pytest.mark.slow
def test_a_fused_report_in_a_browser_keeps_awkward_names_as_text(tmp_path):
    recording = session(BOTH)
    channels = (NOT_MATHS, "<b>左\x01", *recording.layout["eeg"].channels[2:])
    recording = with_samples(recording, samples(recording), channels=channels)
    audio = samples(recording, "doppler")
    recording = with_samples(recording, audio, "doppler", channels=(SCRIPT, NOT_MATHS))
    markers = [replace(m, label=SCRIPT) if m.label == "task" else m for m in recording.markers]
    recording = replace(recording, markers=tuple(markers), path=Path("private", "<i>.xdf"))
    training = train([recording], task=SCRIPT, rest="rest")
    write_training_report(training, tmp_path / "report.html")

    with opened(tmp_path / "report.html") as page:
        assert_sound(page)
        text, drawn = page.inner_text("body"), lettering(page)
        rows = page.locator("table").first.locator("tbody th").all_inner_texts()
    performance = training.performance
    assert f"It caught {performance.hits} of {performance.attempts} attempts" in text
    assert "Simulated signal" in text
    assert f"Scan time\n{performance.scan_s:g} s" in text
    assert f"a yes or no\n{training.model.training['questions']['median_s']:.0f} s" in text
    assert {f"{cost:.0%}" for cost in training.model.training["electrode_costs"].values()} <= set(
        drawn
    )
    assert rows == ["Fused", "EEG", "Doppler"]
    assert f"labelled {SCRIPT}" in text
    assert f"no standard position: {NOT_MATHS}, <b>左" in text
    assert "<i>.xdf" in text
    assert "private" not in text
    assert {SCRIPT, NOT_MATHS, "<b>左", "Cz", "Velocity (cm/s)"} <= set(drawn)


@pytest.mark.slow
def test_a_refused_model_still_gets_its_report(tmp_path):
    recording = simulate(trials=12, setup=replace(SMALL, eeg_effect=0))
    recording = with_samples(recording, samples(recording), channels=("EXG 1",))
    write_xdf(recording, tmp_path / "noise.xdf")
    words = "train noise.xdf --task task --rest rest -o m.bsw --report m.html"
    brainswitch(*words.split(), status=3, cwd=tmp_path)
    assert not (tmp_path / "m.bsw").exists()
    with opened(tmp_path / "m.html") as page:
        assert_sound(page)
        assert page.inner_text(".verdict h2") == "Do not use this switch"
        assert "Scalp patterns" not in page.inner_text("body")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("recipe", "modalities"),
    [
        ("auto", ("eeg", "doppler", "fnirs")),
        ("fbcsp-envelope", ("eeg", "doppler")),
        ("csp-wavelet", ("doppler",)),
        ("psd-nirs", ("fnirs",)),
        ("rqa-nirs", ("eeg", "fnirs")),
    ],
)
def test_every_recipe_and_set_of_signals_has_a_report(tmp_path, recipe, modalities):
    setup = replace(SMALL, modalities=modalities, audio_rate_hz=8000, fnirs_rate_hz=3)
    training = train_on(simulate(trials=16, setup=setup), recipe=recipe)
    write_training_report(training, tmp_path / "report.html")
    text = unescape((tmp_path / "report.html").read_text())
    assert f"{training.performance.trials.auc:.3f}" in text
    assert ("Scalp patterns" in text) == ("eeg" in modalities)
    assert ("Blood flow" in text) == ("doppler" in modalities)


@pytest.mark.slow
def test_a_real_ready_made_envelope_is_shown_without_a_spectrogram(data, tmp_path):
    words = "--task-span 5,15 --rest-span -15,-5 --task trigger --rest rest -o m.bsw"
    recording = data / "ftcd" / "person-a.exp"
    brainswitch("train", recording, *words.split(), "--report", "m.html", cwd=tmp_path)
    text = (tmp_path / "m.html").read_text()
    assert "no spectrogram" in text
    assert "Real signal" in text


@pytest.mark.parametrize(
    ("hits", "false_presses", "rest_min", "above_chance", "level", "words"),
    [
        (20, 0, 10, False, "bad", "Do not use"),
        (20, 11, 10, True, "caution", "too often"),
        (13, 2, 10, True, "caution", "misses many"),
        (20, 0, 1, True, "caution", "unproven"),
        (14, 10, 10, True, "good", "supervised trial"),
    ],
)
def test_the_gravest_fault_decides_the_verdict(
    hits, false_presses, rest_min, above_chance, level, words
):
    found = verdict(Performance(None, 20, hits, (), false_presses, rest_min), above_chance, 1.0)
    assert found.level == level
    assert words in found.headline


def test_a_model_of_cleaned_eeg_is_never_called_ready():
    found = verdict(Performance(None, 20, 20, (), 0, 10), True, 1.0, cleaned=True)
    assert (found.level, "cleaned EEG" in found.headline) == ("caution", True)


def test_a_confound_outranks_all_but_chance():
    perfect = Performance(None, 20, 20, (), 0, 10)
    found = verdict(perfect, True, 1.0, ["the eyes", "muscle"])
    assert found.level == "caution"
    assert found.headline.endswith("leans on the eyes and on muscle")
    assert verdict(perfect, False, 1.0, ["muscle"]).level == "bad"


@pytest.mark.slow
def test_the_report_counts_the_confusion_between_efforts(tmp_path):
    write_training_report(training := hands_training(), tmp_path / "report.html")
    with opened(tmp_path / "report.html") as page:
        assert_sound(page)
        text = page.inner_text("body")
        rows = page.locator("table").first.locator("tbody tr").all_inner_texts()
    confusion = training.model.training["efforts"]["confusion"]
    assert [row.split() for row in rows] == [
        [name, *map(str, (own["left"], own["right"], 12 - own["left"] - own["right"]))]
        for name, own in confusion.items()
    ]
    assert "More than one effort helps this person" in text
