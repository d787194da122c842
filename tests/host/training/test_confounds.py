from dataclasses import replace

import pytest

from brainswitch_host import read_recording, train
from brainswitch_host.reports.training import write_training_report
from brainswitch_host.simulate import Setup
from brainswitch_host.training.evaluation.flicker import flicker_hz
from brainswitch_host.training.evaluation.timeline import Timeline
from brainswitch_host.training.options import TrainOptions
from tests.support.artefacts import tied_to_task
from tests.support.trained import samples, session, train_on, trained, with_samples

WHOLE_HEAD = ("Fz", "C3", "Cz", "C4", "P3", "P4", "O1", "O2")
CENTRAL = ("FC3", "FC4", "C3", "Cz", "C4", "CP3", "CPz", "CP4")


def effortless(channels=WHOLE_HEAD):
    recording = session(Setup(modalities=("eeg",), eeg_rate_hz=125, eeg_effect=0))
    return with_samples(recording, samples(recording), channels=channels)


@pytest.mark.parametrize(
    ("kind", "source_uv", "channels", "cause"),
    [
        ("blinks", 300, WHOLE_HEAD, "the eyes"),
        ("clench", 15, CENTRAL, "muscle"),
        ("alpha", 15, WHOLE_HEAD, "the back of the head"),
        pytest.param("blinks", 400, CENTRAL, "the eyes", marks=pytest.mark.slow),
        pytest.param("clench", 15, WHOLE_HEAD, "muscle", marks=pytest.mark.slow),
    ],
)
def test_what_is_tied_to_the_task_is_named(kind, source_uv, channels, cause):
    training = train_on(tied_to_task(effortless(channels), kind, source_uv))
    assert training.model.training["leans_on"] == [cause]
    assert f"leans on {cause}." in training.warnings[0]


def test_the_hand_area_draws_no_warning():
    assert trained().above_chance
    assert not trained().confounds.causes


def test_a_flicker_is_known_by_its_signal_even_at_the_frequency_of_alpha():
    training = train_on(tied_to_task(effortless(), "flicker", 12, hz=10))
    assert training.above_chance
    assert (training.confounds.causes, training.confounds.flicker_hz) == ((), 10)


def test_a_label_that_names_a_frequency_makes_no_flicker():
    recording = tied_to_task(effortless(), "alpha", 30)
    markers = [replace(m, label="10hz") if m.label == "task" else m for m in recording.markers]
    timeline = Timeline([replace(recording, markers=tuple(markers))], ["10hz"], ["rest"])
    assert flicker_hz(timeline, WHOLE_HEAD) is None


@pytest.mark.slow
def test_the_reports_verdict_names_the_cause(tmp_path):
    write_training_report(train_on(tied_to_task(effortless(), "clench", 15)), tmp_path / "r.html")
    assert "<h2>The switch responds, but leans on muscle</h2>" in (tmp_path / "r.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("channels", "causes"), [(WHOLE_HEAD, ("the back of the head",)), (CENTRAL, ())]
)
def test_a_real_response_to_the_screen_is_found_if_the_cap_reaches_it(data, channels, causes):
    runs = [read_recording(data / f"eeg/physionet/S001R{run:02}.edf") for run in (4, 6, 8, 10)]
    training = train(runs, task=["T1", "T2"], rest="T0", options=TrainOptions(channels=channels))
    assert training.above_chance
    assert training.confounds.causes == causes


@pytest.mark.slow
def test_real_flicker_draws_no_warning(data):
    recording = read_recording(data / "eeg/flicker01/train1_raw.fif")
    training = train([recording], task="17hz", rest=["rest", "13hz", "21hz"])
    assert training.confounds.flicker_hz in (17, 21)
    assert not training.confounds.causes
