from dataclasses import replace

import numpy as np
import pytest

from brainswitch import InputError
from brainswitch_host import replay
from brainswitch_host.training import memmap
from brainswitch_host.training.branch import BranchFit
from brainswitch_host.training.evaluation.timeline import Timeline
from brainswitch_host.training.session_weights import recording_weights, resting_offsets, thinned
from tests.support.trained import evidence, samples, session, train_on, trained, with_samples


def test_older_recordings_fade_and_idle_signal_cannot_swamp_the_trials():
    day = session()
    timeline = Timeline([day] * 3, ["task"], ["rest"], idle=[day] * 7)
    weights = recording_weights(timeline, half_life_min=len(timeline) / 10 / 240)
    np.testing.assert_allclose(weights, [0.25, 0.5, 1] + [0.25] * 7)


def test_thinned_rows_keep_each_class_and_its_weighted_mean(rng):
    weights, is_task = np.repeat([0.1, 1], 10_000), rng.random(20_000) < 0.02
    rows, kept_weights = thinned(weights, is_task, max_rows=600)
    assert len(rows) <= 600
    for member in is_task, ~is_task:
        got = np.average(rows[member[rows]], weights=kept_weights[member[rows]])
        assert got == pytest.approx(
            np.average(np.flatnonzero(member), weights=weights[member]), 0.01
        )


def test_a_days_offset_is_found_however_busy_the_day_was(rng):
    day = np.repeat([0, 3], 4000)
    trying = rng.random(len(day)) < np.where(day, 0.7, 0.1)
    features = (day + 2 * trying + rng.normal(size=len(day)))[:, None]
    offsets = resting_offsets(features, day, ~trying)
    assert offsets[-1, 0] - offsets[0, 0] == pytest.approx(3, abs=0.15)


def test_the_newest_recording_has_the_most_say(tmp_path):
    (tmp_path / "brief.toml").write_text("eeg.half_life_min = 2\nfolds = 3")
    other = {"task": "rest", "rest": "task"}
    markers = tuple(replace(each, label=other[each.label]) for each in session().markers)
    days = [replace(session(), markers=markers), session()]
    lifts = []
    for order in days, days[::-1]:
        experiment = train_on(*order, recipe=tmp_path / "brief.toml").experiment
        data, timeline = experiment.branches["eeg"].data, Timeline([session()], ["task"], ["rest"])
        everything = np.ones(len(data.valid), dtype=bool)
        [scores] = BranchFit(data, ~everything).scores(everything).values()
        means = timeline.trial_means(scores[: len(timeline)], settle_s=2)
        lifts.append(means[timeline.is_task].mean() - means[~timeline.is_task].mean())
    assert lifts[0] > 0 > lifts[1]


def test_the_trainer_carries_context_over_gaps_as_the_device_does():
    eeg = samples(session())
    for start, length in (5000, 12), (9000, 300), (20_000, 2000):
        eeg[start : start + length] = np.nan
    recording = with_samples(session(), eeg)
    training = train_on(recording)
    got = np.array(
        [each.branch_scores.get("eeg", np.nan) for each in replay(training.model, recording)]
    )
    everything = np.ones(len(got), dtype=bool)
    [expected] = (
        BranchFit(training.experiment.branches["eeg"].data, ~everything).scores(everything).values()
    )
    assert 0.85 < np.isfinite(got).mean() < 0.97
    np.testing.assert_allclose(got, expected, atol=1e-5 * np.nanstd(expected))


def test_features_kept_on_disk_give_the_same_model(monkeypatch, tmp_path):
    expected = evidence(trained().model, session(seed=1, trials=2))
    monkeypatch.setattr(memmap, "MAX_BYTES_IN_MEMORY", 0)
    training = train_on(session())
    assert not training.experiment.branches["eeg"].data.features["tangent"].values.flags.owndata
    np.testing.assert_array_equal(evidence(training.model, session(seed=1, trials=2)), expected)


def test_a_table_that_the_disk_cannot_hold_is_refused_with_a_remedy(monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.posix_fallocate", full, raising=False)
    with pytest.raises(InputError, match=r"800 MB.*No space.*TMPDIR"):
        memmap.zeros((10**8,), float)
