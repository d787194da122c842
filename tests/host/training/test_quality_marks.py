"""What the lab marked as bad, or cleaned away, and what training makes of it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from brainswitch.decoder.sensors import faults
from brainswitch.decoder.streams import StreamInfo
from brainswitch.support.errors import InputError
from brainswitch_host import replay
from brainswitch_host.recording import Marker, Recording, Stream
from brainswitch_host.training.bad_channels import without_bad_channels
from brainswitch_host.training.cleaning import lost_rank
from brainswitch_host.training.evaluation.fingerprints import was_trained_on
from brainswitch_host.training.evaluation.timeline import Timeline
from brainswitch_host.training.options import TrainOptions
from tests.support.trained import samples, session, train_on, with_samples

NAMES = ("C3", "Cz", "C4", "P3", "Pz", "P4")
_RNG = np.random.default_rng(5)
EEG = _RNG.normal(0, 8, (6000, 6)) @ (np.eye(6) + _RNG.uniform(0, 0.3, (6, 6)))


def stream(eeg_uv=EEG):
    return Stream.from_array(StreamInfo("eeg", 100, NAMES), eeg_uv)


def cued(*marks, length_s=4, labels=("task", "rest"), **more):
    """Cues at 0, 10, ... 50 s."""
    cues = [Marker(labels[n % 2], 10 * n, length_s) for n in range(6)]
    return Recording(Path("a.edf"), {"eeg": stream()}, (*cues, *marks), **more)


def timeline_of(recording, labels=("task", "rest")):
    return Timeline([recording], labels[:1], labels[1:])


def onsets(timeline):
    return [trial.onset_s for trial in timeline.trials]


@pytest.mark.parametrize(
    ("mark", "lost_s"),
    [
        (Marker("BAD_asleep", 9, 16), [10, 20]),
        (Marker("BAD_move", 22, 1.5), [20]),
        (Marker("BAD_move", 23.5, 3), []),
        (Marker("BAD_blink", 21, 0.4), []),
        (Marker("rejected", 20), [20]),
        (Marker("rejected", 23), [20]),
        (Marker("rejected", 28), [30]),
    ],
)
def test_trials_under_a_mark_are_left_out_unless_kept(mark, lost_s):
    assert onsets(timeline_of(cued(mark))) == [s for s in range(0, 60, 10) if s not in lost_s]
    assert len(timeline_of(cued(mark, keep_bad=True)).trials) == 6


def test_a_gdf_rejection_at_a_trials_start_takes_the_cue_after_it():
    starts = [Marker("768", at_s - 2) for at_s in range(10, 60, 10)]
    recording = cued(*starts, Marker("1023", 18), length_s=0, labels=("769", "770"))
    assert onsets(timeline_of(recording, ("769", "770"))) == [0, 10, 30, 40, 50]


def test_what_is_left_out_is_neither_signal_nor_rest_and_is_counted():
    timeline = timeline_of(cued(Marker("BAD_move", 22, 5)))
    missing = np.isnan(samples(timeline.recordings[0])).all(axis=1)
    assert np.flatnonzero(missing).tolist() == [*range(2000, 2700)]
    assert timeline.presses_outside_efforts(np.isin(timeline.time_s, [21, 26, 29])) == 1
    assert "left out 1 trials (1 task, 0 rest) and 7 s" in timeline.notes[0][1]


def test_an_idle_recordings_marks_count_too():
    timeline = Timeline([cued()], ["task"], ["rest"], [cued(Marker("BAD_off", 0, 30))])
    assert timeline.marked_bad[timeline.spans[1]].mean() == pytest.approx(31 / 60)


@pytest.mark.parametrize(("label", "end_s"), [("BAD_blink", 30), ("beep", 21)])
def test_an_artefact_mark_ends_no_trial_and_another_label_says_so(label, end_s):
    timeline = timeline_of(cued(Marker(label, 21), length_s=0))
    assert timeline.trials[2].end_s == end_s
    assert label in timeline.notes[0][1]


def test_a_channel_that_any_file_marks_is_left_out_unless_asked_for():
    files = [cued(), cued(bad_channels=("EEG Cz-Ref",))]
    options, (warning,) = without_bad_channels(files, TrainOptions())
    assert options.channels == ("C3", "C4", "P3", "Pz", "P4")
    assert "1 of 6 channels, as marked bad: Cz" in warning
    options, (warning,) = without_bad_channels(files, TrainOptions(channels=("Cz", "C3")))
    assert options.channels == ("Cz", "C3")
    assert "though marked bad: Cz" in warning
    kept = [replace(each, keep_bad=True) for each in files]
    assert without_bad_channels(kept, TrainOptions()) == (TrainOptions(), [])
    with pytest.raises(InputError, match="every EEG channel is marked bad"):
        without_bad_channels([cued(bad_channels=NAMES)], TrainOptions())


def test_training_leaves_the_marked_out_and_still_knows_its_recording():
    recording = session()
    bad, *good = recording.layout["eeg"].channels
    marks = [replace(each, label="BAD_asleep") for each in recording.markers[:3]]
    recording = replace(recording, markers=(*recording.markers, *marks), bad_channels=(bad,))
    training = train_on(recording)
    assert training.model.sensors["eeg"].trained.channels == tuple(good)
    assert len(training.experiment.timeline.trials) == len(session().markers) - 3
    assert sum("marked bad" in warning for warning in training.warnings) == 2
    assert not any("no EEG signal" in each or "cleaned" in each for each in training.warnings)
    assert was_trained_on(training.model, recording)


def referenced(eeg_uv):
    return eeg_uv - eeg_uv.mean(axis=1, keepdims=True)


def without_components(eeg_uv, count):
    patterns = np.linalg.svd(eeg_uv - eeg_uv.mean(axis=0), full_matrices=False)[2][1 : 1 + count]
    return eeg_uv - eeg_uv @ patterns.T @ patterns


@pytest.mark.parametrize(
    ("eeg_uv", "rank"),
    [
        (EEG, None),
        (referenced(EEG), None),
        (np.c_[referenced(EEG[:, :5]), EEG[:, 5]], None),
        (EEG * [1, 1, 0, 1, 1, 0.003] + 50_000, None),
        (EEG + 300 * EEG[::-1, :1], None),
        (without_components(EEG, 1), (5, 6)),
        (without_components(referenced(EEG), 2), (3, 6)),
        (np.c_[EEG[:, :5], EEG[:, :3].mean(axis=1)], (5, 6)),
    ],
    ids=["raw", "average", "partial", "dead", "common", "ICA", "both", "interpolated"],
)
def test_cleaning_shows_in_the_rank_through_a_files_rounding(eeg_uv, rank):
    assert lost_rank(stream(eeg_uv.round(1))) == rank


def test_a_model_of_cleaned_eeg_warns_and_blames_no_electrode():
    training = train_on(
        with_samples(session(), without_components(referenced(samples(session())), 5))
    )
    assert any("cleaned" in warning and "raw" in warning for warning in training.warnings)
    events = [
        e for decision in replay(training.model, session(seed=1, trials=4)) for e in decision.events
    ]
    reason = [each.details["reason"] for each in events if each.event == "status"][-1]
    assert "the EEG is unlike the cleaned signal" in reason
    assert "raw signal" in faults.remedy("eeg", f"the EEG is {faults.UNLIKE_CLEANED}")
